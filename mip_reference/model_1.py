"""PDSM_1 and PJSM_1: y[j, h] is 1 when job j runs at any time before job h on the same machine."""

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations

from mip_reference.backend import Expression, Rows
from mip_reference.formulation import Formulation


class Model1(Formulation):
    binaries = ("v", "w", "w_prime", "y")

    def add_order(self) -> None:
        self.y = {(j, h): self.backend.variable("y", (j, h)) for j, h in permutations(self.p.jobs, 2)}
        self.backend.add(eq_6=self.eq_6(), eq_7=self.eq_7())

    def eq_6(self) -> Rows:
        """(6): of two jobs on one machine, one comes first. The rows for (j, h) and (h, j) are the same row."""
        for i, jobs in self.p.jobs_of.items():
            for j, h in combinations(jobs, 2):
                yield (i, j, h), self.y[j, h] + self.y[h, j] >= self.v[i, j] + self.v[i, h] - 1

    def eq_7(self) -> Rows:
        """(7): a job has no setup or processing in a period before one in which a predecessor is processed."""
        for h in self.p.jobs:
            for k in range(self.scope.periods[h].start + 1, self.scope.last + 1):
                earlier = self.activity_before(k, h)
                for j in self.p.jobs:
                    if j != h and (k, j) in self.w:
                        yield (j, h, k), earlier <= 2 * k * (2 - self.y[j, h] - self.w[k, j])

    def before(self, i: int, j: int, h: int) -> Expression:
        return self.y[j, h]

    def order_values(self, i: int, sequence: Sequence[int]) -> Iterator[tuple[Expression, int]]:
        return ((self.y[j, h], 1) for j, h in combinations(sequence, 2))
