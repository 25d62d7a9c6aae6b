"""Two methods that maximise a Lagrangian dual: the volume algorithm, and L-BFGS where the dual is smoothed."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.params import QuasiNewtonParams

_FAILURES_BEFORE_SHRINKING = 20


class Volume:
    """The volume algorithm (Barahona and Anbil, 2000): steps along a running mean of the subgradients."""

    def __init__(
        self, point: Vector, scales: Vector, step: float, project: Callable[[Vector], None] | None = None
    ) -> None:
        """`scales` says how readily each coordinate moves, and `step` is the rise that the first step aims at.

        `project` moves a point, in place, onto limits that are no box.
        """
        self.point = point
        self.value = -np.inf
        self.step = step
        self._scales = scales
        self._project = project
        self._direction: Vector | None = None
        self._failures = 0

    def maximise(
        self,
        evaluate: Callable[[Vector], tuple[float, Vector]],
        steps: int,
        memory: float,
        lowest: Vector,
        highest: Vector,
    ) -> None:
        """Take steps inside a box. `evaluate` gives a value and a subgradient, of which about `memory` are averaged."""
        self.value, subgradient = evaluate(self.point)
        direction = subgradient if self._direction is None else self._direction
        for _ in range(steps):
            is_blocked = np.where(direction < 0, self.point <= lowest, self.point >= highest)
            scales = np.where(is_blocked, 0.0, self._scales)
            move = scales * direction
            norm = np.dot(move, direction)
            trial = np.minimum(np.maximum(self.point + self.step / max(norm, 1e-9) * move, lowest), highest)
            if self._project:
                self._project(trial)
            value, subgradient = evaluate(trial)
            # The new subgradient gets the share that makes the mean shortest, within limits.
            change = subgradient - direction
            share = -np.dot(move, change) / max(np.dot(change, scales * change), 1e-12)
            direction = direction + min(max(share, 0.1 / memory), 1 / memory) * change
            if value > self.value:
                self.point = trial
                self.value = value
                self._failures = 0
                if np.dot(move, subgradient) >= 0:
                    self.step *= 1.1
            else:
                self._failures += 1
                if self._failures == _FAILURES_BEFORE_SHRINKING:
                    self.step *= 0.66
                    self._failures = 0
        self._direction = direction


class _Secant(NamedTuple):
    step: Vector
    gradient_change: Vector
    curvature: float


def maximise_smoothed(
    evaluate: Callable[[Vector], tuple[float, Vector]],
    start: Vector,
    available: Vector,
    temperature: float,
    params: QuasiNewtonParams,
) -> tuple[Vector, float]:
    """Multipliers at which as much of each resource is used as is `available`, and the dual's value there.

    `evaluate` gives the dual, smoothed by a softmin at this temperature, and the use of each resource. The method is
    L-BFGS with a proximal term. Its initial Hessian is that of Sinkhorn's step, temperature × log(used / available).
    """
    point = start
    step_factor = 1.0
    longest = params.max_step * temperature
    history: deque[_Secant] = deque(maxlen=params.memory)
    value, used = evaluate(point)
    for _ in range(params.steps):
        step = _two_loop_direction(history, used, available, temperature, params.rescales)
        step = step_factor * step.clip(-longest, longest)
        new_value, new_used = evaluate(point + step)
        if not np.isfinite(new_value + new_used.sum()):
            step_factor /= 2
            continue
        distance = point + step - start
        proximal_gradient = available * distance / (params.proximal_distance * temperature)
        new_value -= float(proximal_gradient @ distance) / 2
        new_used = new_used - proximal_gradient
        curvature = float(step @ (used - new_used))
        if curvature > 1e-12:
            history.append(_Secant(step, used - new_used, curvature))
        if new_value > value:
            point = point + step
            value = new_value
            used = new_used
            step_factor = min(2 * step_factor, 1.0)
        else:
            step_factor /= 2
    return point, value


def _two_loop_direction(
    history: deque[_Secant], used: Vector, available: Vector, temperature: float, rescales: bool
) -> Vector:
    direction = used - available
    shares = []
    for secant in reversed(history):
        shares.append(secant.step @ direction / secant.curvature)
        direction -= shares[-1] * secant.gradient_change
    ratio = (used / available).clip(1e-3) + 1e-9
    direction *= temperature / available * np.log(ratio) / (ratio - 1)
    if history and rescales:
        last = history[-1]
        direction *= last.curvature / (temperature * last.gradient_change @ (last.gradient_change / available))
    for secant in history:
        direction += (shares.pop() - secant.gradient_change @ direction / secant.curvature) * secant.step
    return direction
