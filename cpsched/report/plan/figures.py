"""A plan's summary in a planner's words, for the terminal, the page and the workbook alike."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime
from importlib.metadata import version

from cpsched.model import Result, Skipped
from cpsched.planning.outcome import late_orders
from cpsched.planning.problem import Later
from cpsched.planning.savings import Baseline
from cpsched.report.layout import Figure
from cpsched.report.plan.summary import PlanSummary
from cpsched.report.savings import late_figures, raised_peak, saving_figures
from cpsched.report.wording import amount, count, decimals_for, duration, effort, fixed, moment, percent, some, when

NETTED_SHARE = 0.05
"""A bill below this share of what its energy would cost with every price made positive has netted to about zero."""
UNPRICED_RULES = ("job", "quantity", "machine", "horizon")
"""A plan that breaks one of these may have work that cannot be priced."""
COST_PART_NAMES = {
    "energy": "energy",
    "demand": "raising the peak",
    "operating": "wages, setups and runs",
    "late": "lateness",
    "moved": "moves",
    "skipped": "jobs left out",
}


def title(summary: PlanSummary) -> str:
    return f"Plan for {summary.instance.name}" if summary.instance.name else "Plan"


def edition(summary: PlanSummary) -> str:
    """Tells today's printout from yesterday's. Each replan is a new version."""
    start = summary.instance.start
    made = datetime.now(start.tzinfo if start else None)
    return f"Version {summary.problem.version}, made {made:%a %d %b %Y %H:%M} with cpsched {version('cpsched')}"


def whole_summary(summary: PlanSummary) -> list[Figure]:
    return [*misses(summary), extent(summary), *figures(summary)]


def misses(summary: PlanSummary) -> list[Figure]:
    """What does not fit, is late or is left out, which heads every summary."""
    found = []
    if overflow := [work for work in summary.problem.later if work.is_overflow]:
        found.append(_jobs_figure("Overflow", overflow, "with no room before the due date", is_warning=True))
    if summary.verdict.valid:
        late = late_orders(summary.problem, summary.solution.schedule)
        found += late_figures(late, summary.savings.baseline if summary.savings else None)
    if skipped := summary.verdict.skipped:
        found.append(_jobs_figure("Left out", skipped, "in neither the bill nor the saving", is_warning=True))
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
    """What follows the misses and the extent: first those with a headline, then the small print."""
    saving = summary.savings
    found = saving_figures(saving, summary.period, summary.instance.currency) if saving else []
    if not (saving and saving.peaks):
        found += _unpriced_peak(summary)
    if margin_kw := summary.margin_kw:
        why = "the scatter of the site's estimated load" if summary.problem.settings.peak_margin is None else "safety"
        found.append(Figure("Margin", f"{amount(margin_kw, 0)} kW", f"planned on top of the peak, for {why}"))
    if waiting := [work for work in summary.problem.later if not work.is_overflow]:
        found.append(_jobs_figure("Later", waiting, "left for a later plan"))
    if broken := summary.problem.breakdowns:
        until = some([f"{machine} until {moment(summary.instance, minute)}" for machine, minute in broken.items()])
        found.append(Figure("Broken", count(len(broken), "machine"), f"out of use: {until}"))
    if summary.estimated_from is not None:
        found.append(_estimate(summary, summary.estimated_from))
    if summary.compared_with:
        found.append(_baseline(summary, summary.compared_with))
    if summary.instance.has_site:
        found.append(_bill(summary))
    if not saving or saving.plan.costs.energy != summary.verdict.cost:
        found.append(_cost(summary))
    if summary.result:
        found += _quality(summary, summary.result)
    return sorted(found, key=lambda figure: not figure.headline)


def changes_in_brief(summary: PlanSummary) -> str:
    """How far the work of a replan has come, and how much has changed."""
    replan = summary.problem.replan
    assert replan is not None
    counts = Counter(change.kind for change in summary.changes)
    kept = len(replan.before.schedule) - sum(change.before is not None for change in summary.changes)
    changed = ", ".join(f"{number:,} {kind}" for kind, number in counts.items()) or "nothing changed"
    text = f"{len(replan.done):,} done, {len(replan.running):,} running, {kept:,} as planned; {changed}."
    if replan.memory.move_price:
        text += f" A move must save {summary.money(replan.memory.move_price)} (--move-price)."
    return text


def _jobs_figure(label: str, work: Sequence[Skipped | Later], detail: str, is_warning: bool = False) -> Figure:
    names = some([one.job if one.quantity == 1 else f"{one.quantity} of {one.job}" for one in work])
    return Figure(label, count(sum(one.quantity for one in work), "job"), f"{detail}: {names}", is_warning)


def _cost(summary: PlanSummary) -> Figure:
    """What a solve minimises. It mixes periods, and prices that only steer, so beside a saving it is small print."""
    verdict = summary.verdict
    total = summary.money(verdict.cost)
    decimals = decimals_for(verdict.cost)
    costs = asdict(verdict.cost_parts)
    others = {
        name: round(costs[key], decimals) for key, name in COST_PART_NAMES.items() if key != "energy" and costs[key]
    }
    # Energy takes up the rounding, so that the parts add up as they are shown.
    parts = {"energy": round(verdict.cost, decimals) - sum(others.values()), **others}
    in_parts = ", ".join(f"{fixed(value, decimals)} for {name}" for name, value in parts.items())
    if summary.savings:
        steering = ". No one is paid for lateness or moves" if costs["late"] or costs["moved"] else ""
        return Figure("Cost", "", f"Plans are ranked by {total}: {in_parts}{steering}")
    detail = f"for {amount(verdict.kwh, 1)} kWh" + (f": {in_parts}" if others else "")
    if any(violation.rule in UNPRICED_RULES for violation in verdict.violations):
        detail += "; work that is missing, unknown, on a wrong machine or outside the prices is not counted"
    return Figure("Cost", total, detail)


def _bill(summary: PlanSummary) -> Figure:
    bill = summary.verdict.bill
    charges = summary.instance.demand_charges
    detail = f"The whole site pays {summary.money(bill.energy)} for {summary.period} of energy"
    if charges:
        detail += f", and {summary.money(bill.demand)} in demand charges for the whole billing period"
    if paid_kw := {charge.paid_kw for charge in charges if charge.paid_kw}:
        paid = f"{amount(paid_kw.pop(), 0)} kW" if len(paid_kw) == 1 else "peaks"
        detail += f", besides the {paid} already paid for"
    dearest = max(bill.peaks, key=lambda peak: peak.cost, default=None)
    if dearest and dearest.cost and dearest.interval:
        start, end = dearest.interval
        detail += f". The peak is the mean over {duration(end - start)} from {moment(summary.instance, start)}"
    return Figure("Bill", "", detail)


def _baseline(summary: PlanSummary, baseline: Baseline) -> Figure:
    """Its finish is stated, as finishing later is the price of most savings."""
    finish = moment(summary.instance, summary.finish_of(baseline.schedule))
    if baseline.kind != "given":
        return Figure("Baseline", "", f"Ignores prices and ends at {finish}: {baseline.description}")
    detail = f"Your plan in {baseline.name}, which ends at {finish}"
    if lacking := len(summary.solution.schedule) - len(baseline.schedule):
        detail += f". The figures above leave out the {count(lacking, 'job')} that it does not run within these prices"
    return Figure("Baseline", "", detail)


def _unpriced_peak(summary: PlanSummary) -> list[Figure]:
    """The highest import in any minute, where no saving on a demand charge speaks of it."""
    detail = "from the grid" if summary.instance.has_site else "for all machines"
    if saving := summary.savings:
        price = saving.break_even_price
        remark = "" if price is None else f": at a demand charge of {summary.money(price)} per kW the saving is gone"
        if not summary.instance.demand_charges and (raised := raised_peak(saving, remark)):
            return raised
        detail += f", against the baseline's {amount(saving.baseline.peak_kw, 0)}"
    return [Figure("Peak", f"{amount(summary.verdict.bill.peak_kw, 0)} kW", detail)]


def _estimate(summary: PlanSummary, since: int) -> Figure:
    jobs = sum(map(summary.is_estimated, summary.work))
    effect = f"the cost of {count(jobs, 'job')} rests on the estimate" if jobs else "no job runs then"
    detail = f"of prices, from {moment(summary.instance, since)} on, are not known yet; {effect}"
    return Figure("Estimate", duration(summary.instance.horizon - since), detail, is_warning=True)


def _quality(summary: PlanSummary, result: Result) -> list[Figure]:
    """How near the plan is proved to be to the cheapest."""
    rivals = "plan for these jobs" if summary.problem.later else "plan"
    if summary.margin_kw:
        rivals += " that keeps the margin"
    prices = "the estimated prices and these rules" if summary.estimated_from is not None else "these prices and rules"
    if result.status == "optimal":
        return [Figure("Quality", "Proved optimal", f"under {prices}: no {rivals} costs less ({effort(result)})")]
    if result.cost is None or result.lower_bound is None or result.gap is None:
        return [Figure("Quality", "Valid", f"but with no proved bound: a cheaper plan may exist ({effort(result)})")]
    headline = f"Within {summary.money(result.cost - result.lower_bound)}"
    detail = "of the cheapest possible"
    if _has_netted_out(summary):
        detail += ", on a bill that nets to about zero"
    elif result.gap < 1:
        detail += f", or {percent(result.gap)}"
    if summary.instance.demand_charges:
        is_cut_short = result.interrupted or result.gap >= 1
        detail += "; under a demand charge the gap is mostly the bound's, "
        detail += "but more time may still find a much cheaper plan" if is_cut_short else "not the plan's"
    bound = f"Under {prices}, no {rivals} costs less than {summary.money(result.lower_bound)} ({effort(result)})"
    return [Figure("Quality", headline, detail), Figure("Bound", "", bound)]


def _has_netted_out(summary: PlanSummary) -> bool:
    periods = summary.instance.periods
    typical_price = sum(abs(period.price) * period.minutes for period in periods) / summary.instance.horizon
    is_small = abs(summary.verdict.cost) < NETTED_SHARE * typical_price * summary.verdict.kwh
    return is_small and any(period.price < 0 for period in periods)
