"""PDSM_1 and PJSM_1: y[j, h] is 1 when job j runs at any time before job h on the same machine."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

from mip_reference.backend import Expression
from mip_reference.formulation import Formulation, Rows


class Model1(Formulation):
    def add_order(self) -> None:
        self.y = {(j, h): self.backend.variable() for j in self.p.jobs for h in self.p.jobs if j != h}
        self.backend.add(self.eq_6(), self.eq_7())

    def eq_6(self) -> Rows:
        """(6): of two jobs on one machine, one comes first. The rows for (j, h) and (h, j) are the same row."""
        for i, jobs in self.p.jobs_of.items():
            for j, h in combinations(jobs, 2):
                yield self.y[j, h] + self.y[h, j] >= self.v[i, j] + self.v[i, h] - 1

    def eq_7(self) -> Rows:
        """(7): a job has no setup or processing in a period before one in which a predecessor is processed."""
        for h, k in product(self.p.jobs, range(2, self.p.K + 1)):
            earlier = self.activity_before(k, h)
            yield from (earlier <= 2 * k * (2 - self.y[j, h] - self.w[k, j]) for j in self.p.jobs if j != h)

    def before(self, i: int, j: int, h: int) -> Expression:
        return self.y[j, h]

    def order_values(self, i: int, sequence: Sequence[int]) -> Iterator[tuple[Expression, int]]:
        return ((self.y[j, h], 1) for j, h in combinations(sequence, 2))
