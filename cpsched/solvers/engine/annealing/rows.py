"""The site's bill and the resources' capacities, as rows and hinges of the load."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.model import Span
from cpsched.model.exact import exact
from cpsched.solvers.engine.annealing.blocks import BLOCK
from cpsched.solvers.engine.annealing.load import CAPACITY, HINGE, LIMIT, PEAK, PIECE, POSITION, ROW, SURPLUS, Load
from cpsched.solvers.engine.annealing.quantities import MOST_UNITS
from cpsched.solvers.engine.annealing.state import POWER
from cpsched.solvers.engine.annealing.tables import Tables
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.params import AnnealingParams
from cpsched.solvers.forms import PeakCharge, RenewableResource

_NEVER = 1024.0 * MOST_UNITS
"""The level of a cell in which a hinge does not apply."""
_LEAST_PIECES = 1024
Edges = NDArray[np.int64]
"""The steps at which a row's cells begin, and at which the last one ends."""


class _Hinge(NamedTuple):
    limit: int
    levels: Vector
    weights: Vector


class LoadBuilder:
    """`scales` are by limit: the weight at which a hinge's steepness is 1."""

    def __init__(self, tables: Tables, params: AnnealingParams) -> None:
        self._tables = tables
        billing = tables.forms.billing
        self._units_per_kw = float(tables.sharing.quantities[POWER].units_per_one)
        self._limits: list[tuple[int, float, float, float]] = []
        self.scales: list[float] = []
        self._hinges: dict[tuple[int, bytes], list[_Hinge]] = defaultdict(list)
        self._idle = np.zeros(tables.horizon)
        for machine in tables.machines:
            units = tables.sharing.quantities[POWER].units(exact(machine.idle.kw))
            self._idle[machine.initial.free_from // tables.step :] += units
        self._lengths = [(period.end - period.start) // tables.step for period in billing.periods]
        self._others = self._idle + self._by_step([period.other_kw for period in billing.periods]) * self._units_per_kw
        if billing.has_surplus:
            is_short = tables.horizon <= params.max_exact_surplus_steps
            self._add_surplus(1 if is_short else max(params.surplus_minutes // tables.step, 1))
        for charge in billing.peak_charges:
            self._add_peak(charge)
        for index in tables.sharing.on_power:
            self._add_capacity(tables.forms.resources[index], POWER)
        for index, quantity in tables.sharing.own.items():
            self._add_capacity(tables.forms.resources[index], quantity)

    def _by_step(self, by_period: Sequence[float]) -> Vector:
        return np.repeat(by_period, self._lengths)

    def _add_limit(self, kind: int, scale: float, price: float = 0.0, paid: float = 0.0, lowest: float = 0.0) -> int:
        self._limits.append((kind, price, paid, lowest))
        self.scales.append(scale)
        return len(self._limits) - 1

    def _add_surplus(self, most_steps: int) -> None:
        tables = self._tables
        markups = self._by_step([period.price - period.export_price for period in tables.forms.billing.periods])
        edges = np.union1d(np.arange(0, tables.horizon, most_steps), np.cumsum(self._lengths))
        weights = np.add.reduceat(markups, edges[:-1]) * tables.step / 60 / self._units_per_kw
        limit = self._add_limit(SURPLUS, 1.0, lowest=float(weights.clip(max=0).sum()) * MOST_UNITS)
        self._hinges[POWER, edges.tobytes()].append(_Hinge(limit, -_means(self._others, edges), weights))

    def _add_peak(self, charge: PeakCharge) -> None:
        step = self._tables.step
        price = charge.price / self._units_per_kw
        layers = _layers([(start // step, end // step) for start, end in charge.intervals])
        limit = self._add_limit(PEAK, price / len(charge.intervals), price, charge.paid_kw * self._units_per_kw)
        for layer in layers:
            edges = np.unique(layer)
            is_metered = np.isin(edges[:-1], np.array(layer)[:, 0])
            levels = np.where(is_metered, -_means(self._others, edges), _NEVER)
            self._hinges[POWER, edges.tobytes()].append(_Hinge(limit, levels, np.ones(len(levels))))

    def _add_capacity(self, resource: RenewableResource, number: int) -> None:
        if not resource.may_bind:
            return
        quantity = self._tables.sharing.quantities[number]
        steps = np.diff(resource.capacity.minutes) // self._tables.step
        levels = np.repeat([float(quantity.units_within(each)) for each in resource.capacity.values], steps)
        limit = self._add_limit(CAPACITY, 1 / (quantity.typical * float(quantity.units_per_one)))
        edges = np.arange(self._tables.horizon + 1)
        levels = levels - self._idle if number == POWER else levels
        self._hinges[number, edges.tobytes()].append(_Hinge(limit, levels, np.ones(len(levels))))

    def empty_load(self) -> Load:
        rows = []
        hinges: list[tuple[int, int, int, int]] = []
        positions: dict[bytes, tuple[int, NDArray[np.void]]] = {}
        levels: list[Vector] = []
        weights: list[Vector] = []
        cells = entries = steps = 0
        for (quantity, key), row_hinges in self._hinges.items():
            edges = np.frombuffer(key, np.int64)
            if key not in positions:
                positions[key] = steps, _positions(edges)
                steps += len(positions[key][1])
            # The end of a piece changes the two cells after it.
            size = -(-(len(edges) + 1) // BLOCK) * BLOCK
            rows.append(
                (
                    quantity,
                    edges[0],
                    edges[-1],
                    positions[key][0],
                    cells,
                    len(hinges),
                    len(hinges) + len(row_hinges),
                    0,
                    0,
                )
            )
            for hinge in row_hinges:
                hinges.append((hinge.limit, len(rows) - 1, entries, size))
                levels.append(np.pad(hinge.levels, (0, size - len(hinge.levels)), constant_values=_NEVER))
                weights.append(np.pad(hinge.weights, (0, size - len(hinge.weights))))
                entries += size
            cells += size
        hinge_table = np.array(hinges, HINGE)
        limits = np.zeros(len(self._limits), LIMIT)
        limits[["kind", "price", "paid", "lowest"]] = self._limits
        limits["weight"] = 1
        counts = np.bincount(hinge_table["limit"], minlength=len(limits))
        limits["last_hinge"] = counts.cumsum()
        limits["first_hinge"] = limits["last_hinge"] - counts
        shop = self._tables.shop
        modes = shop.modes
        one_job = (modes["held_segment"] - modes["first_segment"] + modes["last_span"] - modes["first_run_span"]).max()
        first_piece = np.arange(len(self._tables.sharing.quantities) + 1) * (_LEAST_PIECES + 8 * int(one_job))
        longest = int(hinge_table["cells"].max(initial=0)) + BLOCK
        return Load(
            rows=np.array(rows, ROW),
            positions=np.concatenate(
                [np.zeros(0, POSITION), *(table for _, table in positions.values())], dtype=POSITION
            ),
            hinges=hinge_table,
            limits=limits,
            hinges_by_limit=hinge_table["limit"].argsort(kind="stable").astype(np.uint32),
            means=np.zeros(cells, np.float32),
            levels=np.concatenate([[], *levels], dtype=np.float32),
            weights=np.concatenate([[], *weights], dtype=np.float32),
            pieces=np.zeros(first_piece[-1], PIECE),
            first_piece=first_piece.astype(np.uint32),
            last_piece=first_piece[:-1].astype(np.uint32),
            changes=np.zeros(longest, np.float32),
            changed_blocks=np.zeros(longest // BLOCK // 64 + 1, np.int64),
            pending_cells=np.zeros(cells // BLOCK, np.uint32),
            pending_means=np.zeros(cells, np.float32),
        )


def _layers(intervals: list[Span]) -> Iterator[list[Span]]:
    """Sorted intervals, dealt into a few lists in each of which none overlap. A rolling meter needs several."""
    layers: list[list[Span]] = []
    for start, end in intervals:
        layer = next((layer for layer in layers if layer[-1][1] <= start), None)
        if layer is None:
            layers.append(layer := [])
        layer.append((start, end))
    return iter(layers)


def _means(by_step: Vector, edges: Edges) -> Vector:
    return np.add.reduceat(by_step[: edges[-1]], edges[:-1]) / np.diff(edges)


def _positions(edges: Edges) -> NDArray[np.void]:
    """For each step from the first edge to the last."""
    steps = np.arange(edges[0], edges[-1] + 1)
    ends = np.append(edges, edges[-1] + 1)
    positions = np.zeros(len(steps), POSITION)
    positions["cell"] = cells = np.searchsorted(edges, steps, side="right") - 1
    positions["share"] = (ends[cells + 1] - steps) / np.diff(ends)[cells]
    return positions
