"""The site's electricity bill under a load of its machines, in exact arithmetic."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from cpsched.model.exact import EXACT, exact
from cpsched.model.instance import Instance
from cpsched.model.phases import Phase
from cpsched.model.spans import Span
from cpsched.model.step_function import StepFunction
from cpsched.model.tariff import DemandCharge, Period

_NetPiece = tuple[Period, int, int, Decimal]
"""A period, a span inside it, and the net kW of the whole site in that span."""


@dataclass(frozen=True)
class BilledPeak:
    """What one demand charge comes to."""

    charge: DemandCharge
    kw: float
    """The highest mean import over one of its intervals, be that below `paid_kw`."""
    interval: Span | None
    """The first with that mean; None if the charge does not apply within the horizon."""
    cost: float


@dataclass(frozen=True)
class Bill:
    """The whole site's, over the horizon."""

    energy: float = 0.0
    """What is imported, less what export earns."""
    demand: float = 0.0
    peak_kw: float = 0.0
    """The highest import in any minute."""
    peaks: tuple[BilledPeak, ...] = ()
    """One for each demand charge."""

    @property
    def total(self) -> float:
        return self.energy + self.demand


class ExactBill(NamedTuple):
    energy: Fraction
    demand: Fraction
    rounded: Bill


class Meter:
    """Prices what the machines draw. Minutes outside the horizon cost nothing."""

    def __init__(self, instance: Instance) -> None:
        self._periods = instance.periods
        self._charges = instance.demand_charges
        self._boundaries = instance.boundaries
        self._horizon = instance.horizon
        self._is_machines_alone = not instance.has_site
        self._prices = StepFunction(instance.boundaries, tuple(exact(period.price) for period in instance.periods))

    @staticmethod
    def of(instance: Instance) -> "Meter":
        """Kept with the instance, as a solve prices many plans."""
        if "_meter" not in vars(instance):
            vars(instance)["_meter"] = Meter(instance)
        return vars(instance)["_meter"]

    def at_import_price(self, phases: Iterable[Phase]) -> float:
        """What these phases cost if every kWh is bought. With solar, a plan costs less or more than its phases."""
        with localcontext(EXACT):
            paid = sum(exact(phase.kw) * self._prices.integral(phase.start, phase.end) for phase in phases)
        return float(Fraction(paid) / 60)

    @cached_property
    def without_machines(self) -> ExactBill:
        return self.bill(StepFunction.sum_of(()))

    def bill(self, load: StepFunction) -> ExactBill:
        if self._is_machines_alone:
            return self._bill_of_machines(load)
        pieces = list(self._net_pieces(load))
        with localcontext(EXACT):
            paid = sum(
                kw * (end - start) * exact(period.price if kw > 0 else period.export_price)
                for period, start, end, kw in pieces
            )
        energy = Fraction(paid) / 60
        imports = _as_function(pieces).positive_part()
        demand = Fraction(0)
        peaks = []
        for charge in self._charges:
            peak_kw, interval = charge.highest_mean(imports, self._horizon)
            cost = Fraction(exact(charge.price)) * max(peak_kw - Fraction(exact(charge.paid_kw)), Fraction(0))
            demand += cost
            peaks.append(BilledPeak(charge, float(peak_kw), interval, float(cost)))
        return ExactBill(energy, demand, Bill(float(energy), float(demand), float(max(imports.values)), tuple(peaks)))

    def net_load(self, load: StepFunction) -> StepFunction:
        """What the whole site draws from the grid; export is negative."""
        return _as_function(list(self._net_pieces(load)))

    def mean_imports(self, load: StepFunction, charge: DemandCharge) -> list[tuple[int, int, float]]:
        """What the meter records for a charge: from, to and mean kW of each of its intervals."""
        imports = self.net_load(load).positive_part()
        return [
            (start, end, float(Fraction(imports.integral(start, end)) / (end - start)))
            for start, end in charge.intervals_within(self._horizon)
        ]

    def _bill_of_machines(self, load: StepFunction) -> ExactBill:
        """All is bought, so the periods between two changes of the load need not be visited."""
        with localcontext(EXACT):
            paid = sum(kw * self._prices.integral(start, end) for start, end, kw in load.pieces() if kw)
        energy = Fraction(paid) / 60
        return ExactBill(energy, Fraction(0), Bill(float(energy), 0.0, float(max(load.values, default=0))))

    @cached_property
    def _rest_of_site(self) -> list[Decimal]:
        return [EXACT.subtract(exact(period.base_kw), exact(period.solar_kw)) for period in self._periods]

    def _net_pieces(self, load: StepFunction) -> Iterator[_NetPiece]:
        """The horizon, cut wherever the period or the load changes."""
        pieces = load.within(0, self._horizon).pieces()
        start, load_end, drawn = next(pieces)
        for period, other_kw, period_end in zip(self._periods, self._rest_of_site, self._boundaries[1:], strict=True):
            while start < period_end:
                if start == load_end:
                    _, load_end, drawn = next(pieces)
                end = min(load_end, period_end)
                yield period, start, end, EXACT.add(drawn, other_kw)
                start = end


def _as_function(pieces: list[_NetPiece]) -> StepFunction:
    return StepFunction((0, *(end for _, _, end, _ in pieces)), tuple(kw for _, _, _, kw in pieces))
