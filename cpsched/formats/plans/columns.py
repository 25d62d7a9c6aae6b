"""What the writers and the reader of a plan table agree on: columns, actions, and how names and times are spelt."""

import json
import re
from collections.abc import Iterable
from datetime import datetime
from enum import StrEnum
from typing import Any

from cpsched.formats.tables import Column, as_text
from cpsched.formats.values import TIME, Cell, cell_text
from cpsched.model import Instance

COLUMNS = (
    Column("job", "job jobname", required=True),
    Column("machine", "machine machinename", required=True),
    Column("setup_start", "setupstart | start", dimension=TIME),
    Column("processing_start", "processingstart", dimension=TIME),
    Column("end", "end processingend | finish", dimension=TIME),
)
TIMES = [column.key for column in COLUMNS[2:]]
ACTION = Column("action", "action")
PINNED = "pinned"
REMARK = "remark"
"""The two columns that are there to be typed in."""

LONGEST_CELL = 30_000
"""Excel holds 32,767 characters."""

# What a cell would lose or refuse: control and invisible characters, outer blanks, and what looks like an escape.
_FRAGILE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u200b\u200e\u200f\u2060\ud800-\udfff\ufeff\ufffe\uffff]"
    r"|\A\s|\s\Z|\\(?=u[0-9a-f]{4})|_(?=x[0-9A-Fa-f]{4}_)"
)


class Action(StrEnum):
    """What a row says to do."""

    RUN = "run"
    RUNNING = "running"
    DONE = "done"
    LEFT_OUT = "left out"
    LATER = "later"
    SWITCH_ON = "switch on"
    SWITCH_TO = "switch to"
    STARTS_IN = "starts in"


OFF = "off"
SHORT_FOR_OFF: dict[str, str] = {Action.SWITCH_TO: "switch off", Action.STARTS_IN: "starts off"}


def state_action(verb: str, state: str) -> str:
    """Such as "switch to standby", or "switch off"."""
    return SHORT_FOR_OFF[verb] if state == OFF else f"{verb} {state}"


def cell_name(name: str) -> str:
    """A name with the characters that a cell would lose spelt out as escapes."""
    return _FRAGILE.sub(lambda match: f"\\u{ord(match[0]):04x}", name)


def csv_name(name: str) -> str:
    return as_text(cell_name(name))


def plain_text(cell: str) -> str:
    """The inverse of `cell_name` and `csv_name`."""
    text = re.sub(r"\\u([0-9a-f]{4})", lambda match: chr(int(match[1], 16)), cell)
    return text[1:] if as_text(text[1:]) == text != text[1:] and text.startswith("'") else text


def time_cell(instance: Instance, minute: int) -> Cell:
    """The wall clock. In the hour that autumn repeats it is text, to carry its offset."""
    clock = instance.clock(minute)
    if clock is None:
        return minute
    is_repeated = clock.replace(fold=0).utcoffset() != clock.replace(fold=1).utcoffset()
    return stamp(clock) if is_repeated else clock.replace(tzinfo=None, microsecond=0)


def stamp(clock: datetime) -> str:
    return clock.isoformat(" ", "seconds" if clock.second else "minutes")


def record_cells(record: Any) -> list[str]:
    """JSON in pieces that each fit a cell, and that no reader trims or unescapes."""
    text = json.dumps(record, separators=(",", ":")).replace("_x", "_\\u0078")
    return re.findall(rf".{{1,{LONGEST_CELL}}}(?<! )(?! )", text)


def numbered_cells(record: Any) -> list[str]:
    """As `record_cells`, for rows that may be sorted by hand."""
    cells = record_cells(record)
    return cells if len(cells) == 1 else [f"#{number:04}{cell}" for number, cell in enumerate(cells)]


def joined_cells(cells: Iterable[str]) -> str:
    """The inverse of `numbered_cells`, in any order and with any repeated."""
    return "".join(re.sub(r"\A#\d{4}", "", cell) for cell in sorted(set(cells)))


def as_key(header: Cell) -> str:
    """A workbook's "Setup start" is a CSV file's "setup_start"."""
    return cell_text(header).casefold().replace(" ", "_")


def is_plan_column(header: str) -> bool:
    """Whether a further column of this name would be mistaken for one that a plan is read from."""
    return as_key(header) in (PINNED, REMARK) or any(column.heading(0, header) for column in (*COLUMNS, ACTION))
