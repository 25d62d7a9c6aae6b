"""A plan's summary in a planner's words, for the terminal, the page and the workbook alike."""

from collections import Counter
from dataclasses import asdict

from cpsched.model import BilledPeak, Result
from cpsched.planning.savings import Baseline, Savings
from cpsched.report.layout import Figure
from cpsched.report.plan.summary import PlanSummary
from cpsched.report.wording import amount, count, decimals_for, duration, effort, fixed, moment, percent, some, when

NETTED_SHARE = 0.05
"""A bill below this share of what its energy would cost with every price made positive has netted to about zero."""
UNPRICED_RULES = ("job", "quantity", "machine", "horizon")
"""A plan that breaks one of these may have work that cannot be priced."""
ENERGY_SAVING_RULES = ("idle_kw", "rest_states", "family")
"""With one of these, a plan can use less energy on the same machines."""
MOST_PEAKS = 6
"""A year has dozens of demand charges. The JSON lists them all."""
SHORTEST_MONTH_MINUTES = 28 * 1440
LESS_ENERGY = "by using less energy"
COST_PART_NAMES = {
    "energy": "energy",
    "demand": "demand charges",
    "late": "lateness",
    "moved": "moves",
    "skipped": "jobs left out",
}


def misses(summary: PlanSummary) -> list[Figure]:
    """What is late or left out, which heads every summary."""
    found = []
    costs = summary.verdict.cost_parts
    if summary.late:
        jobs = some([f"{work.row.job} by {duration(work.late_minutes)}" for work in summary.late])
        detail = f"for {summary.money(costs.late)}: {jobs}"
        found.append(Figure("Late", count(len(summary.late), "job"), detail, is_warning=True))
    if skipped := summary.verdict.skipped:
        jobs = some([one.job if one.quantity == 1 else f"{one.quantity} of {one.job}" for one in skipped])
        copies = count(sum(one.quantity for one in skipped), "job")
        found.append(Figure("Left out", copies, f"for {summary.money(costs.skipped)}: {jobs}", is_warning=True))
    return found


def extent(summary: PlanSummary) -> Figure:
    """How much work the plan holds, and from when to when."""
    instance = summary.instance
    plan = summary.plan
    clauses = ["No job to start"]
    if plan.schedule:
        jobs = count(len(plan.schedule), "job")
        if summary.orders:
            jobs += f" of {count(len(summary.orders), 'order')}"
        machines = count(len({row.machine for row in plan.schedule}), "machine")
        first = moment(instance, min(row.setup_start for row in plan.schedule))
        last = when(instance, max(row.end for row in plan.schedule))
        clauses = [f"{jobs} on {machines}, {first} to {last}"]
    if plan.running:
        clauses.append(f"{len(plan.running):,} running")
    if plan.done:
        clauses.append(f"{len(plan.done):,} done")
    if summary.changeovers:
        minutes = sum(work.placed.setup_minutes for work in summary.changeovers)
        clauses.append(f"{count(len(summary.changeovers), 'changeover')} in {duration(minutes)}")
    return Figure("Plan", "", "; ".join(clauses))


def figures(summary: PlanSummary) -> list[Figure]:
    """What follows the misses and the extent, in reading order."""
    peaks = _peaks(summary)
    found = [_cost(summary, states_peak=not peaks)]
    if summary.has_site:
        found.append(_bill(summary))
    if summary.savings:
        found += [_saving(summary, summary.savings), _baseline(summary, summary.savings.baseline)]
    found += peaks
    if summary.estimated_from is not None:
        found.append(_estimate(summary, summary.estimated_from))
    if summary.result:
        headline, detail = _quality(summary, summary.result)
        found.append(Figure("Quality", headline, f"{detail} ({effort(summary.result)})"))
    return found


def changes_in_brief(summary: PlanSummary) -> str:
    """How far the work of a replan has come, and how much has changed."""
    replan = summary.problem.replan
    assert replan is not None
    counts = Counter(change.kind for change in summary.changes)
    kept = len(replan.before.schedule) - counts["moved"] - counts["dropped"]
    changed = ", ".join(f"{number:,} {kind}" for kind, number in counts.items()) or "nothing changed"
    text = f"{len(replan.done):,} done, {len(replan.running):,} running, {kept:,} as planned; {changed}."
    if replan.memory.move_price:
        text += f" A move must save {summary.money(replan.memory.move_price)} (--move-price)."
    return text


def _in_parts(total: float, parts: dict[str, float]) -> str:
    """Each part with its words. The first takes up the rounding, so that they add up as they are shown."""
    decimals = decimals_for(total)
    first, *others = parts
    rounded = {name: round(parts[name], decimals) for name in others}
    phrases = []
    for name, value in {first: round(total, decimals) - sum(rounded.values()), **rounded}.items():
        if name == LESS_ENERGY and round(value, decimals) < 0:
            phrases.append(f"less {fixed(-value, decimals)} for more energy")
        else:
            phrases.append(f"{fixed(value, decimals)} {name}")
    return ", ".join(phrases)


def _cost(summary: PlanSummary, states_peak: bool) -> Figure:
    verdict = summary.verdict
    detail = f"for {amount(verdict.kwh, 1)} kWh"
    if summary.has_site:
        detail += ", on top of the site's bill without the machines"
    if states_peak:
        detail += f", with a peak of {amount(verdict.peak_kw, 0)} kW"
        if summary.savings:
            detail += f" (baseline {amount(summary.savings.peak_before_kw, 0)})"
    parts = {f"for {COST_PART_NAMES[key]}": value for key, value in asdict(verdict.cost_parts).items() if value}
    if parts.keys() - {"for energy"}:
        detail += f": {_in_parts(verdict.cost, parts)}"
    if any(violation.rule in UNPRICED_RULES for violation in verdict.violations):
        detail += "; work that is missing, unknown, on a wrong machine or outside the prices is not counted"
    return Figure("Cost", summary.money(verdict.cost), detail)


def _bill(summary: PlanSummary) -> Figure:
    bill = summary.verdict.bill
    charges = summary.instance.demand_charges
    detail = "for the whole site"
    if charges:
        detail += f": {_in_parts(bill.total, {'for energy': bill.energy, 'for demand charges': bill.demand})}"
    if paid_kw := {charge.paid_kw for charge in charges if charge.paid_kw}:
        paid = f"{amount(paid_kw.pop(), 0)} kW" if len(paid_kw) == 1 else "peaks"
        detail += f", besides the {paid} already paid for"
    return Figure("Bill", summary.money(bill.total), detail)


def _saving(summary: PlanSummary, saving: Savings) -> Figure:
    instance = summary.instance
    saves_energy = any(rule in instance.rules for rule in ENERGY_SAVING_RULES)
    parts = {"by timing": saving.timing, LESS_ENERGY if saves_energy else "by choice of machine": saving.machine_choice}
    beside_energy = {key: value for key, value in asdict(saving.parts).items() if value and key != "energy"}
    parts |= {f"on {COST_PART_NAMES[key]}": value for key, value in beside_energy.items()}
    in_parts = _in_parts(saving.total, parts)
    if saving.total < 0:
        detail = f"against the baseline, which costs {summary.money(-saving.total)} less"
        return Figure("Saves", "Nothing", f"{detail}: {in_parts}" if beside_energy else detail)

    headline = summary.money(saving.total)
    detail = f"against the baseline: {in_parts}"
    baseline_bill = saving.baseline.verdict.bill.total
    # A percentage means something only of a bill that is positive, and larger than the saving.
    if not 0 < saving.bill <= baseline_bill:
        return Figure("Saves", headline, detail)
    share = percent(saving.bill / baseline_bill)
    has_penalties = bool(beside_energy.keys() - {"demand"})
    if has_penalties:
        return Figure("Saves", headline, f"{detail}; the bill falls by {share}")
    if summary.has_site:
        whole_bill = "of the whole bill"
        if instance.demand_charges and instance.horizon < SHORTEST_MONTH_MINUTES:
            # So that a week's saving on a month's peak is not multiplied by four.
            whole_bill += f" ({duration(instance.horizon)} of energy, but the demand charges of a whole billing period)"
        detail = f"{whole_bill}, {detail}"
    return Figure("Saves", f"{headline} ({share})", detail)


def _baseline(summary: PlanSummary, baseline: Baseline) -> Figure:
    """Its finish is stated, as finishing later is the price of most savings."""
    finish = moment(summary.instance, summary.finish_of(baseline.schedule))
    detail = f"for a plan that ignores prices and ends at {finish}: {baseline.description}"
    if summary.has_site:
        detail = f"in a bill of {summary.money(baseline.verdict.bill.total)}, {detail}"
    return Figure("Baseline", summary.money(baseline.verdict.cost), detail)


def _peaks(summary: PlanSummary) -> list[Figure]:
    """Empty where the machines are the whole site and the plan does not raise their peak."""
    bill = summary.verdict.bill
    saving = summary.savings
    baseline_peaks = saving.baseline.verdict.bill.peaks if saving else (None,) * len(bill.peaks)
    billed = [(peak, before) for peak, before in zip(bill.peaks, baseline_peaks, strict=True) if peak.interval]
    if billed:
        dearest = sorted(billed, key=lambda pair: -pair[0].cost)[:MOST_PEAKS]
        return [_billed_peak(summary, peak, before) for peak, before in dearest]
    headline = f"{amount(bill.peak_kw, 0)} kW"
    if saving and not summary.instance.demand_charges and saving.peak_after_kw > saving.peak_before_kw:
        detail = f"is above the baseline's {amount(saving.peak_before_kw, 0)} kW"
        if saving.break_even_price is not None:
            detail += f": at a demand charge of {summary.money(saving.break_even_price)} per kW the saving is gone"
        return [Figure("Peak", headline, f"{detail}. If you pay for peaks, give --demand-charge", is_warning=True)]
    if summary.has_site:
        baseline = f" (baseline {amount(saving.peak_before_kw, 0)} kW)" if saving else ""
        return [Figure("Peak", headline, f"from the grid{baseline}")]
    return []


def _billed_peak(summary: PlanSummary, peak: BilledPeak, before: BilledPeak | None) -> Figure:
    charge = peak.charge
    detail = "from the grid"
    if peak.kw and peak.interval:
        detail = f"over {duration(charge.interval_minutes)} from {moment(summary.instance, peak.interval[0])}"
    if before:
        detail += f" (baseline {amount(before.kw, 0)} kW)"
    name = f"{charge.name}: " if charge.name else ""
    detail += f"; {name}{summary.money(charge.price)} per kW"
    if charge.paid_kw:
        detail += f" above the {amount(charge.paid_kw, 0)} kW already paid for"
    return Figure("Peak", f"{amount(peak.kw, 0)} kW", detail)


def _estimate(summary: PlanSummary, since: int) -> Figure:
    jobs = sum(map(summary.is_estimated, summary.work))
    effect = f"the cost of {count(jobs, 'job')} rests on the estimate" if jobs else "no job runs then"
    detail = f"of prices, from {moment(summary.instance, since)} on, are not known yet; {effect}"
    return Figure("Estimate", duration(summary.instance.horizon - since), detail, is_warning=True)


def _quality(summary: PlanSummary, result: Result) -> tuple[str, str]:
    """How near the plan is proved to be to the cheapest, as a headline and its detail."""
    is_estimate = summary.estimated_from is not None
    if result.status == "optimal":
        prices = "the estimated prices and these rules" if is_estimate else "these prices and rules"
        return "Proved optimal", f"under {prices}: no plan costs less"
    if result.cost is None or result.lower_bound is None or result.gap is None:
        return "Valid", "but with no proved bound: a cheaper plan may exist"
    distance = summary.money(result.cost - result.lower_bound)
    bound = f"no plan costs less than {summary.money(result.lower_bound)}"
    if is_estimate:
        bound += " at the estimated prices"
    if _has_netted_out(summary):
        return f"Within {distance}", f"of the cheapest possible, on a bill that nets to about zero: {bound}"
    if result.gap >= 1:
        return f"Within {distance}", f"of the cheapest possible: {bound}"
    return f"Within {percent(result.gap)}", f"of the cheapest possible, or {distance}: {bound}"


def _has_netted_out(summary: PlanSummary) -> bool:
    periods = summary.instance.periods
    typical_price = sum(abs(period.price) * period.minutes for period in periods) / summary.instance.horizon
    is_small = abs(summary.verdict.cost) < NETTED_SHARE * typical_price * summary.verdict.kwh
    return is_small and any(period.price < 0 for period in periods)
