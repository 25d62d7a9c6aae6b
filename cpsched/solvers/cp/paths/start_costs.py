"""What each mode costs at every tick, in money. A barred tick costs infinity."""

from functools import lru_cache

import numpy as np

from cpsched.solvers.compiled.ranges import Ranges
from cpsched.solvers.cp.model.problem import Problem

CACHED_TICKS = 8_000_000
"""Of modes' phases, which is 128 MB."""
LEAST_SPREAD = 0.25
"""Of a job's cost. Under a nearly flat tariff it still varies with the machine."""


class StartCosts:
    """Every row is indexed by the tick at which the setup would start if the job did not wait."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.horizon = problem, problem.boundaries[-1]
        per_kw = problem.cost_unit / problem.power_unit
        self.paid = np.interp(
            np.arange(self.horizon + 1), problem.boundaries, [float(p * per_kw) for p in problem.paid]
        )
        """For one kW up to each tick."""
        rows = [(mode.job, mode.machine, mode.setup + mode.processing) for mode in problem.modes]
        self.job, self.machine, self.length = np.array(rows).T
        self.quantities = np.array([job.quantity for job in problem.instance.jobs])
        self.mode_of = np.full((len(self.quantities), problem.machines), -1)
        self.mode_of[self.job, self.machine] = np.arange(len(rows))
        self.phases = lru_cache(CACHED_TICKS // self.horizon + 1)(self._phases)
        self.unbroken = np.full((len(rows), self.horizon + 1), np.inf, np.float32)
        """By mode, without a wait. It only guides, so single precision will do."""
        for index, row in enumerate(self.unbroken):
            row[: self.horizon + 1 - self.length[index]] = sum(self._phases(index))
        kw_ticks = [m.setup * m.option.setup_kw + m.processing * m.option.processing_kw for m in problem.modes]
        self.kw_ticks = np.array(kw_ticks)
        prices = np.diff(self.paid)
        self.typical = float(self.kw_ticks.mean() * max(prices.std(), LEAST_SPREAD * np.abs(prices).mean())) or 1.0
        """By how much a job's cost varies with its place."""

    def _phases(self, index: int) -> tuple[np.ndarray, ...]:
        """The setup and the processing if the job may wait in between, else their sum."""
        mode, paid = self.problem.modes[index], self.paid
        count = self.horizon + 1 - mode.setup - mode.processing
        ready = paid[mode.setup :][:count]
        setup = _barred(mode.option.setup_kw * (ready - paid[:count]), mode.ready_times, mode.setup)
        processing = _barred(mode.option.processing_kw * (paid[-count:] - ready), mode.start_times, mode.setup)
        return (setup, processing) if mode.setup and self.problem.rules.starts.may_wait else (setup + processing,)


def _barred(costs: np.ndarray, allowed: Ranges, lead: int) -> np.ndarray:
    row = np.full(len(costs), np.inf)
    for first, last in allowed:
        inside = slice(max(first - lead, 0), max(last + 1 - lead, 0))
        row[inside] = costs[inside]
    return row
