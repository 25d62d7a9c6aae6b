"""A whole problem: an instance file or a job table, with its prices and its rules.

The readers of tables, prices and previous plans are imported where they are used: an instance file needs none.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from cpsched.formats.instance_file import instance_from_json
from cpsched.formats.prices import PriceReading
from cpsched.formats.remarks import Remarks, gathering_remarks
from cpsched.formats.rules.gathered import GatheredRules
from cpsched.formats.rules.late_price import late_price_warnings, with_late_price
from cpsched.formats.rules.query import gather_flags, has_setups, without_effect
from cpsched.formats.site import with_site
from cpsched.formats.sources import Record, Sources, map_paths
from cpsched.formats.storage import at_place, json_text, parse_json, read_bytes
from cpsched.formats.tables.cells import parse_all_sheets
from cpsched.formats.values.cell import Cell
from cpsched.formats.values.moments import TimeAxis
from cpsched.model import InputError, Instance, limits
from cpsched.model.doubts import doubts
from cpsched.model.requirements import shown
from cpsched.model.validation import overlong_job, refuse_overlong_jobs, validate

if TYPE_CHECKING:
    from cpsched.formats.jobs.status import Status
    from cpsched.formats.jobs.table import JobTable
    from cpsched.formats.jobs.workbook import JobWorkbook
    from cpsched.formats.previous.replan import Replan

__all__ = ["Problem", "Sources", "map_paths", "read_problem"]

_OF_PERIODS = ("base_kw", "solar_kw", "export_price")


@dataclass(frozen=True)
class Problem:
    instance: Instance
    prices: PriceReading | None
    warnings: tuple[str, ...]
    replan: "Replan | None" = None
    flags: Record = field(default_factory=dict)
    """From which the same problem can be read again."""
    input_paths: tuple[Path, ...] = ()
    gather_rules: Callable[[TimeAxis], GatheredRules] | None = None
    """Those of its sheets and flags, over any span."""
    reading: tuple[str, ...] = ()
    """How the job table was read."""
    other_columns: Mapping[str, Mapping[str, Cell]] = field(default_factory=dict)
    """By job and header: what planning does not use."""
    orders: Mapping[str, str] = field(default_factory=dict)
    """Of each job that is an operation."""
    statuses: Mapping[str, "Status"] = field(default_factory=dict)
    """By job, where the table says. It has the jobs that were left out too."""

    @property
    def estimated_from(self) -> int | None:
        return self.prices.estimated_from if self.prices else None

    def extended(self, minutes: int) -> Instance:
        """That much longer, at the last price, with its repeating rules laid over the added time."""
        instance = self.instance
        longer = replace(instance, periods=(*instance.periods, replace(instance.periods[-1], minutes=minutes)))
        if self.gather_rules is None or not minutes:
            return longer if minutes else instance
        return self.gather_rules(TimeAxis(longer.start, longer.horizon)).continued_in(longer, instance.horizon)


def read_problem(sources: Sources) -> Problem:
    """The kind of file is told from its content. Prices, if given, replace those of an instance file."""
    with gathering_remarks() as remarks:
        return _read_problem(sources, remarks)


def _read_problem(sources: Sources, warnings: Remarks) -> Problem:
    content = read_bytes(sources.path)
    with at_place(sources.path):
        text = json_text(content)
    warnings += [f"--column {shown(name)} is dropped for a later one" for name in sources.table_query.dropped_columns]
    book, table = None, None
    prices: PriceReading | None
    if text is None:
        stated, prices, book, table = _from_table(content, sources, warnings)
    else:
        stated, prices = _from_instance_file(text, sources, warnings)
    gather = partial(_gather_rules, book, sources, [machine.name for machine in stated.machines])
    rules = gather(warnings, TimeAxis(stated.start, stated.horizon))
    instance = replace(rules.applied_to(stated), setup_mode=sources.setup_mode or stated.setup_mode)
    warnings += without_effect(sources.rule_query, rules, instance)
    warnings += _other_flags_without_effect(sources, instance, book)
    instance = with_site(instance, sources.site_query, prices, sources.price_query, warnings)
    statuses = table.statuses if table else {}
    if replan := _replan(instance, sources, statuses, bool(prices), warnings):
        instance = replan.instance
    if book or prices or instance != stated:
        with at_place(sources.path):
            validate(instance)
    flags = sources.record()
    if flags.get("start", "").strip().lower() in ("now", "today", "tomorrow") and instance.start:
        flags["start"] = instance.start.isoformat()
    problem = Problem(instance, prices, (), replan, flags, sources.paths(), partial(gather, Remarks()))
    if book and table:
        warnings += book.sheet_warnings(gives_the_site=Path(sources.path) in sources.paths()[1:])
        reading, columns = book.described(stated, table), book.other_columns(table)
        problem = replace(problem, reading=reading, other_columns=columns, orders=table.orders, statuses=statuses)
    return replace(problem, warnings=tuple(dict.fromkeys(warnings)))


def _replan(
    instance: Instance, sources: Sources, statuses: Mapping[str, "Status"], has_prices: bool, warnings: list[str]
) -> "Replan | None":
    query, peaks = sources.replan_query, sources.site_query.peak_so_far or ()
    if query.previous is None:
        if query.move_price is not None:
            warnings.append("--move-price has no effect without --previous")
        return None
    from cpsched.formats.previous.reader import replan_from

    return replan_from(instance, query, statuses, sources.price_query, has_prices, peaks, warnings)


def _gather_rules(
    book: "JobWorkbook | None", sources: Sources, machines: list[str], warnings: list[str], axis: TimeAxis
) -> GatheredRules:
    rules = GatheredRules(machines, replace(axis, date_order=sources.price_query.order), warnings)
    if book:
        book.gather_rules(rules)
    gather_flags(sources.rule_query, rules)
    return rules


def _other_flags_without_effect(sources: Sources, instance: Instance, book: "JobWorkbook | None") -> Iterator[str]:
    query = sources.table_query
    if book:
        yield from query.unapplied(book.meanings)
    elif query.quantity_means or query.mappings:
        flag = "--quantity-means" if query.quantity_means else f"--column {shown(query.mappings[0])}"
        yield f"{flag} has no effect, as it is about a job table and {sources.path} is an instance file"
    if (price := sources.rule_query.late_price_per_hour) is not None:
        yield from late_price_warnings(instance, price)
    if sources.setup_mode == "disjointed" and not has_setups(instance):
        yield "--setup-mode has no effect, as no job has a setup"


def _read_prices(sources: Sources, warnings: list[str]) -> PriceReading:
    from cpsched.formats.prices import read_prices

    assert sources.prices
    reading = read_prices(sources.prices, sources.price_query)
    if sum(period.minutes for period in reading.tariff.periods) > limits.MAX_HORIZON_MINUTES:
        most = f"the limit of {limits.MAX_HORIZON_MINUTES // 1440} days"
        raise InputError(f"{reading.source}: the prices span more than {most}; pick a part with --start and --end")
    warnings += [f"{reading.source}: {warning}" for warning in reading.warnings]
    return reading


def _from_instance_file(text: str, sources: Sources, warnings: list[str]) -> tuple[Instance, PriceReading | None]:
    path, prices, query = sources.path, None, sources.rule_query
    with at_place(path):
        instance = instance_from_json(parse_json(text))
    if (price := query.late_price_per_hour) is not None:
        instance = with_late_price(instance, price)
    if query.may_pause:
        instance = replace(instance, jobs=tuple(replace(job, may_pause=True) for job in instance.jobs))
    warnings += [f"{path}: {doubt}" for doubt in doubts(instance)]
    if not sources.prices:
        _refuse_price_flags(sources)
    else:
        prices = _read_prices(sources, warnings)
        tariff = prices.tariff
        if sources.replan_query.previous:
            from cpsched.formats.previous.reader import counted_from

            instance = counted_from(instance, tariff)
        if instance.start not in (None, tariff.start) and _has_timed_rules(instance):
            warnings.append(f"{path}: the minutes of its rules now count from the start of {prices.source}")
        if lost := [key for key in _OF_PERIODS if key in instance.rules]:
            remedy = "give them again with --site-load, --solar and --export-price"
            warnings.append(f"{path}: --prices replaces its periods, and with them {', '.join(lost)}; {remedy}")
        instance = replace(instance, periods=tariff.periods, start=tariff.start, currency=tariff.currency)
    if not sources.replan_query.previous:
        with at_place(path):
            refuse_overlong_jobs(instance)
    return instance, prices


def _has_timed_rules(instance: Instance) -> bool:
    spans = (
        instance.setup_windows,
        *(m.unavailable for m in instance.machines),
        *(c.spans for c in instance.demand_charges),
    )
    return any(spans) or any(job.dates or job.planned for job in instance.jobs)


def _refuse_price_flags(sources: Sources) -> None:
    """Those are spared that also apply to the dates of rules, to a replan or to a meter export."""
    site = sources.site_query
    spared = {"date_order": True, "start": sources.replan_query.previous, "estimate": site.site_load or site.solar}
    for name, value in vars(sources.price_query).items():
        if value and not spared.get(name):
            raise InputError(f"--{name} says how to read a price file; give that file with --prices, or drop --{name}")


def _from_table(
    content: bytes, sources: Sources, warnings: list[str]
) -> tuple[Instance, PriceReading, "JobWorkbook", "JobTable"]:
    from cpsched.formats.jobs.table import JobDefaults
    from cpsched.formats.jobs.workbook import JobWorkbook

    book = JobWorkbook(parse_all_sheets(content, str(sources.path)), sources.table_query.meanings(warnings), warnings)
    if not sources.prices:
        raise InputError(f"{sources.path}: a job table holds no prices; give a price file with --prices")
    prices = _read_prices(sources, warnings)
    tariff, rules, is_replan = prices.tariff, sources.rule_query, bool(sources.replan_query.previous)
    horizon = sum(period.minutes for period in tariff.periods)
    axis = TimeAxis(tariff.start, horizon, sources.price_query.order, sources.first_weekday)
    defaults = JobDefaults(sources.table_query.quantity_means, rules.late_price_per_hour, rules.may_pause, is_replan)
    table, machines = book.read(defaults, axis)
    instance = Instance(tariff.periods, tuple(machines), table.jobs, start=tariff.start, currency=tariff.currency)
    if not is_replan and (job := overlong_job(instance)):
        with at_place(book.table.sheet.place(table.rows.table.rows[table.indices[job.name][0]])):
            refuse_overlong_jobs(instance)
    return instance, prices, book, table
