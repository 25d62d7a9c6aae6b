"""What the time-indexed model pays beyond each kWh at its lower price: for solar power, and for demand charges."""

import math
from fractions import Fraction

from ortools.sat.python import cp_model

from cpsched.solvers.cp.costs import all_phases, fraction, highest_load_kw
from cpsched.solvers.cp.objective import CostTerm, common_unit
from cpsched.solvers.forms import Draw, Forms, PeakCharge, PricePeriod, Segment

LARGEST_LOAD = 2**25
"""In whole units. It shares the objective's bits with the prices."""


class SiteBill:
    """No term is negative, so that no huge price has to cancel against another.

    Where the decimals are too long, every power is rounded the way that lowers the bill, and so bounds still hold.
    """

    def __init__(self, model: cp_model.CpModel, forms: Forms, tick: int) -> None:
        self._model = model
        self._tick = tick
        self._charges = forms.billing.peak_charges
        self._periods = [period for period in forms.billing.periods for _ in range(period.start, period.end, tick)]
        """By tick."""
        self._other_kw = [fraction(period.other_kw) for period in self._periods]
        self._paid_kw = [self._exactly_paid(charge) for charge in self._charges]

        powers = {phase.kw: fraction(phase.kw) for _, phase in all_phases(forms)}
        highest_kw = highest_load_kw(forms)
        self._unit = common_unit([*powers.values(), *self._other_kw, *self._paid_kw])
        if highest_kw > self._unit * LARGEST_LOAD:
            self._unit = highest_kw / LARGEST_LOAD
        self.highest_load = highest_kw // self._unit
        self._whole_powers = {kw: min(exactly // self._unit, self.highest_load + 1) for kw, exactly in powers.items()}

    def whole_power(self, phase: Draw | Segment) -> int:
        return self._whole_powers[phase.kw]

    def cost_terms(self, loads: list[cp_model.IntVar]) -> list[CostTerm]:
        """In money, for the machines' load in each tick."""
        terms: list[CostTerm] = []
        imports = []
        for period, other_kw, load in zip(self._periods, self._other_kw, loads, strict=True):
            if other_kw >= 0:
                imports.append(load)
                continue
            surplus = min(-other_kw / self._unit, Fraction(self.highest_load))
            imports.append(self._load_beyond_surplus_is_imported(load, math.ceil(surplus)))
            terms.append(self._dearer_source_costs_extra(period, load, imports[-1], surplus))
        for charge, paid_kw in zip(self._charges, self._paid_kw, strict=True):
            terms.append(self._peak_covers_each_interval(charge, paid_kw, imports))
        return terms

    def _load_beyond_surplus_is_imported(self, load: cp_model.IntVar, surplus: int) -> cp_model.IntVar:
        imported = self._model.new_int_var(0, self.highest_load - surplus, "")
        self._model.add(imported >= load - surplus)
        return imported

    def _dearer_source_costs_extra(
        self, period: PricePeriod, load: cp_model.IntVar, imported: cp_model.IntVar, surplus: Fraction
    ) -> CostTerm:
        extra = (fraction(period.price) - fraction(period.export_price)) * self._unit * self._tick / 60
        if extra >= 0:
            return CostTerm(imported, self.highest_load - math.ceil(surplus), extra)
        # Export pays more than import costs, so the model would rather export while it imports.
        most = math.floor(surplus)
        used = self._model.new_int_var(0, most, "")
        is_importing = self._model.new_bool_var("")
        self._model.add(used >= most * is_importing)
        self._model.add(used >= load - (self.highest_load - most) * is_importing)
        self._model.add_linear_constraint(load - used - imported, 0, math.ceil(surplus) - most)
        return CostTerm(used, most, -extra)

    def _peak_covers_each_interval(
        self, charge: PeakCharge, paid_kw: Fraction, imports: list[cp_model.IntVar]
    ) -> CostTerm:
        """The peak above `paid_kw` is counted in such parts of a unit that every interval's mean is whole."""
        intervals = self._intervals(charge)
        exact_parts = math.lcm(*map(len, intervals))
        parts = min(exact_parts, LARGEST_LOAD // max(self.highest_load, 1))
        excess = self._model.new_int_var(0, self.highest_load * parts, "")
        for ticks in intervals:
            free = max(math.ceil((paid_kw - self._mean_import(ticks)) * len(ticks) / self._unit), 0)
            if free < len(ticks) * self.highest_load:
                imported = cp_model.LinearExpr.sum(imports[ticks.start : ticks.stop])
                rounded_off = 0 if parts % len(ticks) == 0 else len(ticks) - 1
                self._model.add(parts * (imported - free) <= len(ticks) * excess + rounded_off)
        return CostTerm(excess, self.highest_load * parts, fraction(charge.price) * self._unit / parts)

    def _exactly_paid(self, charge: PeakCharge) -> Fraction:
        """If the rest of the site has set the paid peak, that is a mean, which a float may not hold exactly."""
        reached_kw = max(map(self._mean_import, self._intervals(charge)))
        return reached_kw if float(reached_kw) == charge.paid_kw else fraction(charge.paid_kw)

    def _intervals(self, charge: PeakCharge) -> list[range]:
        return [range(start // self._tick, end // self._tick) for start, end in charge.intervals]

    def _mean_import(self, ticks: range) -> Fraction:
        """Without the plan."""
        return sum((max(self._other_kw[tick], Fraction()) for tick in ticks), Fraction()) / len(ticks)
