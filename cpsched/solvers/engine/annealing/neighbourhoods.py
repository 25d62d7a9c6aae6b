"""The kinds of move that suit an instance, and how often each is tried."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.annealing.kernel import BATCH
from cpsched.solvers.engine.annealing.moves import (
    ANYWHERE,
    AT_NEIGHBOUR,
    AT_OTHER_MACHINE,
    AT_PRICE_CHANGE,
    BY_DATE,
    BY_FAMILY,
    BY_LAG,
    BY_MEMORY,
    FREELY,
    LEFT_OUT,
    NEARBY,
    NEIGHBOURHOOD,
    ONWARDS,
    REST,
    WAIT,
    WINDOW,
)
from cpsched.solvers.engine.annealing.tables import Tables
from cpsched.solvers.engine.params import AnnealingParams

Move = dict[str, Any]
"""Fields of a NEIGHBOURHOOD. Its `reach` is in typical jobs' lengths."""


class Neighbourhoods:
    """Each gets a share of the work by how much its accepted moves have lately changed the cost."""

    def __init__(self, tables: Tables, params: AnnealingParams) -> None:
        self._params = params
        stride = tables.forms.grid_minutes // tables.step
        moves = [*_retimings(tables), *_reorderings(tables)]
        self.table = np.zeros(len(moves), NEIGHBOURHOOD)
        usual = {
            "stride": stride,
            "string_jobs": 1,
            "pull_share": params.pull_share,
            "lag_share": params.longest_wait_share if "most_lag" in tables.forms.features else params.lag_share,
            "absent_share": params.absent_share,
        }
        for row, move in zip(self.table, moves, strict=True):
            for name, value in (usual | move).items():
                row[name] = value
            row["reach"] = move.get("reach", 1) * tables.job_steps / row["stride"] + 1
        self._tried = np.ones(len(moves))
        self._work = np.full(len(moves), 1000.0)
        self._change = np.zeros(len(moves))
        self.last_reorderings = 0, 0
        """How many the last round tried, and how many of those it accepted although they went uphill."""

    def draw(self, work: float, random: np.random.Generator) -> NDArray[np.uint32]:
        """The neighbourhoods of moves that take about this much work in all, in batches."""
        params = self._params
        yields = self._change / self._work
        shares = np.zeros(len(yields))
        for relinks, share in ((False, params.retiming_share), (True, 1 - params.retiming_share)):
            group = self.table["relinks"] == relinks
            weights = (yields[group] + params.least_yield * yields[group].mean() + 1e-30) ** params.yield_exponent
            shares[group] = share * weights / weights.sum()
        batches = work * shares * self._tried / self._work / BATCH
        counts = (batches + random.random(len(batches))).astype(int)
        return random.permutation(np.repeat(np.arange(len(counts), dtype=np.uint32), counts))

    def learn(self) -> None:
        """From the round that has just been played."""
        memory = self._params.yield_memory
        self._tried = memory * self._tried + self.table["tried"] + 1e-3
        self._work = memory * self._work + self.table["work"] + 0.5
        self._change = memory * self._change + self.table["change"]
        reorderings = self.table[self.table["relinks"]]
        self.last_reorderings = int(reorderings["tried"].sum()), int(reorderings["uphill"].sum())
        self.table[["tried", "uphill", "change", "work"]] = 0


def _alignments(tables: Tables) -> list[int]:
    is_coupled = bool(tables.forms.resources) or not tables.forms.billing.is_linear
    return [FREELY, AT_PRICE_CHANGE, AT_NEIGHBOUR, *[AT_OTHER_MACHINE] * is_coupled]


def _retimings(tables: Tables) -> Iterator[Move]:
    """Moves that keep every machine's sequence."""
    forms = tables.forms
    for reach in (0.1, 1):
        yield {"reach": reach}
        yield {"reach": reach, "string_jobs": 4}
    yield from ({"alignment": alignment, "reach": 0.5} for alignment in _alignments(tables)[1:])
    if forms.couples_machines:
        yield {"kind": WINDOW, "reach": 0.3}
    if forms.may_wait:
        yield from ({"kind": WAIT, "reach": reach} for reach in (0.2, 2))
    if tables.shop.machines["has_rests"].any():
        yield {"kind": REST, "reach": 0.3}
    if tables.step < forms.grid_minutes:
        yield {"stride": 1, "reach": 0.05}
    for source in _sources(tables):
        if source != BY_FAMILY:
            yield {"source": source, "reach": 0.3}


def _reorderings(tables: Tables) -> Iterator[Move]:
    moves: list[Move] = []
    bases: list[Move] = [
        {"source": NEARBY},
        {"source": ANYWHERE},
        {"source": NEARBY, "is_familiar": True},
        {"source": BY_MEMORY, "is_familiar": True, "reach": 0.7},
    ]
    for base in bases:
        shapes: list[Move] = [{"alignment": alignment} for alignment in _alignments(tables)]
        shapes += [
            {"ejections": 1},
            {"ejections": 1, "across": True},
            {"ejections": 1, "string_jobs": 2},
            {"ejections": 1, "ending": ONWARDS, "alignment": AT_NEIGHBOUR},
            {"ejections": 2},
            {"string_jobs": 3, "alignment": AT_NEIGHBOUR},
        ]
        moves += [base | shape for shape in shapes]
    for source in _sources(tables):
        moves += [{"source": source, "reach": 0.5}, {"source": source, "reach": 0.5, "ejections": 1}]
        if source == BY_FAMILY:
            moves += [{"source": source, "alignment": AT_NEIGHBOUR, "string_jobs": jobs} for jobs in (1, 3)]
    to_planned_place: list[Move] = [{"source": BY_DATE}] if len(tables.shop.planned_starts) else []
    moves += _with_absences(tables, bases[1:] + to_planned_place)
    return ({"relinks": True, "reach": 3} | move for move in moves)


def _with_absences(tables: Tables, bases: list[Move]) -> Iterator[Move]:
    """Moves that leave a job out, or bring one back. One after another they make ejection chains of any length."""
    if tables.takes_job_prices or tables.shop.jobs["may_skip"].any():
        yield {"ending": LEFT_OUT, "absent_share": 0}
    if not tables.takes_job_prices:
        yield {"source": ANYWHERE, "ejections": 1, "ending": LEFT_OUT, "absent_share": 1}
        return
    for base in bases:
        yield from (base | {"ejections": 1, "ending": LEFT_OUT, "absent_share": share} for share in (0, 1))
        yield from (base | {"alignment": alignment, "absent_share": 1} for alignment in (FREELY, AT_NEIGHBOUR))
        yield base | {"ejections": 1, "string_jobs": 2, "absent_share": 1}


def _sources(tables: Tables) -> list[int]:
    """The rules that suggest a place for a job."""
    shop = tables.shop
    has_dates = len(shop.planned_starts) or shop.modes["late_price"].any()
    applies = {BY_FAMILY: len(shop.relatives), BY_LAG: len(shop.lags), BY_DATE: has_dates}
    return [source for source, does in applies.items() if does]
