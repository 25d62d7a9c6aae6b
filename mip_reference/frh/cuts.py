"""Rows that every solution of model 1 meets, but that its relaxation does not. They are not in the paper.

With w continuous, the big-M rows hardly bind: the relaxation moves every setup into the dear periods and all processing
into the cheap ones. These rows say in x and x' alone what (6), (7), (8) and (27) say in w and y.
"""

from collections import defaultdict

from mip_reference.backend import Expression, Rows
from mip_reference.formulation import Formulation


class Cuts:
    """g[i, j, k] is the share of job j's setup that is done by the end of period k, less that of its processing.

    It is above 0 only if the job holds machine i across that boundary, and never below 0, as the setup comes first.
    """

    def __init__(self, model: Formulation) -> None:
        self.model = model
        self.p = model.p
        new = model.backend.variable
        periods = model.scope.periods
        self.g = {(i, j, k): new("g", (i, j, k)) for i, j in self.p.pairs if self.p.s[i, j] for k in periods[j][:-1]}
        model.backend.add(lead=self.setup_leads(), boundary=self.one_job_crosses())

    def setup_leads(self) -> Rows:
        """Defines g, whose lower limit of 0 is the first cut."""
        model = self.model
        for (i, j, k), g in self.g.items():
            gained = model.x_prime[i, j, k] * (1 / self.p.s[i, j]) - model.x[i, j, k] * (1 / self.p.t[i, j])
            yield (i, j, k), g == gained + self.g.get((i, j, k - 1), 0)

    def one_job_crosses(self) -> Rows:
        """The second cut: one job at most holds a machine across a boundary."""
        crossing: dict[tuple[int, int], list[Expression]] = defaultdict(list)
        for (i, _, k), g in self.g.items():
            crossing[i, k].append(g)
        return ((index, self.model.sum(shares) <= 1) for index, shares in crossing.items())
