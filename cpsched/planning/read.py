"""A whole problem from its files: the jobs, their prices, the rules, the site's bill, and any previous plan.

The readers of tables, prices and plans are imported where they are used, so that `import cpsched` and `--help` stay
quick.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from cpsched.formats.instance_file import instance_from_json
from cpsched.formats.plans.file import PlanFile
from cpsched.formats.remarks import Remarks, gathering_remarks
from cpsched.formats.storage import FilePath, at_place, json_text, parse_json, read_bytes, without_folders
from cpsched.formats.values import TimeAxis
from cpsched.formats.values.clock import clock_at, minute_of
from cpsched.model import InputError, Instance, Machine, Period, Span, Tariff, describe_minute, limits
from cpsched.model.doubts import doubts
from cpsched.model.requirements import shown
from cpsched.model.spans import shifted
from cpsched.model.validation import overlong_job, refuse_overlong_jobs, validate
from cpsched.planning.priorities import with_priorities
from cpsched.planning.problem import Problem, lengthened, look_ahead_minutes
from cpsched.planning.remembered import (
    described,
    naming_remembered,
    remembered_settings,
    with_remembered,
    without_the_past,
)
from cpsched.planning.reprice import describe_span, repriced
from cpsched.settings import DECLARED, Panel, Settings, is_relative_to_today

if TYPE_CHECKING:
    from cpsched.formats.jobs import JobDetails, JobTable, JobWorkbook
    from cpsched.formats.prices import PriceReading
    from cpsched.formats.site import SiteReading
    from cpsched.planning.replan import News, Replan

Purpose = Literal["solve", "check", "backtest"]
"""Only a solve starts now by default. In a backtest's table, which is one round of many, `Fri 18:00` is the first."""


def read_problem(
    path: FilePath, settings: Settings, purpose: Purpose = "solve", *, checked: PlanFile | None = None
) -> Problem:
    """The kind of file is told from its content. One InputError asks every question that the files leave open.

    With a plan that is to be `checked`, the problem is the one that it was made for, with all its work.
    """
    previous = PlanFile(settings.previous, settings) if settings.previous else None
    remembering = checked or previous
    remembered = Settings()
    if remembering:
        remembered = remembered_settings(settings, remembering, Path(path), for_replan=checked is None)
    if checked and checked.is_replan and previous is None:
        previous = checked
        settings = replace(settings, previous=str(checked.path))
    if purpose == "check" and (settings.prices or remembered.prices) and settings.require_prices is None:
        # Whether the prices were recent enough was settled when the plan was made.
        settings = replace(settings, require_prices="none")

    with naming_remembered(remembered, remembering), gathering_remarks() as remarks:
        reader = _ProblemReader(Path(path), settings, remembered, purpose, remarks, previous, previous is checked)
        problem = reader.read()
        if purpose != "check":
            problem = _with_this_spans_work(problem, remarks)
    files = [os.fspath(path), *problem.settings.files()]
    return replace(
        problem,
        notes=(*described(reader.remembered, remembering), *problem.notes),
        warnings=tuple(dict.fromkeys(without_folders(warning, files) for warning in remarks.warnings)),
        confidential_warnings=tuple(remarks.confidential),
    )


def _with_this_spans_work(problem: Problem, remarks: Remarks) -> Problem:
    """Held jobs get their places, the rest of the span is filled, and the plant's own plan is laid beside it."""
    settings = problem.settings
    if not (problem.replan or problem.details or settings.baseline):
        return problem
    from cpsched.planning.checked import baseline_plan
    from cpsched.planning.later import with_work_that_fits
    from cpsched.planning.replan.holds import with_holds

    if not remarks.questions:  # The instance may then rest on a wrong guess.
        problem = with_work_that_fits(with_holds(problem, remarks), remarks)
    return replace(problem, baseline_plan=baseline_plan(problem, remarks))


@dataclass
class _ProblemReader:
    """One reading. Each step adds to the instance, and tells `remarks` what it assumed or must ask."""

    path: Path
    given: Settings
    remembered: Settings
    purpose: Purpose
    remarks: Remarks
    previous: PlanFile | None
    is_checked: bool
    """Whether the previous plan is itself a replan, and the problem is the one that it was made for."""
    prices: "PriceReading | None" = None
    book: "JobWorkbook | None" = None
    table: "JobTable | None" = None
    site: "SiteReading | None" = None

    @property
    def settings(self) -> Settings:
        return with_remembered(self.given, self.remembered)

    def read(self) -> Problem:
        from cpsched.formats.rules import with_rules

        content = read_bytes(self.path)
        with at_place(self.path):
            text = json_text(content)
        stated = self._read_table(content) if text is None else self._read_instance_file(text)
        if self.previous and self.purpose != "check":
            self.remembered = without_the_past(self.remembered, self._axis(stated))
        rule_sheets = self.book.rule_sheets if self.book else ()
        instance = with_rules(stated, rule_sheets, self.settings, self._axis(stated), self.remarks)
        instance, replan = self._with_site_and_progress(instance)
        # An instance file that nothing has changed was validated as it was parsed.
        if self.prices or instance != stated:
            with at_place(self.path):
                validate(instance)
        may_leave_work = self._may_leave_work(stated, replan)
        if self.table and not may_leave_work and not replan and (overlong := overlong_job(instance)):
            with at_place(self.table.places[overlong.name]):
                refuse_overlong_jobs(instance)
        self._warn_of_settings_without_effect()

        details = self.table.details if self.table else {}
        return Problem(
            instance=self._finishing_in_time(instance),
            path=self.path,
            settings=self._with_fixed_dates(instance),
            estimated_from=self.prices.estimated_from if self.prices else None,
            notes=self._notes(stated),
            whole_span=None if self.settings.finish_by is None else instance,
            continue_rules=self._continue_rules,
            jobs_as_read=replan.stated_jobs if replan else instance.jobs,
            details=details,
            other_columns=self.table.other_columns if self.table else {},
            orders=self.table.orders if self.table else {},
            remarks=_remarks(details, replan),
            replan=replan,
            may_leave_work=may_leave_work,
            ratchet=self.site.ratchet if self.site else None,
        )

    def _read_table(self, content: bytes) -> Instance:
        from cpsched.formats.jobs import JobWorkbook
        from cpsched.formats.rules import late_price_of

        self.book = JobWorkbook(content, str(self.path), self.settings, self.remarks)
        if not self.settings.prices:
            raise InputError(f"{self.path}: a job table holds no prices; give a price file with --prices")
        tariff = self._read_prices()
        empty = Instance(tariff.periods, (), (), start=tariff.start, currency=tariff.currency)
        axis = replace(self._axis(empty), first_weekday=self.purpose == "backtest")
        self.table = self.book.read(axis, is_replan=self.previous is not None)
        instance = replace(empty, machines=self.table.machines, jobs=self.table.jobs)
        return with_priorities(instance, self.table.details, late_price_of(self.settings))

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
        if self.previous is None:
            if self.settings.start is not None and not self.prices:
                instance = instance.starting_at(self._start_minute(instance, self.settings.start))
            # In its own periods, a job that outlasts them makes the instance infeasible, which a solve explains.
            if self.settings.prices or self.settings.start is not None:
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

    def _with_site_and_progress(self, instance: Instance) -> tuple[Instance, "Replan | None"]:
        """These go together, since the previous plan may bring the peak so far, which is asked for otherwise."""
        settings = self.settings
        if not (self.prices or self.previous or settings.breakdown or _given_in(Panel.BILL, settings)):
            return instance, None
        from cpsched.formats.site import read_site

        site = read_site(instance, settings, self.prices, self.remarks, self.book.site_sheets if self.book else None)
        self.site = site
        replan = self._read_replan(site)
        if self.purpose != "backtest":
            site.ask_for_peak_so_far(replan.unknown_peaks if replan else site.unknown_peaks, self.remarks)
        return replan.instance if replan else site.instance, replan

    def _read_replan(self, site: "SiteReading") -> "Replan | None":
        """None if there is neither a previous plan nor news from the shop floor."""
        from cpsched.planning.replan import News, read_breakdowns, read_replan

        instance = site.instance
        start_minute = 0 if self.prices or not self.previous else None  # prices begin at --start already
        if start_minute is None and self.settings.start is not None:
            start_minute = self._start_minute(instance, self.settings.start)
        ahead = instance.starting_at(start_minute) if start_minute else instance
        news = News(breakdowns=read_breakdowns(self.settings.breakdown, instance, self._axis(ahead), self.remarks))
        if self.table:
            news = replace(news, statuses=self.table.statuses, details=self.table.details)
            news = replace(news, past_downtime=self._past_downtime(instance, news))
        if not (self.previous or news.is_about(instance)):
            return None
        if "may_pause" in ahead.rules:
            longer = self._continue_rules(lengthened(ahead, look_ahead_minutes(ahead)), ahead.horizon)
            news = replace(news, downtime_ahead={machine.name: machine.unavailable for machine in longer.machines})
        return read_replan(
            instance,
            self.previous,
            news,
            self.settings,
            self.remarks,
            start_minute=start_minute,
            unknown_peaks=site.unknown_peaks,
            is_checked=self.is_checked,
        )

    def _past_downtime(self, instance: Instance, news: "News") -> dict[str, list[Span]]:
        """A job that may pause has not been worked on in the closed hours since its actual start."""
        since = min((news.actual_start(job.name) or 0 for job in instance.jobs if job.may_pause), default=0)
        since = max(since, -limits.MAX_HORIZON_MINUTES)
        if not since:
            return {}
        machines = tuple(Machine(machine.name) for machine in instance.machines)
        past = replace(instance, periods=(Period(-since, 0.0),), machines=machines, start=instance.clock(since))
        return {machine.name: shifted(machine.unavailable, since) for machine in self._continue_rules(past, 0).machines}

    def _continue_rules(self, longer: Instance, minute: int) -> Instance:
        from cpsched.formats.rules import with_rules_extended

        rule_sheets = self.book.rule_sheets if self.book else ()
        return with_rules_extended(longer, minute, rule_sheets, self.settings, self._axis(longer))

    def _may_leave_work(self, stated: Instance, replan: "Replan | None") -> bool:
        """A table with no dates and nothing under way is no open-order list: it is the work for this span."""
        if self.table is None or self.purpose == "backtest" or self.settings.finish_by is not None:
            return False
        is_dated = any(job.dates for job in stated.jobs)
        has_a_say = any(own.priority or own.fixed_start is not None for own in self.table.details.values())
        return is_dated or has_a_say or replan is not None or self.settings.late_price is not None

    def _start_minute(self, instance: Instance, text: str) -> int:
        """The minute of an instance file's own periods that `--start` names."""
        with at_place("--start"):
            if instance.start and is_relative_to_today(text):
                minute = _relative_minute(text, instance.start)
            elif instance.start or (self.settings.previous and not is_relative_to_today(text)):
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

    def _with_fixed_dates(self, instance: Instance) -> Settings:
        """So that a plan is checked tomorrow over the span that it was made for today."""
        settings = self.settings
        start = instance.clock(0)
        if start is None:
            return settings
        if settings.prices or is_relative_to_today(settings.start):
            settings = replace(settings, start=start.isoformat())
        if is_relative_to_today(settings.end):
            settings = replace(settings, end=clock_at(start, instance.horizon).isoformat())
        if settings.finish_by is not None:
            finish_by = clock_at(start, self._axis(instance).minute(settings.finish_by, ends=True))
            settings = replace(settings, finish_by=finish_by.isoformat())
        return settings

    def _axis(self, instance: Instance) -> TimeAxis:
        zone_in_doubt = self.prices is not None and self.prices.zone_in_doubt
        return TimeAxis(instance.start, instance.horizon, self.settings.date_order, zone_in_doubt=zone_in_doubt)

    def _warn_of_settings_without_effect(self) -> None:
        """Those that no single reader can speak for."""
        settings = self.settings
        for name in settings.given().keys() & {"move_price", "freeze", "pin"} if self.previous is None else ():
            self.remarks.warn(f"{DECLARED[name].flag} has no effect without --previous")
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


def _remarks(details: Mapping[str, "JobDetails"], replan: "Replan | None") -> dict[str, str]:
    """The table's and the previous plan's together."""
    remarks = {name: own.remark for name, own in details.items() if own.remark}
    for name, typed in replan.remarks.items() if replan else ():
        if typed not in remarks.get(name, ""):
            remarks[name] = f"{remarks[name]}; {typed}" if name in remarks else typed
    return remarks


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


def _relative_minute(text: str, start: datetime) -> int:
    """`now` is the next whole minute, and `today` and `tomorrow` are their beginning."""
    word = text.strip().lower()
    now = datetime.now(start.tzinfo).replace(second=0, microsecond=0)
    if word == "now":
        return minute_of(now, start) + 1
    midnight = now.replace(hour=0, minute=0)
    return minute_of(midnight + timedelta(days=1) if word == "tomorrow" else midnight, start)
