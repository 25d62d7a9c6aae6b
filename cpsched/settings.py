"""Everything but the job file that goes into a problem, as one value.

Each field is declared once, here. The command line's flags, a project file's keys, the keywords of `cpsched.read` and
what a plan records of how it was made all follow from that. Values stay as they were typed, since most of them mean
something only beside the files: the readers parse them.
"""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from decimal import Decimal
from enum import StrEnum
from itertools import islice
from numbers import Integral, Real
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from cpsched.model import InputError, SetupMode
from cpsched.model.requirements import refuse_unknown, shown

MOST_REPEATS = 1000
"""Of each flag that may be repeated."""


class Panel(StrEnum):
    """The headings under which `--help` lists the flags."""

    PRICES = "Prices"
    TABLE = "Job table"
    FILES = "Any file"
    RULES = "Shop-floor rules"
    BILL = "The site's bill"
    REPLAN = "Replanning"


def number_text(number: Real | Decimal) -> str:
    """With a fourth decimal, 1.234 cannot be taken for a thousand and more."""
    return re.sub(r"\.\d{3}$", r"\g<0>0", repr(float(number)))


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def gap_fraction(text: str) -> float:
    """A fraction (0.01) or a percentage (1%). Nobody means a gap of 100% or more, so a bare 1 is 1%."""
    number = float(text.strip().removesuffix("%").replace(",", "."))
    return number / 100 if "%" in text or number >= 1 else number


def is_address(text: str) -> bool:
    return re.match(r"\s*[a-zA-Z][\w+.-]+://", text) is not None


def is_relative_to_today(text: str | None) -> bool:
    return text is not None and text.strip().lower() in ("now", "today", "tomorrow")


@dataclass(frozen=True)
class Setting:
    """The declaration of one field of `Settings`."""

    panel: Panel
    metavar: str | None
    help: str
    path: Literal["always", "maybe", "never"] = "never"
    """Whether a value names a file. With `maybe`, it is either a file or a number."""
    recorded: bool = True
    """Whether a plan keeps it, so that `check` can read the same problem again."""
    hidden: bool = False
    """Only named in `--help`: it is needed for a file that leaves a doubt, and then the message explains it."""
    # The rest follows from the field's name and type.
    name: str = ""
    is_switch: bool = False
    is_repeatable: bool = False
    choices: tuple[str, ...] = ()

    @property
    def flag(self) -> str:
        return flag_of(self.name)

    def names_file(self, text: str, folder: Path = Path()) -> bool:
        """Also by an address."""
        if self.path == "maybe":
            return Path(text).suffix[1:].isalpha() or is_address(text) or os.path.isfile(folder / text)
        return self.path == "always"

    def with_files(self, value: Any, change: Callable[[str], str], folder: Path = Path()) -> Any:
        """A converted value, with the path of each file changed."""
        if isinstance(value, tuple):
            return tuple(self.with_files(each, change, folder) for each in value)
        return change(value) if self.names_file(value, folder) else value

    def convert(self, value: object) -> object:
        """A value from Python, JSON or the command line, in the field's own type."""
        if self.is_switch:
            if value not in (True, False):
                raise InputError(f"{self.flag} is {shown(value)}; give true or false")
            return bool(value)
        if not self.is_repeatable:
            return self._as_text(value)
        if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
            values = list(islice(value, MOST_REPEATS + 1))
            if len(values) > MOST_REPEATS:
                raise InputError(f"{self.flag} is given more often than the limit of {MOST_REPEATS:,}; give fewer")
            return tuple(self._as_text(each) for each in values if each is not None)
        return (self._as_text(value),)

    def _as_text(self, value: object) -> str:
        if isinstance(value, bool | bytes | Mapping | list | tuple | set):
            # An address may hold a key.
            stated = f"a {type(value).__name__}" if "://" in str(value) else shown(value)
            raise InputError(f"{self.flag} is {stated}; give one text or number")
        if isinstance(value, Real | Decimal) and not isinstance(value, Integral):
            return number_text(value)
        text = os.fspath(value) if isinstance(value, os.PathLike) else str(value)
        if not self.choices:
            return text
        if text.strip().lower() not in self.choices:
            raise InputError(f"{self.flag} is {shown(text)}; give {', '.join(self.choices[:-1])} or {self.choices[-1]}")
        return text.strip().lower()


_COLUMN_MAPPING = re.compile(r".+=\s*[^\W\d][^=]*", re.DOTALL)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each field is named for its flag. A `bool` is a switch, and a tuple is a flag that may be repeated."""

    prices: Annotated[
        tuple[str, ...],
        Setting(Panel.PRICES, "FILE|URL", "A price export or a tariff, or one for each day.", path="always"),
    ] = ()
    area: Annotated[str | None, Setting(Panel.PRICES, "NAME", "The price area, where the file has several.")] = None
    unit: Annotated[str | None, Setting(Panel.PRICES, "UNIT", "Such as EUR/MWh or ct/kWh.")] = None
    timezone: Annotated[str | None, Setting(Panel.PRICES, "ZONE", "The time zone, such as Europe/Berlin.")] = None
    start: Annotated[
        str | None,
        Setting(Panel.PRICES, "TIME", 'Plan from here: "2026-01-05 06:00", now or tomorrow.'),
    ] = None
    end: Annotated[str | None, Setting(Panel.PRICES, "TIME", "Plan until here, or for so long: +7d.")] = None
    estimate: Annotated[
        bool,
        Setting(Panel.PRICES, None, "Estimate the prices that are not out yet, up to --end."),
    ] = False
    require_prices: Annotated[
        str | None,
        Setting(Panel.PRICES, "TIME", "Stop unless real prices reach so far, such as +24h.", recorded=False),
    ] = None
    surcharge: Annotated[
        tuple[str, ...],
        Setting(Panel.PRICES, "FEE", "Added to each kWh: a price, a file of fees, or a percent.", path="maybe"),
    ] = ()
    sequence: Annotated[
        str | None, Setting(Panel.PRICES, "N", "Which of ENTSO-E's series for one area.", hidden=True)
    ] = None
    stamps: Annotated[
        Literal["start", "end"] | None,
        Setting(Panel.PRICES, "EDGE", "start or end: which edge of its interval a price's time marks.", hidden=True),
    ] = None
    series: Annotated[
        tuple[str, ...],
        Setting(Panel.PRICES, "NAME", "Which rows, where an area has several prices at a time.", hidden=True),
    ] = ()

    quantity_means: Annotated[
        Literal["runs", "pieces", "total"] | None,
        Setting(
            Panel.TABLE,
            "WHAT",
            "runs: each with its own setup. pieces: the time is for one. total: the time is for all.",
            hidden=True,
        ),
    ] = None
    rows_are: Annotated[
        Literal["alternatives", "steps"] | None,
        Setting(
            Panel.TABLE,
            "WHAT",
            "alternatives: a job runs as one of its rows. steps: as each of them in turn.",
            hidden=True,
        ),
    ] = None
    status: Annotated[
        tuple[str, ...],
        Setting(Panel.TABLE, "WORD=what", "What a status means: open, running, done, cancelled or hold.", hidden=True),
    ] = ()
    power: Annotated[
        tuple[str, ...],
        Setting(Panel.TABLE, "[MACHINE=]KW", "The machines' power, where the table has none."),
    ] = ()
    due_time: Annotated[
        str | None,
        Setting(Panel.TABLE, "TIME", "The hour that a due date without one means, such as 14:00."),
    ] = None
    due_buffer: Annotated[
        str | None,
        Setting(Panel.TABLE, "DURATION", "How long before its date a job is to end, such as 4h."),
    ] = None

    column: Annotated[
        tuple[str, ...],
        Setting(
            Panel.FILES,
            "THEIRS=ours",
            'What a header means: "Stroj=machine". A plain NAME is the column that holds the prices.',
        ),
    ] = ()
    ignore: Annotated[
        tuple[str, ...],
        Setting(Panel.FILES, "NAME", "Pass over this sheet, resource or part of a tariff.", hidden=True),
    ] = ()
    date_order: Annotated[
        Literal["dmy", "mdy"] | None,
        Setting(Panel.FILES, "ORDER", "dmy or mdy, where a date such as 03/04/2026 could be either.", hidden=True),
    ] = None
    encoding: Annotated[
        str | None, Setting(Panel.FILES, "NAME", "The text files' encoding, such as cp1250.", hidden=True)
    ] = None
    save_project: Annotated[
        str | None,
        Setting(Panel.FILES, "FILE", "Write these flags as a project file, such as plant.toml.", recorded=False),
    ] = None

    open: Annotated[
        tuple[str, ...],
        Setting(Panel.RULES, "SPAN", 'When machines can work: "Mon-Fri 06:00-22:00" or "M1 Sat".'),
    ] = ()
    downtime: Annotated[
        tuple[str, ...],
        Setting(Panel.RULES, "SPAN", 'When a machine cannot work: "M1 2026-01-05 10:00-14:00" or "all Sat-Sun".'),
    ] = ()
    staffed: Annotated[
        tuple[str, ...],
        Setting(Panel.RULES, "HOURS", 'When setups may run: "Mon-Fri 06:00-22:00".'),
    ] = ()
    power_cap: Annotated[str | None, Setting(Panel.RULES, "KW", "The most that all machines may draw together.")] = None
    import_limit: Annotated[
        tuple[str, ...],
        Setting(Panel.RULES, "KW", 'The most that the site may take from the grid: 400 or "150 Tue 16:00-19:00".'),
    ] = ()
    may_pause: Annotated[
        bool,
        Setting(Panel.RULES, None, "Jobs may stop for downtime and go on after it."),
    ] = False
    setters: Annotated[str | None, Setting(Panel.RULES, "N", "The most setups that can run at once.")] = None
    resource: Annotated[
        tuple[str, ...],
        Setting(Panel.RULES, "COUNT", 'How many there are: "Crane 1" or "Operators 2 Mon-Fri 22:00-06:00".'),
    ] = ()
    resource_price: Annotated[
        tuple[str, ...],
        Setting(Panel.RULES, "PRICE", 'For each one and hour in use: "Operators 12 Sat-Sun" or "Setters 40".'),
    ] = ()
    late_price: Annotated[
        str | None,
        Setting(Panel.RULES, "PRICE", "Let jobs end after their dates, at this price per hour."),
    ] = None
    finish_by: Annotated[
        str | None,
        Setting(Panel.RULES, "TIME", 'All work ends by then: "2026-01-09 18:00", "Fri 18:00", "36 h" or minutes.'),
    ] = None
    setup_mode: Annotated[
        SetupMode | None,
        Setting(
            Panel.RULES,
            "MODE",
            "jointed, or disjointed if a machine may wait between setup and processing.",
        ),
    ] = None

    site_load: Annotated[
        str | None,
        Setting(Panel.BILL, "FILE", "The rest of the site: a meter export, a profile, or kW.", path="maybe"),
    ] = None
    solar: Annotated[
        str | None,
        Setting(Panel.BILL, "FILE", "What the site generates, in the same forms.", path="maybe"),
    ] = None
    export_price: Annotated[str | None, Setting(Panel.BILL, "PRICE|FILE", "Paid per kWh fed in.", path="maybe")] = None
    demand_charge: Annotated[
        tuple[str, ...],
        Setting(Panel.BILL, "PRICE", 'Per kW of the month\'s peak: 14.5 or "9 Mon-Fri 16:00-21:00".'),
    ] = ()
    peak_so_far: Annotated[
        tuple[str, ...],
        Setting(Panel.BILL, "KW", "The peak that this month has already seen, or 0."),
    ] = ()
    peak_as_of: Annotated[
        str | None,
        Setting(Panel.BILL, "DATE", "When --peak-so-far was read. It lapses with that billing period.", hidden=True),
    ] = None
    peak_margin: Annotated[
        str | None,
        Setting(Panel.BILL, "KW", "Plan as if the rest of the site drew this much more at the peak."),
    ] = None
    ratchet: Annotated[
        str | None,
        Setting(Panel.BILL, "PERCENT", "The share of --past-peak that is paid in any case."),
    ] = None
    past_peak: Annotated[
        tuple[str, ...],
        Setting(Panel.BILL, "KW", 'The highest peak of the earlier months: 300 or "300 2025-07".'),
    ] = ()
    billing_day: Annotated[
        str | None,
        Setting(Panel.BILL, "N", "The day of the month on which a billing period begins."),
    ] = None
    energy_only: Annotated[bool, Setting(Panel.BILL, None, "Leave a tariff's demand charges out.", hidden=True)] = False
    meter_interval: Annotated[
        str | None,
        Setting(Panel.BILL, "MINUTES", "Over how long a peak is averaged: 15, or 15/5 if it rolls in steps of 5."),
    ] = None
    site_load_unit: Annotated[str | None, Setting(Panel.BILL, "UNIT", "The site load's unit.", hidden=True)] = None
    site_load_column: Annotated[str | None, Setting(Panel.BILL, "NAME", "The site load's column.", hidden=True)] = None
    site_load_stamps: Annotated[
        Literal["start", "end"] | None,
        Setting(Panel.BILL, "EDGE", "Which edge of its interval a time in the site load marks.", hidden=True),
    ] = None
    solar_stamps: Annotated[
        Literal["start", "end"] | None,
        Setting(Panel.BILL, "EDGE", "Which edge of its interval a time in the solar output marks.", hidden=True),
    ] = None
    export_unit: Annotated[str | None, Setting(Panel.BILL, "UNIT", "The export prices' unit.", hidden=True)] = None
    solar_unit: Annotated[str | None, Setting(Panel.BILL, "UNIT", "The solar output's unit.", hidden=True)] = None
    solar_column: Annotated[str | None, Setting(Panel.BILL, "NAME", "The solar output's column.", hidden=True)] = None

    previous: Annotated[
        str | None,
        Setting(
            Panel.REPLAN,
            "PLAN",
            "Go on from this plan: what has begun stays.",
            path="always",
            recorded=False,
        ),
    ] = None
    move_price: Annotated[
        str | None,
        Setting(
            Panel.REPLAN,
            "PRICE",
            "What moving a job must save; by default 5% of a typical job's energy cost.",
            recorded=False,
        ),
    ] = None
    breakdown: Annotated[
        tuple[str, ...],
        Setting(Panel.REPLAN, "TEXT", 'A machine is out of action: "M1 until 14:00".', recorded=False),
    ] = ()
    freeze: Annotated[
        str | None,
        Setting(Panel.REPLAN, "DURATION", "What the previous plan begins within this time stays.", recorded=False),
    ] = None
    pin: Annotated[
        tuple[str, ...],
        Setting(Panel.REPLAN, "JOB", "This job keeps its place in the previous plan.", recorded=False),
    ] = ()
    baseline: Annotated[
        str | None,
        Setting(Panel.REPLAN, "PLAN", "Measure the saving against this plan.", path="always", recorded=False),
    ] = None
    forget_flags: Annotated[
        bool,
        Setting(Panel.REPLAN, None, "Use none of the flags that the plan remembers.", recorded=False),
    ] = False

    @classmethod
    def of(cls, values: Mapping[str, object]) -> "Settings":
        """From values by name, as a user gives them: numbers, paths and dates become text, and None is not given."""
        refuse_unknown(values, DECLARED)
        converted: dict[str, Any] = {
            name: DECLARED[name].convert(value) for name, value in values.items() if value is not None
        }
        return cls(**converted)

    @property
    def price_column(self) -> str | None:
        """The `--column` that is a plain name."""
        names = list(dict.fromkeys(text for text in self.column if not _COLUMN_MAPPING.fullmatch(text)))
        if len(names) > 1:
            raise InputError(
                f"--column names both {shown(names[0])} and {shown(names[1])} as the prices' column; give one. "
                'A column of the job table is given as "THEIRS=ours"'
            )
        return names[0] if names else None

    @property
    def column_mappings(self) -> tuple[str, ...]:
        """Each `--column "THEIRS=ours"`, which is about the job table."""
        return tuple(text for text in self.column if _COLUMN_MAPPING.fullmatch(text))

    def given(self) -> dict[str, Any]:
        """The values that are not left out, by name."""
        return {name: value for name, value in vars(self).items() if value not in (None, False, ())}

    def files(self) -> list[str]:
        """The files that the values name."""
        found = []
        for name, value in self.given().items():
            texts = value if isinstance(value, tuple) else (value,)
            found += [text for text in texts if DECLARED[name].names_file(text)]
        return found

    def with_files(self, change: Callable[[str], str]) -> "Settings":
        """The same settings, with the path of each file changed."""
        return replace(self, **{name: DECLARED[name].with_files(value, change) for name, value in self.given().items()})


def _declaration(name: str, annotation: Any) -> Setting:
    kind, setting = get_args(annotation)
    choices = tuple(word for part in get_args(kind) if get_origin(part) is Literal for word in get_args(part))
    completed: Setting = replace(
        setting, name=name, is_switch=kind is bool, is_repeatable=get_origin(kind) is tuple, choices=choices
    )
    return completed


DECLARED = {field.name: _declaration(field.name, field.type) for field in fields(Settings)}
"""The declaration of each field of `Settings`, by name and in order."""
