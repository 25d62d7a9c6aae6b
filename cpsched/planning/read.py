"""A whole problem from its files: the jobs, their prices, the rules, the site's bill, and any previous plan.

The readers of tables, prices and plans are imported where they are used, so that `import cpsched` and `--help` stay
quick.
"""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from cpsched.formats.instance_file import instance_from_json
from cpsched.formats.remarks import Remarks, gathering_remarks
from cpsched.formats.storage import FilePath, at_place, json_text, parse_json, read_bytes
from cpsched.formats.values import TimeAxis
from cpsched.formats.values.clock import minute_of
from cpsched.model import InputError, Instance, Tariff, describe_minute, limits
from cpsched.model.doubts import doubts
from cpsched.model.requirements import shown
from cpsched.model.validation import overlong_job, refuse_overlong_jobs, validate
from cpsched.planning.problem import Problem
from cpsched.planning.reprice import describe_span, repriced
from cpsched.settings import DECLARED, Panel, Settings

if TYPE_CHECKING:
    from cpsched.formats.jobs import JobTable, JobWorkbook
    from cpsched.formats.prices import PriceReading
    from cpsched.formats.site import SiteReading
    from cpsched.planning.replan import Replan

Purpose = Literal["solve", "check", "backtest"]
"""Only a solve starts now by default. In a backtest's table, which is one round of many, `Fri 18:00` is the first."""

_RELATIVE_TO_TODAY = ("now", "today", "tomorrow")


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
    if purpose == "check" and settings.prices and settings.require_prices is None:
        # Whether the prices were recent enough was settled when the plan was made.
        settings = replace(settings, require_prices="none")
    with gathering_remarks() as remarks:
        problem = _ProblemReader(Path(path), settings, purpose, remarks).read(is_checked)
    files = [os.fspath(path), *settings.files()]
    shareable = dict.fromkeys(_without_folders(warning, files) for warning in remarks.warnings)
    return replace(problem, warnings=tuple(shareable), confidential_warnings=tuple(remarks.confidential))


@dataclass
class _ProblemReader:
    """One reading. Each step adds to the instance, and tells `remarks` what it assumed or must ask."""

    path: Path
    settings: Settings
    purpose: Purpose
    remarks: Remarks
    prices: "PriceReading | None" = None
    book: "JobWorkbook | None" = None
    table: "JobTable | None" = None

    def read(self, is_checked: bool) -> Problem:
        from cpsched.formats.rules import with_rules, with_rules_extended

        content = read_bytes(self.path)
        with at_place(self.path):
            text = json_text(content)
        stated = self._read_table(content) if text is None else self._read_instance_file(text)
        rule_sheets = self.book.rule_sheets if self.book else ()
        instance = with_rules(stated, rule_sheets, self.settings, self._axis(stated), self.remarks)
        instance, replan = self._with_site_and_previous_plan(instance, is_checked)
        # An instance file that nothing has changed was validated as it was parsed.
        if self.prices or instance != stated:
            with at_place(self.path):
                validate(instance)
        self._warn_of_settings_without_effect()

        def continue_rules(longer: Instance, minute: int) -> Instance:
            return with_rules_extended(longer, minute, rule_sheets, self.settings, self._axis(longer))

        return Problem(
            instance=self._finishing_in_time(instance),
            path=self.path,
            settings=_with_fixed_dates(self.settings, instance),
            replan=replan,
            jobs_as_read=replan.stated_jobs if replan else None,
            estimated_from=self.prices.estimated_from if self.prices else None,
            notes=self._notes(stated),
            other_columns=self.table.other_columns if self.table else {},
            orders=self.table.orders if self.table else {},
            whole_span=None if self.settings.finish_by is None else instance,
            continue_rules=continue_rules,
        )

    def _read_table(self, content: bytes) -> Instance:
        from cpsched.formats.jobs import JobWorkbook

        self.book = JobWorkbook(content, str(self.path), self.settings, self.remarks)
        if not self.settings.prices:
            raise InputError(f"{self.path}: a job table holds no prices; give a price file with --prices")
        tariff = self._read_prices()
        empty = Instance(tariff.periods, (), (), start=tariff.start, currency=tariff.currency)
        is_replan = self.settings.previous is not None
        self.table = self.book.read(replace(self._axis(empty), first_weekday=self.purpose == "backtest"), is_replan)
        instance = replace(empty, machines=self.table.machines, jobs=self.table.jobs)
        overlong = None if is_replan else overlong_job(instance)
        if overlong:
            with at_place(self.table.places[overlong.name]):
                refuse_overlong_jobs(instance)
        return instance

    def _read_instance_file(self, text: str) -> Instance:
        from cpsched.formats.rules import with_job_flags

        with at_place(self.path):
            instance = instance_from_json(parse_json(text))
        if instance.start and instance.demand_charges:
            from cpsched.formats.site import on_meter_clock

            instance = on_meter_clock(instance)
        instance = with_job_flags(instance, self.settings)
        for doubt in doubts(instance):
            self.remarks.warn(f"{self.path}: {doubt}")
        if self.settings.prices:
            instance = repriced(instance, self._read_prices(), self.settings, str(self.path), self.remarks)
        else:
            _refuse_price_settings(self.settings)
        # A replan cuts the instance at its start itself, and a job that is too long for the rest may be under way.
        if self.settings.previous is None:
            if self.settings.start is not None and not self.prices:
                instance = instance.starting_at(self._start_minute(instance, self.settings.start))
            with at_place(self.path):
                refuse_overlong_jobs(instance)
        return instance

    def _read_prices(self) -> Tariff:
        from cpsched.formats.prices import read_prices

        self.prices = read_prices(self.settings.prices, self.settings, self.remarks, from_now=self.purpose == "solve")
        if sum(period.minutes for period in self.prices.tariff.periods) > limits.MAX_HORIZON_MINUTES:
            most = f"the limit of {limits.MAX_HORIZON_MINUTES // 1440} days"
            remedy = "pick a part with --start and --end"
            raise InputError(f"{self.prices.source}: the prices span more than {most}; {remedy}")
        return self.prices.tariff

    def _with_site_and_previous_plan(self, instance: Instance, is_checked: bool) -> tuple[Instance, "Replan | None"]:
        """These go together, since the previous plan may bring the peak so far, which is asked for otherwise."""
        settings = self.settings
        if not (self.prices or settings.previous is not None or _given_in(Panel.BILL, settings)):
            return instance, None
        from cpsched.formats.site import read_site

        site = read_site(instance, settings, self.prices, self.remarks, self.book.site_sheets if self.book else None)
        replan = None if settings.previous is None else self._read_replan(site, is_checked)
        if self.purpose != "backtest":
            site.ask_for_peak_so_far(replan.unknown_peaks if replan else site.unknown_peaks, self.remarks)
        return replan.instance if replan else site.instance, replan

    def _read_replan(self, site: "SiteReading", is_checked: bool) -> "Replan":
        from cpsched.planning.replan import read_replan

        start_minute = None
        if self.prices:
            start_minute = 0  # they begin at --start already
        elif self.settings.start is not None:
            start_minute = self._start_minute(site.instance, self.settings.start)
        return read_replan(
            site.instance,
            self.settings,
            self.table.statuses if self.table else {},
            self.remarks,
            start_minute=start_minute,
            unknown_peaks=site.unknown_peaks,
            is_checked=is_checked,
        )

    def _start_minute(self, instance: Instance, text: str) -> int:
        """The minute of an instance file's own periods that `--start` names."""
        with at_place("--start"):
            if instance.start and _is_relative_to_today(text):
                minute = _relative_minute(text, instance.start)
            elif instance.start or (self.settings.previous and not _is_relative_to_today(text)):
                # Without a clock, a replan's --start is the minutes that have passed.
                minute = self._axis(instance).minute(text)
            else:
                raise InputError("the instance has no start; add that key to it, or give dated prices with --prices")
            if not 0 <= minute < instance.horizon:
                raise InputError(f"{shown(text)} lies outside the instance's periods, {describe_span(instance)}")
        return minute

    def _finishing_in_time(self, instance: Instance) -> Instance:
        text = self.settings.finish_by
        if text is None:
            return instance
        with at_place("--finish-by"):
            minute = self._axis(instance).minute(text, ends=True)
            if minute <= 0:
                start = describe_minute(instance, 0)
                raise InputError(f"{shown(text)} is not after the plan's start, {start}; give a later time")
        if minute > instance.horizon:
            last = describe_minute(instance, instance.horizon)
            self.remarks.warn(f"--finish-by {text} lies beyond the last price, so all work ends by {last}")
        return instance.finishing_by(minute)

    def _axis(self, instance: Instance) -> TimeAxis:
        zone_in_doubt = self.prices is not None and self.prices.zone_in_doubt
        return TimeAxis(instance.start, instance.horizon, self.settings.date_order, zone_in_doubt=zone_in_doubt)

    def _warn_of_settings_without_effect(self) -> None:
        """Those that no single reader can speak for."""
        settings = self.settings
        if settings.move_price is not None and settings.previous is None:
            self.remarks.warn("--move-price has no effect without --previous")
        for name in settings.ignore:
            if name not in self.remarks.ignored:
                self.remarks.warn(f"--ignore {shown(name)} has no effect, as nothing of that name was found")
        if self.table is None:
            flags = [DECLARED[name].flag for name in _given_in(Panel.TABLE, settings)]
            flags += [f"--column {shown(mapping)}" for mapping in settings.column_mappings]
            for flag in flags:
                reason = f"it is about a job table and {self.path} is an instance file"
                self.remarks.warn(f"{flag} has no effect, as {reason}")

    def _notes(self, instance: Instance) -> tuple[str, ...]:
        notes = list(self.table.reading) if self.table else []
        if self.prices:
            read_as = ", ".join(filter(None, (self.prices.layout, self.prices.area, self.prices.unit)))
            span = f"{instance.start:%Y-%m-%d %H:%M} to {instance.clock(instance.horizon):%Y-%m-%d %H:%M %Z}"
            notes.append(f"{self.prices.source}: {read_as}, {span.strip()}")
        return tuple(notes)


def _given_in(panel: Panel, settings: Settings) -> list[str]:
    return [name for name in settings.given() if DECLARED[name].panel == panel]


def _refuse_price_settings(settings: Settings) -> None:
    """`--start` also applies to an instance file's own periods, and `--estimate` to a meter export."""
    spared = ["start", "estimate"] if settings.site_load or settings.solar else ["start"]
    given = [name for name in _given_in(Panel.PRICES, settings) if name not in spared]
    if settings.price_column:
        given.append("column")
    if given:
        flag = DECLARED[given[0]].flag
        raise InputError(f"{flag} says how to read a price file; give that file with --prices, or drop {flag}")


def _is_relative_to_today(text: str | None) -> bool:
    return text is not None and text.strip().lower() in _RELATIVE_TO_TODAY


def _relative_minute(text: str, start: datetime) -> int:
    """`now` is the next whole minute, and `today` and `tomorrow` are their beginning."""
    word = text.strip().lower()
    now = datetime.now(start.tzinfo).replace(second=0, microsecond=0)
    if word == "now":
        return minute_of(now, start) + 1
    midnight = now.replace(hour=0, minute=0)
    return minute_of(midnight + timedelta(days=1) if word == "tomorrow" else midnight, start)


def _with_fixed_dates(settings: Settings, instance: Instance) -> Settings:
    """So that a plan is checked tomorrow over the span that it was made for today."""
    start = instance.clock(0)
    end = instance.clock(instance.horizon)
    if start and (settings.prices or _is_relative_to_today(settings.start)):
        settings = replace(settings, start=start.isoformat())
    if end and _is_relative_to_today(settings.end):
        settings = replace(settings, end=end.isoformat())
    return settings


def _without_folders(warning: str, files: Sequence[str]) -> str:
    """Each file by its name alone, in any of the spellings that a reader may have given its path."""
    for file in sorted(files, key=len, reverse=True):
        name = Path(file).name
        if name and name != file:
            warning = warning.replace(shown(file), shown(name)).replace(file, name).replace(str(Path(file)), name)
    return warning
