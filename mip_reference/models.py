"""The paper's two ways to order the jobs on a machine. With either setup mode, they make its four models."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, permutations, product

from mip_reference.backend import Expression, Rows
from mip_reference.formulation import Correction, Formulation
from mip_reference.problem import Pair


class Model1(Formulation):
    """PDSM_1 and PJSM_1: y[j, h] is 1 when job j runs at any time before job h on the same machine."""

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


class Model2(Formulation):
    """PDSM_2 and PJSM_2: y[i, j, h] is 1 when job j runs directly before job h on machine i. Job 0 is a dummy."""

    binaries = ("w", "w_prime", "y")

    def add_order(self) -> None:
        # (24)
        self.y = {
            (i, j, h): self.backend.variable("y", (i, j, h))
            for i, jobs in self.p.jobs_of.items()
            for j, h in permutations([0, *jobs], 2)
        }
        by_pair: dict[Pair, list[Expression]] = defaultdict(list)
        for (_, j, h), y in self.y.items():
            by_pair[j, h].append(y)
        self.Y = {(j, h): self.sum(by_pair[j, h]) for j, h in permutations(self.p.jobs, 2)}
        """Σ_i y[i, j, h]"""
        self.u: dict[int, Expression] = {}
        self.backend.add(eq_20=self.eq_20(), eq_21=self.eq_21(), eq_22=self.eq_22(), eq_23=self.eq_23())
        self.backend.add(subtour=self.correct_subtours())

    def eq_20(self) -> Rows:
        """(20): each job has one predecessor on its machine."""
        for i, j in self.p.pairs:
            yield (i, j), self.sum(self.y[i, h, j] for h in [0, *self.p.jobs_of[i]] if h != j) == self.v[i, j]

    def eq_21(self) -> Rows:
        """(21): and one successor."""
        for i, h in self.p.pairs:
            yield (i, h), self.sum(self.y[i, h, j] for j in [0, *self.p.jobs_of[i]] if j != h) == self.v[i, h]

    def eq_22(self) -> Rows:
        """(22): at most one job is first on a machine."""
        for i, jobs in self.p.jobs_of.items():
            yield (i,), self.sum(self.y[i, 0, j] for j in jobs) <= 1

    def eq_23(self) -> Rows:
        """(23): a job has no setup or processing in a period before one in which its predecessor is processed."""
        for h, k in product(self.p.jobs, range(2, self.p.K + 1)):
            earlier = self.activity_before(k, h)
            for j in self.p.jobs:
                if j != h:
                    yield (j, h, k), earlier <= 2 * k * (2 - self.w[k, j] - self.Y[j, h])

    def correct_subtours(self) -> Rows:
        """The rows that PDSM_2 lacks: a job's position u rises along every arc, so no cycle can avoid the dummy.

        PJSM_2 needs none. By (23) a cycle lies within one period, where it fits between the other jobs, since by (27)
        no jointed job waits through that period.
        """
        if Correction.SUBTOURS in self.corrections and not self.p.jointed:
            N = len(self.p.jobs)
            self.u = {j: self.backend.variable("u", (j,), N - 1) for j in self.p.jobs}
            yield from (((j, h), self.u[h] >= self.u[j] + 1 - N * (1 - Y)) for (j, h), Y in self.Y.items())

    def before(self, i: int, j: int, h: int) -> Expression:
        return self.y[i, j, h]

    def order_values(self, i: int, sequence: Sequence[int]) -> Iterator[tuple[Expression, int]]:
        yield from ((self.y[i, j, h], 1) for j, h in pairwise([0, *sequence, 0]))
        yield from ((self.u[j], position) for position, j in enumerate(sequence) if j in self.u)
