"""A whole problem from its files: the jobs, their prices, the rules, the site's bill, and any previous plan.

The readers of tables, prices and plans are imported where they are used, so that `import cpsched` and `--help` stay
quick.
"""

import os
import warnings
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from math import lcm
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from cpsched.formats.instance_file import instance_from_json
from cpsched.formats.remarks import Remarks, gathering_remarks
from cpsched.formats.storage import FilePath, at_place, json_text, parse_json, read_bytes
from cpsched.formats.values import Cell, TimeAxis
from cpsched.formats.values.clock import minute_of
from cpsched.model import InputError, Instance, Period, Tariff, describe_minute, limits
from cpsched.model.doubts import doubts
from cpsched.model.requirements import shown
from cpsched.model.validation import overlong_job, refuse_overlong_jobs, validate
from cpsched.settings import DECLARED, Panel, Settings

if TYPE_CHECKING:
    from cpsched.formats.jobs import JobTable, JobWorkbook
    from cpsched.formats.prices import PriceReading
    from cpsched.formats.site import Site
    from cpsched.planning.replan import Replan

Purpose = Literal["solve", "check", "backtest"]
"""Only a solve starts now by default. In a backtest's table, which is one round of many, `Fri 18:00` is the first."""

_RELATIVE_TO_TODAY = ("now", "today", "tomorrow")
_SITE_SETTINGS = {"base_kw": "site_load", "solar_kw": "solar", "export_price": "export_price"}
"""What a period says about the site, and the setting that replaces it."""


@dataclass(frozen=True)
class Problem:
    """An instance, with what else its files say and what is needed to read it again."""

    instance: Instance
    path: Path = Path()
    """Of the job table or instance file."""
    settings: Settings = field(default_factory=Settings)
    """They give the same problem on any later day: `now` and `tomorrow` have become dates."""
    replan: "Replan | None" = None
    estimated_from: int | None = None
    """The minute from which prices are estimated."""
    notes: tuple[str, ...] = ()
    """How the files were read."""
    warnings: tuple[str, ...] = ()
    """What was assumed. They name files without their folders, so that they can go into a plan."""
    confidential_warnings: tuple[str, ...] = ()
    other_columns: Mapping[str, Mapping[str, Cell]] = field(default_factory=dict)
    """By job and header: what planning does not use."""
    orders: Mapping[str, str] = field(default_factory=dict)
    """Of each job that is an operation."""
    whole_span: Instance | None = None
    """The instance before `--finish-by` cut it, if that was given."""
    continue_rules: Callable[[Instance, int], Instance] = lambda longer, from_minute: longer
    """Lays the repeating rules over an instance from a minute on."""

    def extended(self, minutes: int) -> Instance:
        """That much longer, at the last price, with its repeating rules laid over the added time."""
        instance = self.whole_span or self.instance
        if not minutes:
            return instance
        longer = replace(instance, periods=(*instance.periods, replace(instance.periods[-1], minutes=minutes)))
        return self.continue_rules(longer, instance.horizon)


def read(path: FilePath, prices: FilePath | Sequence[FilePath] | None = None, **flags: object) -> Instance:
    """Read an instance file, or a job table with its `prices`, as `cpsched solve` does.

    Each keyword is the flag of that name, and a list stands for a repeated flag. Bad input raises `InputError`; what
    had to be assumed is a `UserWarning`.
    """
    problem = read_problem(path, Settings.of({"prices": prices, **flags}))
    for warning in (*problem.warnings, *problem.confidential_warnings):
        warnings.warn(warning, stacklevel=2)
    return problem.instance


def read_problem(
    path: FilePath, settings: Settings, purpose: Purpose = "solve", *, is_checked: bool = False
) -> Problem:
    """The kind of file is told from its content. One InputError asks every question that the files leave open.

    With `is_checked`, the previous plan is itself a replan, and the problem is the one that it was made for.
    """
    with gathering_remarks() as remarks:
        problem = _assemble(Path(path), settings, purpose, is_checked, remarks)
    files = [os.fspath(path), *settings.files()]
    shareable = dict.fromkeys(_without_folders(warning, files) for warning in remarks.warnings)
    return replace(problem, warnings=tuple(shareable), confidential_warnings=tuple(remarks.confidential))


def _assemble(path: Path, settings: Settings, purpose: Purpose, is_checked: bool, remarks: Remarks) -> Problem:
    from cpsched.formats.rules import with_rules, with_rules_extended

    content = read_bytes(path)
    with at_place(path):
        text = json_text(content)
    book = table = None
    prices: PriceReading | None
    if text is None:
        stated, prices, book, table = _from_table(content, path, settings, purpose, remarks)
    else:
        stated, prices = _from_instance_file(text, path, settings, purpose, remarks)
    rule_sheets = book.rule_sheets if book else ()
    axis = TimeAxis(
        stated.start, stated.horizon, settings.date_order, zone_in_doubt=bool(prices and prices.zone_in_doubt)
    )
    instance = with_rules(stated, rule_sheets, settings, axis, remarks)
    replan = None
    if prices or settings.previous or any(DECLARED[name].panel == Panel.BILL for name in settings.given()):
        from cpsched.formats.site import read_site

        site = read_site(instance, settings, prices, remarks, book.site_sheets if book else None)
        instance = site.instance
        if settings.previous:
            replan = _replan(site, settings, table.statuses if table else {}, is_checked, remarks)
            instance = replan.instance
        if purpose != "backtest":
            site.ask_for_peak_so_far(replan.unknown_peaks if replan else site.unknown_peaks, remarks)
    if settings.move_price is not None and not replan:
        remarks.warn("--move-price has no effect without --previous")
    if book or prices or instance != stated:
        with at_place(path):
            validate(instance)
    notes = [*(table.reading if table else ()), *([_described(prices)] if prices else ())]
    return Problem(
        _finishing_by(instance, settings, remarks),
        path,
        _with_fixed_dates(settings, instance),
        replan,
        estimated_from=prices.estimated_from if prices else None,
        notes=tuple(notes),
        other_columns=table.other_columns if table else {},
        orders=table.orders if table else {},
        whole_span=instance if settings.finish_by is not None else None,
        continue_rules=lambda longer, minute: with_rules_extended(
            longer, minute, rule_sheets, settings, replace(axis, horizon=longer.horizon)
        ),
    )


def _replan(
    site: "Site", settings: Settings, statuses: Mapping[str, str], is_checked: bool, remarks: Remarks
) -> "Replan":
    """Prices from a file begin at `--start` already. An instance file's own periods are cut there."""
    from cpsched.planning.replan import read_replan

    start_minute = 0 if settings.prices else None
    if settings.start is not None and not settings.prices:
        start_minute = _start_minute(site.instance, settings)
    return read_replan(
        site.instance,
        settings,
        statuses,
        remarks,
        start_minute=start_minute,
        unknown_peaks=site.unknown_peaks,
        is_checked=is_checked,
    )


def _from_table(
    content: bytes, path: Path, settings: Settings, purpose: Purpose, remarks: Remarks
) -> tuple[Instance, "PriceReading", "JobWorkbook", "JobTable"]:
    from cpsched.formats.jobs import JobWorkbook

    book = JobWorkbook(content, str(path), settings, remarks)
    if not settings.prices:
        raise InputError(f"{path}: a job table holds no prices; give a price file with --prices")
    prices = _read_prices(settings, purpose, remarks)
    tariff, is_replan = prices.tariff, bool(settings.previous)
    axis = TimeAxis(tariff.start, _length(tariff), settings.date_order, purpose == "backtest", prices.zone_in_doubt)
    table = book.read(axis, is_replan)
    instance = Instance(tariff.periods, table.machines, table.jobs, start=tariff.start, currency=tariff.currency)
    if not is_replan and (job := overlong_job(instance)):
        with at_place(table.places[job.name]):
            refuse_overlong_jobs(instance)
    return instance, prices, book, table


def _read_prices(settings: Settings, purpose: Purpose, remarks: Remarks) -> "PriceReading":
    from cpsched.formats.prices import read_prices

    reading = read_prices(settings.prices, settings, remarks, from_now=purpose == "solve")
    if _length(reading.tariff) > limits.MAX_HORIZON_MINUTES:
        most = f"the limit of {limits.MAX_HORIZON_MINUTES // 1440} days"
        raise InputError(f"{reading.source}: the prices span more than {most}; pick a part with --start and --end")
    return reading


def _length(tariff: Tariff) -> int:
    return sum(period.minutes for period in tariff.periods)


def _described(prices: "PriceReading") -> str:
    span = Instance(prices.tariff.periods, (), (), start=prices.start)
    read_as = ", ".join(filter(None, (prices.layout, prices.area, prices.unit)))
    times = f"{prices.start:%Y-%m-%d %H:%M} to {span.clock(span.horizon):%Y-%m-%d %H:%M %Z}"
    return f"{prices.source}: {read_as}, {times.strip()}"


def _from_instance_file(
    text: str, path: Path, settings: Settings, purpose: Purpose, remarks: Remarks
) -> tuple[Instance, "PriceReading | None"]:
    from cpsched.formats.rules import with_job_flags

    with at_place(path):
        instance = instance_from_json(parse_json(text))
    instance = with_job_flags(instance, settings)
    for doubt in doubts(instance):
        remarks.warn(f"{path}: {doubt}")
    table_flags = [DECLARED[name].flag for name in settings.given() if DECLARED[name].panel == Panel.TABLE]
    table_flags += [f"--column {shown(mapping)}" for mapping in settings.column_mappings]
    for flag in table_flags:
        remarks.warn(f"{flag} has no effect, as it is about a job table and {path} is an instance file")
    prices = None
    if settings.prices:
        prices = _read_prices(settings, purpose, remarks)
        instance = _at_prices(instance, path, prices.tariff, settings, remarks)
    else:
        _refuse_price_settings(settings)
        if settings.start is not None and settings.previous is None:
            instance = instance.starting_at(_start_minute(instance, settings))
    if settings.previous is None:
        with at_place(path):
            refuse_overlong_jobs(instance)
    return instance, prices


def _refuse_price_settings(settings: Settings) -> None:
    """`--start` also applies to an instance file's own periods, and `--estimate` to a meter export."""
    spared = ["start", "estimate"] if settings.site_load or settings.solar else ["start"]
    given = [name for name in settings.given() if DECLARED[name].panel == Panel.PRICES and name not in spared]
    if settings.price_column:
        given.append("column")
    if given:
        flag = DECLARED[given[0]].flag
        raise InputError(f"{flag} says how to read a price file; give that file with --prices, or drop {flag}")


def _start_minute(instance: Instance, settings: Settings) -> int:
    """The minute of an instance file's own periods that `--start` names."""
    assert settings.start is not None
    with at_place("--start"):
        word = settings.start.strip().lower()
        # Without a clock, a replan's --start is the minutes that have passed.
        if instance.start is None and (settings.previous is None or word in _RELATIVE_TO_TODAY):
            raise InputError("the instance has no start; add the key start to it, or give dated prices with --prices")
        now = datetime.now(instance.start.tzinfo if instance.start else None)
        if word == "now" and instance.start:
            minute = minute_of(now + timedelta(seconds=30), instance.start)
        else:
            days = {"today": now.date(), "tomorrow": now.date() + timedelta(days=1)}
            axis = TimeAxis(instance.start, instance.horizon, settings.date_order)
            minute = axis.minute(str(days.get(word, settings.start)))
        if not 0 <= minute < instance.horizon:
            raise InputError(f"{shown(settings.start)} lies outside the instance's periods, {_span(instance)}")
    return minute


def _span(instance: Instance) -> str:
    return f"{describe_minute(instance, 0)} to {describe_minute(instance, instance.horizon)}"


def _at_prices(instance: Instance, path: Path, tariff: Tariff, settings: Settings, remarks: Remarks) -> Instance:
    """An instance file over the span of other prices. Its dates and its site's load stay where they are on the clock.

    If it has no `start`, its minutes count from the start of the prices.
    """
    assert tariff.start is not None
    length = _length(tariff)
    offset = 0
    if instance.start:
        written = instance.start if tariff.start.tzinfo else instance.start.replace(tzinfo=None)
        offset = -minute_of(written, tariff.start)
    if offset < 0 and "committed" in instance.rules:
        begins = f"its work under way begins at {describe_minute(instance, 0)}, after the prices do"
        remarks.ask(f"{path}: {begins}; give a --start that is no earlier")
    if offset < 0 or offset + length > instance.horizon:
        _remark_on_other_span(instance, path, settings, remarks)
    periods = _with_site_of(instance, offset, tariff.periods)
    moved = _counted_from(offset, instance, length)
    return replace(moved, periods=periods, start=tariff.start, currency=tariff.currency or instance.currency)


def _remark_on_other_span(instance: Instance, path: Path, settings: Settings, remarks: Remarks) -> None:
    """The prices reach beyond the file's own periods, where it may have nothing to say."""
    beyond = f"{path}: the prices reach beyond its own periods, {_span(instance)}"
    for key, name in _SITE_SETTINGS.items():
        varies = len({getattr(period, key) for period in instance.periods}) > 1
        if varies and getattr(settings, name) is None:
            remedy = f"give it with {DECLARED[name].flag}, or plan within them with --start and --end"
            remarks.ask(f"{beyond}, and its {key} is not known there; {remedy}")
    spans = [instance.setup_windows, *(machine.unavailable for machine in instance.machines)]
    spans += [charge.spans for charge in instance.demand_charges]
    if instance.start and (any(spans) or any(job.dates or job.planned for job in instance.jobs)):
        remarks.warn(f"{beyond}. Its dates and spans stay where they are on the clock, and do not repeat")


def _with_site_of(instance: Instance, offset: int, priced: tuple[Period, ...]) -> tuple[Period, ...]:
    """Periods that begin at minute `offset` of the instance, with its load, solar output and export prices."""
    if _SITE_SETTINGS.keys().isdisjoint(instance.rules):
        return priced
    price_edges = list(accumulate((period.minutes for period in priced), initial=offset))
    own_edges = instance.boundaries[1:-1]
    edges = sorted({*price_edges, *(edge for edge in own_edges if offset < edge < price_edges[-1])})
    periods = []
    for start, end in pairwise(edges):
        own = instance.periods[bisect_right(own_edges, start)]
        price = priced[bisect_right(price_edges, start) - 1].price
        periods.append(replace(own, minutes=end - start, price=price))
    return tuple(periods)


def _counted_from(offset: int, instance: Instance, length: int) -> Instance:
    """The rules and dates over `length` minutes from `offset`, which may be negative. Periods and start are void."""
    # `starting_at` cuts time off and never adds any. So first step back, by whole meter intervals to keep their grid.
    grid = lcm(*(charge.interval_minutes for charge in instance.demand_charges if charge.spans is None))
    back = min(offset // grid * grid, 0)
    covering = (Period(max(offset, 0) + length, 0.0),)
    earlier = replace(instance, periods=covering, start=None).starting_at(back)
    return replace(earlier, periods=(Period(offset - back + length, 0.0),)).starting_at(offset - back)


def _finishing_by(instance: Instance, settings: Settings, remarks: Remarks) -> Instance:
    text = settings.finish_by
    if text is None:
        return instance
    with at_place("--finish-by"):
        minute = TimeAxis(instance.start, instance.horizon, settings.date_order).minute(text, ends=True)
        if minute <= 0:
            start = describe_minute(instance, 0)
            raise InputError(f"{shown(text)} is not after the plan's start, {start}; give a later time")
    if minute > instance.horizon:
        last = describe_minute(instance, instance.horizon)
        remarks.warn(f"--finish-by {text} lies beyond the last price, so all work ends by {last}")
    return instance.finishing_by(minute)


def _with_fixed_dates(settings: Settings, instance: Instance) -> Settings:
    """So that a plan is checked tomorrow over the span that it was made for today."""
    start = instance.clock(0)
    end = instance.clock(instance.horizon)
    if start and (settings.prices or (settings.start or "").strip().lower() in _RELATIVE_TO_TODAY):
        settings = replace(settings, start=start.isoformat())
    if end and (settings.end or "").strip().lower() in _RELATIVE_TO_TODAY:
        settings = replace(settings, end=end.isoformat())
    return settings


def _without_folders(warning: str, files: Sequence[str]) -> str:
    """Each file by its name alone, in any of the spellings that a reader may have given its path."""
    for file in sorted(files, key=len, reverse=True):
        name = Path(file).name
        if name and name != file:
            warning = warning.replace(shown(file), shown(name)).replace(file, name).replace(str(Path(file)), name)
    return warning
