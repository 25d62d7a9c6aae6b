"""The flags that a plan remembers: `check` takes over all of them, and a replan those about the shop and its bill."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from cpsched.formats.plans.file import PlanFile
from cpsched.formats.plans.record import recorded_settings
from cpsched.formats.storage import at_place
from cpsched.formats.values import TimeAxis, is_dated, parse_spans
from cpsched.model import InputError, limits
from cpsched.settings import DECLARED, Panel, Settings

_LASTING_PANELS = (Panel.TABLE, Panel.FILES, Panel.RULES, Panel.BILL)
_LASTING_WITH_PRICES = ("surcharge", "timezone", "area")
"""The others say how to read one file, or which days to plan."""
_PASSING = ("peak_so_far", "peak_as_of")
"""A plan carries the peak itself, with its billing period."""
_ADDED_TO = ("downtime",)
_REMEDY = "A flag that you give replaces the one that the plan remembers, and --forget-flags drops them all"


def remembered_settings(given: Settings, plan: PlanFile, job_file: Path, *, for_replan: bool) -> Settings:
    """Those to take over from the plan. They name only files of this computer, and never an address."""
    record = None if given.forget_flags else plan.record("read_with")
    if record is None:
        return Settings()
    wanted = DECLARED.keys() - given.given().keys()
    if for_replan:
        lasting = {name for name, setting in DECLARED.items() if setting.panel in _LASTING_PANELS} - set(_PASSING)
        wanted = wanted & lasting.union(_LASTING_WITH_PRICES if given.prices else ()) | set(_ADDED_TO)
    try:
        with at_place(plan.path):
            return recorded_settings(record, job_file, plan.path, wanted)
    except InputError as error:
        raise InputError(f"{error}\n{_REMEDY}") from None


def with_remembered(given: Settings, remembered: Settings) -> Settings:
    values = remembered.given()
    for name in values.keys() & set(_ADDED_TO):
        values[name] = tuple(dict.fromkeys((*values[name], *getattr(given, name))))
    return replace(given, **values)


def without_the_past(remembered: Settings, axis: TimeAxis) -> Settings:
    """Without downtime that is over and a `--finish-by` that has passed, which would otherwise be kept for ever."""
    ahead = replace(axis, horizon=limits.MAX_HORIZON_MINUTES)
    finish_by = remembered.finish_by
    if finish_by is not None and not (axis.start and is_dated(finish_by) and axis.minute(finish_by, ends=True) > 0):
        finish_by = None
    downtime = tuple(text for text in remembered.downtime if not _is_over(text, ahead))
    return replace(remembered, downtime=downtime, finish_by=finish_by)


def described(remembered: Settings, plan: PlanFile | None) -> list[str]:
    """A line for the user, if anything is remembered."""
    words = []
    for name, value in remembered.given().items():
        setting = DECLARED[name]
        if setting.is_switch:
            words.append(setting.flag)
        else:
            for text in value if setting.is_repeatable else [value]:
                words += [setting.flag, text]
    return [f"{plan.path} remembers {shlex.join(words)}"] if plan and words else []


@contextmanager
def naming_remembered(remembered: Settings, plan: PlanFile | None) -> Iterator[None]:
    """An error may be about a flag that the user has not typed."""
    try:
        yield
    except InputError as error:
        flags = {DECLARED[name].flag for name in remembered.given()}
        subject = str(error).partition(" ")[0].rstrip(":")
        if not flags or (subject.startswith("--") and subject not in flags):
            raise
        raise InputError("\n".join([str(error), *described(remembered, plan), _REMEDY])) from None


def _is_over(downtime: str, axis: TimeAxis) -> bool:
    """The span is the longest end of the text that reads as one, since a machine's name may have several words."""
    words = downtime.split()
    for first in range(1, len(words)):
        span = " ".join(words[first:])
        with suppress(InputError):
            return not parse_spans(span, axis) and is_dated(span)
    return False
