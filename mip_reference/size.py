"""About how many nonzero coefficients a model has, from counts alone, so that it can be refused before it is built."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mip_reference.formulation import ALL_CORRECTIONS, Correction

MAX_TERMS = 10_000_000
"""Each of CP-SAT's workers keeps its own copy of the model; at this size eight of them need several GB."""


class ModelShape(NamedTuple):
    """The counts that decide a model's size."""

    N: int
    """Jobs."""
    K: int
    """Periods."""
    jobs_per_machine: Sequence[int]
    """How many jobs each machine can run."""
    jointed: bool

    def shared_terms(self) -> int:
        """Everything but the order: the data, x in (1) to (15), and the sums over periods in (8), (14), (16), (28)."""
        x_uses, sums = (14, 4) if self.jointed else (12, 3)
        data = len(self.jobs_per_machine) * self.N
        return data + x_uses * sum(self.jobs_per_machine) * self.K + sums * self.N * self.K * (self.K + 8) // 2

    def model_1_terms(self) -> int:
        eq_6 = 2 * self._arcs()
        return self.shared_terms() + eq_6 + self._precedence_terms()

    def model_2_terms(self) -> int:
        """Each y is in (20), in (21), in (23) for each k, and in the subtour correction."""
        return self.shared_terms() + (self.K + 2) * self._arcs() + self._precedence_terms()

    def frh_terms(self, window: int, corrections: Correction) -> int:
        """The larger of stage 1 on every pair and, with the jobs spread evenly, one window in stage 2."""
        machines = sum(count > 0 for count in self.jobs_per_machine)
        n = math.ceil(self.N / max(1, machines))
        return max(self._relaxed_terms(), ModelShape(n, self.K, [n], self.jointed).window_terms(window, corrections))

    def window_terms(self, window: int, corrections: Correction) -> int:
        """On one machine. A printed model has w and w' in every period."""
        with_w = min(self.K, window + 1) if corrections == ALL_CORRECTIONS else self.K
        return self._replace(K=with_w).model_1_terms() + self._relaxed_terms()

    def _relaxed_terms(self) -> int:
        """x and x' in (1) to (5), and the cuts."""
        return len(self.jobs_per_machine) * self.N + 11 * sum(self.jobs_per_machine) * self.K

    def _arcs(self) -> int:
        return sum(n * (n - 1) for n in self.jobs_per_machine)

    def _precedence_terms(self) -> int:
        """(7) or (23), and a y for every pair of jobs."""
        return self.N * (self.N - 1) * (self.K * (self.K + 1) - 1)
