"""A saving in words and as a table, for a plan and for a backtest alike.

Only real money is stated as money. Energy is for the planned days and a peak for its billing period, so the two are
never added up.
"""

from collections.abc import Mapping
from dataclasses import replace
from math import fsum

from cpsched.model import CostParts
from cpsched.planning.outcome import NIGHT_BEGINS, NIGHT_ENDS, Outcome
from cpsched.planning.savings import PeakSaving, Savings
from cpsched.report.layout import Figure, TextRow, TextTable
from cpsched.report.wording import amount, count, decimals_for, duration, fixed, hours, money, percent, some

MOST_PEAKS = 3
"""With more, one figure speaks for all of them. The table lists each."""
NIGHT = f"{NIGHT_BEGINS:02}:00 to {NIGHT_ENDS:02}:00"


def saving_figures(saving: Savings, period: str, currency: str | None) -> list[Figure]:
    """In reading order. `period` says how long the planned days are, such as "5 days"."""
    found = [_saves(saving, period, currency), _energy(saving, currency), *_peaks(saving, currency)]
    plan = saving.plan
    baseline = saving.baseline
    if plan.costs.operating or baseline.costs.operating:
        found.append(_operating(saving, currency))
    if plan.setups or baseline.setups:
        found.append(Figure("Setups", f"{plan.setups:,}", f"against the baseline's {baseline.setups:,}"))
    if plan.night_minutes or baseline.night_minutes:
        detail = f"of machine time from {NIGHT}, against the baseline's {hours(baseline.night_minutes)}"
        found.append(Figure("At night", hours(plan.night_minutes), detail))
    return found + _meter(saving, currency)


def raised_peak(saving: Savings, remark: str = "") -> list[Figure]:
    """Plans crowd into the cheap hours, which a demand charge that was not given would bill."""
    if saving.peaks or saving.plan.peak_kw <= saving.baseline.peak_kw:
        return []
    above = f"is above the baseline's {amount(saving.baseline.peak_kw, 0)} kW{remark}"
    detail = f"{above}. If you pay for peaks, give --demand-charge"
    return [Figure("Peak", f"{amount(saving.plan.peak_kw, 0)} kW", detail, is_warning=True)]


def late_figures(late: Mapping[str, int], baseline: Outcome | None) -> list[Figure]:
    """For the minutes by which each order is late. Empty if no order is late, in the baseline either."""
    beside = ""
    if baseline and baseline.late_orders:
        beside = f" (baseline {count(baseline.late_orders, 'order')} by {hours(baseline.late_minutes)})"
    if not late:
        return [Figure("Late", "No order", beside.lstrip())] if beside else []
    if baseline and not beside:
        beside = " (baseline none)"
    if len(late) == 1:
        detail = f"by {hours(sum(late.values()))}{beside}: {next(iter(late))}"
    else:
        named = some([f"{order} by {duration(minutes)}" for order, minutes in late.items()])
        detail = f"by {hours(sum(late.values()))} in all{beside}: {named}"
    return [Figure("Late", count(len(late), "order"), detail, is_warning=True)]


def comparison_table(saving: Savings, period: str, currency: str | None, baseline_name: str = "Baseline") -> TextTable:
    """How each saving comes about, so that it can be checked with a calculator."""
    unit = f", {currency}" if currency else ""
    plan = saving.plan
    baseline = saving.baseline
    decimals = decimals_for(max(abs(plan.costs.energy), abs(baseline.costs.energy)))
    timing, less_energy = _energy_parts(saving, decimals)
    energy = [_row("Energy used, kWh", baseline.kwh, plan.kwh, decimals_for(plan.kwh, 1))]
    if baseline.mean_price is not None and plan.mean_price is not None:
        energy.append(_row(f"Mean price per kWh{unit}", baseline.mean_price, plan.mean_price, 6))
    energy.append(_row(f"Energy for {period}{unit}", baseline.costs.energy, plan.costs.energy, decimals))
    if less_energy:
        energy.append(TextRow(["  by timing: plan's kWh × price saved", "", "", fixed(timing, decimals)]))
        energy.append(TextRow(["  by less energy: kWh saved × baseline's price", "", "", fixed(less_energy, decimals)]))
    if plan.costs.operating or baseline.costs.operating:
        energy.append(_row(f"Wages, setups and runs{unit}", baseline.costs.operating, plan.costs.operating, decimals))
    sections = [energy, *(_peak_rows(peak, unit) for peak in saving.peaks)]
    return TextTable([""], [baseline_name, "Plan", "Saved"], sections)


def _row(label: str, baseline: float, plan: float, decimals: int) -> TextRow:
    return TextRow([label, *(fixed(value, decimals) for value in (baseline, plan, baseline - plan))])


def _peak_rows(peak: PeakSaving, unit: str) -> list[TextRow]:
    meter = "rolling " if peak.is_rolling else ""
    before = peak.baseline_billed_kw
    rows = [
        _row(f"{peak.name or 'Demand'}: {meter}peak, kW", before, peak.billed_kw, 2),
        _row(f"  at {amount(peak.price)} per kW{unit}", peak.price * before, peak.price * peak.billed_kw, 2),
    ]
    if peak.credited:
        rows.append(TextRow(["  credited to earlier plans", "", "", fixed(peak.credited)]))
        rows.append(TextRow(["  new with this plan", "", "", fixed(peak.newly_saved)]))
    return rows


def _energy_parts(saving: Savings, decimals: int) -> tuple[float, float]:
    """By timing and by using less energy, rounded so that they add up as they are shown."""
    timing = round(saving.timing, decimals)
    return timing, round(round(saving.energy, decimals) - timing, decimals)


def _saves(saving: Savings, period: str, currency: str | None) -> Figure:
    """The headline is the saving by timing, unless using more energy has eaten some of it."""
    on_energy = f"on {period} of energy"
    if saving.energy <= 0:
        extra = f", which costs {money(-saving.energy, currency)} more than the baseline's" if saving.energy else ""
        return Figure("Saves", "Nothing", on_energy + extra)
    if saving.timing <= 0:
        return Figure(
            "Saves", "Nothing", f"by timing; {money(saving.energy, currency)} {on_energy} by using less of it"
        )
    decimals = decimals_for(saving.energy)
    timing, less_energy = _energy_parts(saving, decimals)
    if less_energy < 0:
        detail = f"{on_energy}: {fixed(timing, decimals)} by timing, less {fixed(-less_energy, decimals)} for more kWh"
        return Figure("Saves", _with_share(saving.energy, saving.energy_share, currency), detail)
    more = f"; {fixed(less_energy, decimals)} more by using less of it" if less_energy else ""
    return Figure("Saves", _with_share(saving.timing, saving.timing_share, currency), f"by timing, {on_energy}{more}")


def _with_share(saved: float, share: float | None, currency: str | None) -> str:
    return money(saved, currency) + (f" ({percent(share)})" if share else "")


def _energy(saving: Savings, currency: str | None) -> Figure:
    costs = saving.plan.costs
    label = "Cost" if replace(costs, energy=0.0) == CostParts() else "Energy"
    detail = f"for {amount(saving.plan.kwh, 1)} kWh; the baseline pays {money(saving.baseline.costs.energy, currency)}"
    return Figure(label, money(costs.energy, currency), detail)


def _operating(saving: Savings, currency: str | None) -> Figure:
    detail = f"for wages, setups and runs; the baseline pays {money(saving.baseline.costs.operating, currency)}"
    if saving.operating:
        detail += f". Together with energy, the plan {_effect(saving.energy + saving.operating, currency)}"
    return Figure("Operating", money(saving.plan.costs.operating, currency), detail)


def _effect(saved: float, currency: str | None) -> str:
    return f"costs {money(-saved, currency)} more" if saved < 0 else f"saves {money(saved, currency)}"


def _peaks(saving: Savings, currency: str | None) -> list[Figure]:
    peaks = saving.peaks
    if len(peaks) <= MOST_PEAKS:
        return [_peak(peak, currency, is_named=len(peaks) > 1) for peak in peaks]
    highest = amount(max(peak.kw for peak in peaks), 0)
    baseline = amount(max(peak.baseline_kw for peak in peaks), 0)
    effect = _peak_effect(peaks, f"each of {len(peaks)} demand charges", currency)
    return [Figure("Peak", f"{highest} kW", f"against the baseline's {baseline}: {effect}")]


def _peak(peak: PeakSaving, currency: str | None, is_named: bool) -> Figure:
    detail = f"for {peak.name} " if is_named and peak.name else ""
    detail += "on a rolling meter, " if peak.is_rolling else ""
    detail += f"against the baseline's {amount(peak.baseline_kw, 0)}"
    detail += f", with {amount(peak.paid_kw, 0)} already paid for" if peak.paid_kw else ""
    effect = _peak_effect((peak,), peak.period or "the billing period", currency)
    return Figure("Peak", f"{amount(peak.kw, 0)} kW", f"{detail}: {effect}")


def _peak_effect(peaks: tuple[PeakSaving, ...], period: str, currency: str | None) -> str:
    new = fsum(peak.newly_saved for peak in peaks)
    credited = fsum(peak.credited for peak in peaks)
    effect = _effect(new, currency)
    if not credited:
        return f"{effect}, once for {period}" if new else f"saves nothing on {period}"
    earlier = f"{money(credited, currency)} for {period} went to earlier plans"
    return f"{effect if new else 'no new saving'}; {earlier}"


def _meter(saving: Savings, currency: str | None) -> list[Figure]:
    """Empty unless the kind of meter is open and makes a difference."""
    stated = fsum(peak.saved for peak in saving.peaks)
    larger = fsum(peak.saved for peak in saving.peaks_on_other_meter)
    if not saving.peaks_on_other_meter or amount(stated) == amount(larger):
        return []
    other = "fixed" if any(peak.is_rolling for peak in saving.peaks) else "rolling"
    kw = amount(max(peak.kw for peak in saving.peaks_on_other_meter), 0)
    detail = (
        f"The smaller saving is stated. On a {other} meter the peak is {kw} kW and saves {money(larger, currency)}; "
        "--meter-interval says which you have, as in 15 or 15/5"
    )
    return [Figure("Meter", "", detail)]
