"""Prices at which a smoothed market clears: L-BFGS, whose first guess is Sinkhorn's step, τ log(taken / wanted)."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cpsched.solvers.engine.kernels.jit import Vector

Evaluate = Callable[[Vector], tuple[float, Vector]]
"""The smoothed bound at some prices, and how much of each good is taken. A higher price makes that less."""


@dataclass(frozen=True)
class Sinkhorn:
    steps: int
    memory: int
    longest_step: float
    """In temperatures, as is `leash`."""
    leash: float
    """The distance from the start at which a price is pulled back as hard as if nothing were taken."""
    rescales: bool = False
    """Whether the last step's curvature sets the length of the first guess."""

    def climb(self, evaluate: Evaluate, start: Vector, wanted: Vector, temperature: float) -> tuple[Vector, float]:
        prices, boldness, longest = start, 1.0, self.longest_step * temperature
        history: deque[tuple[Vector, Vector, float]] = deque(maxlen=self.memory)
        value, taken = evaluate(prices)
        for _ in range(self.steps):
            step, shares, ratio = taken - wanted, [], (taken / wanted).clip(1e-3) + 1e-9
            for moved, turned, curvature in reversed(history):
                shares.append(moved @ step / curvature)
                step -= shares[-1] * turned
            step *= temperature / wanted * np.log(ratio) / (ratio - 1)
            if history and self.rescales:
                step *= history[-1][2] / (temperature * history[-1][1] @ (history[-1][1] / wanted))
            for moved, turned, curvature in history:
                step += (shares.pop() - turned @ step / curvature) * moved
            step = boldness * step.clip(-longest, longest)
            new_value, new_taken = evaluate(prices + step)
            if not np.isfinite(new_value + new_taken.sum()):
                boldness /= 2
                continue
            pull = wanted * (prices + step - start) / (self.leash * temperature)
            new_value, new_taken = new_value - float(pull @ (prices + step - start)) / 2, new_taken - pull
            if (curvature := float(step @ (taken - new_taken))) > 1e-12:
                history.append((step, taken - new_taken, curvature))
            if new_value > value:
                prices, value, taken, boldness = prices + step, new_value, new_taken, min(2 * boldness, 1.0)
            else:
                boldness /= 2
        return prices, value
