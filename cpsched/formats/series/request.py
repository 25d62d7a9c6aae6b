"""What a file is read for: which quantity, over which span and on which clock, and where doubts are reported."""

import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta, tzinfo

from cpsched.formats.remarks import Remarks
from cpsched.formats.series.markets import LAYOUTS, Layout, folded
from cpsched.formats.series.table import SeriesTable
from cpsched.formats.storage import at_place
from cpsched.formats.tables import Sheet
from cpsched.formats.values import TimeAxis
from cpsched.formats.values.clock import DAY_MINUTES, epoch_minute, find_zone, in_zone, moment_at, parse_moment
from cpsched.model import InputError, limits
from cpsched.settings import DECLARED, Settings

_DAYS_AHEAD = {"today": 0, "tomorrow": 1}
_DURATION = re.compile(r"\+ ?(?P<count>\d{1,5}) ?(?P<unit>d|days?|h|hours?|min|minutes?)", re.IGNORECASE)


class NoValues(InputError):
    """The file is well-formed, but empty of what is sought."""

    def __init__(self, noun: str) -> None:
        super().__init__(f"the file holds no {noun}s. If they are not published yet, download it again later.")


ChannelChoice = Callable[[SeriesTable, Sequence[int], list[int], Layout, "SeriesRequest"], tuple[SeriesTable, int]]
"""From a table, its columns of times and its others, to a table with a row for each time, and its values' column."""


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """What is sought in a file. The defaults describe a price."""

    noun: str = "price"
    layouts: Sequence[Layout] = LAYOUTS
    choose_channel: ChannelChoice | None = None
    """For a meter's readings. Without it, the price is chosen."""
    flag_prefix: str | None = None
    """How the names of its settings `unit`, `column` and `stamps` begin, if it has any and is not the main price."""
    is_total: Callable[[list[str], "SeriesRequest"], bool] = lambda labels, request: False
    """Whether the unit's labels say that values are totals over their hours, which a profile then divides them by."""
    sheet_names: str = "price|preis|tarif"
    """A pattern for the name of the sheet to try first."""
    blank: float | None = None
    """The value of the hours that a profile leaves out."""
    reshape: Callable[[Sheet, "SeriesRequest"], Sheet] = lambda sheet, request: sheet
    """Applied to each sheet first."""
    convert: Callable[[object], Sheet | None] = lambda document: None
    """Tried first on a document in JSON or XML."""


@dataclass(frozen=True, kw_only=True)
class SeriesSelection:
    """The flags that pick one of several series in a file. Each field is named for its flag."""

    area: str | None = None
    column: str | None = None
    series: tuple[str, ...] = ()
    sequence: str | None = None


@dataclass(frozen=True, kw_only=True)
class SeriesRequest:
    """One reading of one quantity. Its minutes count from 1970, as `epoch_minute` does."""

    settings: Settings
    remarks: Remarks
    source: str
    """How a warning names what is read. Files for different days share it, so that they share their warnings."""
    file: str | None = None
    """How a question names the one file, where the source has several."""
    quantity: Quantity = Quantity()
    selection: SeriesSelection = SeriesSelection()
    plan: TimeAxis | None = None
    """The span to cover. The main prices have none, since they and the flags set it.

    One without a start leaves that to the file and the flags too, and gives a file without dates its length.
    """
    from_now: bool = False
    """Whether a span without --start begins now, if now lies inside the prices."""
    now: float = field(default_factory=time.time)

    @property
    def is_main(self) -> bool:
        """Whether --unit, --area and --column are meant for this file, so that a message may suggest them."""
        return self.plan is None

    @property
    def noun(self) -> str:
        return self.quantity.noun

    @property
    def zone(self) -> tzinfo | None:
        """The plan's time zone, as far as it is known without this file."""
        if self.plan and self.plan.start:
            return self.plan.start.tzinfo
        return find_zone(self.settings.timezone) if self.settings.timezone else None

    @property
    def is_metered(self) -> bool:
        return self.quantity.choose_channel is not None

    def own_flag(self, what: str) -> str | None:
        """The flag that says this file's `unit`, `column` or `stamps`, if it has one."""
        declared = DECLARED.get(self._own_setting(what))
        return declared.flag if declared else None

    def asked(self, what: str) -> str | None:
        """The value of that flag."""
        return getattr(self.settings, self._own_setting(what), None)

    def _own_setting(self, what: str) -> str:
        return what if self.is_main else f"{self.quantity.flag_prefix}_{what}"

    def warn(self, text: str) -> None:
        self.remarks.warn(f"{self.source}: {text}")

    def ask(self, text: str) -> None:
        self.remarks.ask(f"{self.file or self.source}: {text}")

    def ignores(self, name: str) -> bool:
        """Whether --ignore names this sheet or part. Only letters and digits are compared."""
        matching = {typed for typed in self.settings.ignore if folded(typed) == folded(name)}
        self.remarks.ignored.update(matching)
        return bool(matching)

    def ask_unless_ignored(self, name: str, problem: str, remedy: str = "") -> None:
        """For a part of the file that cannot be honoured. `remedy` is the way to have it honoured, if there is one."""
        if self.ignores(name):
            self.warn(f"{problem}, as --ignore allows.")
        else:
            give = f"{remedy}, or give" if remedy else "Give"
            self.ask(f'{problem}. {give} --ignore "{name}" to go on without.')

    def confirm_zone(self) -> None:
        """The file's times are taken to be on the plan's clock, so that clock must be the plant's."""
        if self.plan and self.plan.zone_in_doubt:
            self.ask(
                "its times name no zone, and the only known zone is the price file's UTC. "
                "Give the plant's time zone, as in --timezone Europe/Berlin, or --timezone UTC."
            )

    def has_end_stamps(self, first_stamp: str, last_stamp: str = "midnight") -> bool:
        """For stamps from one step after midnight to midnight, which the file calls neither starts nor ends."""
        if stamps := self.asked("stamps"):
            return stamps == "end"
        flag = self.own_flag("stamps")
        pattern = f"times run from {first_stamp} to {last_stamp}"
        if self.is_metered:
            self.warn(f"The {pattern}, and are read as the end of each interval. {flag} start overrides.")
        else:
            remedy = f"Give {flag} end or {flag} start" if flag else "Name their column 'End' or 'Start'"
            self.ask(f"its {pattern}, so each may mark the end of its interval instead of the start. {remedy}.")
        return self.is_metered

    def on_trial(self) -> "SeriesRequest":
        """The same request with remarks of its own, for a reading that may be dropped. `adopt` keeps them."""
        return replace(self, remarks=Remarks())

    def adopt(self, trial: "SeriesRequest") -> None:
        for warning in trial.remarks.warnings:
            self.remarks.warn(warning)
        for question in trial.remarks.questions:
            self.remarks.ask(question)
        self.remarks.ignored.update(trial.remarks.ignored)

    def dated_span(self, zone: tzinfo | None, first: int, last: int) -> tuple[int, int]:
        """The span to read from a file that has values from `first` to `last`."""
        if self.plan and self.plan.start:
            return _span_of(self.plan, zone)
        start = self._typed_start(zone)
        if start is None:
            end = self._fixed_end(zone)
            if end is None or (end > last and not self.settings.estimate):
                end = last
            now = self._next_minute(zone)
            start = now if self.from_now and first < now < end else first
        if not self.settings.end:
            return start, last
        return start, self._typed_end(start, zone)

    def undated_span(self, lack: str, own_zone: tzinfo | None = None) -> tuple[int, int, tzinfo | None]:
        """The span and the plan's zone, for a file without dates. `lack` says that it has none."""
        if self.plan and self.plan.start:
            zone = self.zone or own_zone
            return *_span_of(self.plan, zone), zone
        zone = self.zone or own_zone or self._zone_of_start()
        start = self._typed_start(zone)
        if self.plan and not self.settings.end:
            start = start or self._minute("--start", "today", zone)
            return start, start + self.plan.horizon, zone
        if start is None and self.from_now and self.settings.end:
            end = self._fixed_end(zone)
            if end is None or end > self._next_minute(zone):
                start = self._next_minute(zone)
        if start is None or not self.settings.end:
            raise InputError(f"{lack}. Give the span to plan with --start and --end, and its clock with --timezone.")
        end = self._typed_end(start, zone)
        refuse_overlong("--start to --end", end - start)
        return start, end, zone

    def minute_after(self, flag: str, text: str, start: int, zone: tzinfo | None) -> int:
        """A moment, or a duration from `start` such as `+7d`."""
        duration = _DURATION.fullmatch(text.strip())
        if not duration:
            return self._minute(flag, text, zone)
        count = int(duration["count"])
        unit = duration["unit"][0].lower()
        if unit == "d":
            # Days end at the time of day at which they began, whatever the clocks do.
            return epoch_minute(moment_at(start, zone) + timedelta(days=count))
        return start + count * (60 if unit == "h" else 1)

    def _typed_start(self, zone: tzinfo | None) -> int | None:
        return self._minute("--start", self.settings.start, zone) if self.settings.start else None

    def _fixed_end(self, zone: tzinfo | None) -> int | None:
        """--end, unless it counts from the start."""
        end = self.settings.end
        return self._minute("--end", end, zone) if end and not _DURATION.fullmatch(end.strip()) else None

    def _typed_end(self, start: int, zone: tzinfo | None) -> int:
        assert self.settings.end
        end = self.minute_after("--end", self.settings.end, start, zone)
        if end <= start:
            first = f"the start, {moment_at(start, zone):%Y-%m-%d %H:%M}"
            begins = f"--start {self.settings.start}" if self.settings.start else first
            raise InputError(f"--end {self.settings.end} is not after {begins}. Give a later end.")
        return end

    def _zone_of_start(self) -> tzinfo | None:
        start = self.settings.start
        if not start or start.strip().lower() in ("now", *_DAYS_AHEAD):
            return None
        with at_place("--start"):
            return parse_moment(start, self.settings.date_order).tzinfo

    def _next_minute(self, zone: tzinfo | None) -> int:
        """Without a zone, it is on this computer's wall clock."""
        offset = 0 if zone else time.localtime(self.now).tm_gmtoff
        return int(self.now + offset) // 60 + 1

    def _minute(self, flag: str, text: str, zone: tzinfo | None) -> int:
        word = text.strip().lower()
        if word == "now":
            return self._next_minute(zone)
        if word in _DAYS_AHEAD:
            today = moment_at(self._next_minute(zone) - 1, zone).date()
            text = str(today + timedelta(days=_DAYS_AHEAD[word]))
        with at_place(flag):
            moment = parse_moment(text, self.settings.date_order)
            if zone is None and moment.tzinfo:
                raise InputError(f"{text} has an offset, but the file names no time zone. Give --timezone.")
            return epoch_minute(in_zone(moment, zone) if zone else moment)


def _span_of(plan: TimeAxis, zone: tzinfo | None) -> tuple[int, int]:
    assert plan.start
    start = epoch_minute(plan.start, zone)
    return start, start + plan.horizon


def refuse_overlong(span: str, minutes: int) -> None:
    if minutes > limits.MAX_HORIZON_MINUTES:
        raise InputError(f"{span} is over the limit of {limits.MAX_HORIZON_MINUTES // DAY_MINUTES} days. Shorten it.")
