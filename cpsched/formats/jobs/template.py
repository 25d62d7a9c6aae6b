"""A job table to fill in."""

import csv
import io

from cpsched.formats.jobs.columns import KEYS, OF_THE_LAST_OPERATION
from cpsched.formats.tables.workbook_writer import workbook_bytes
from cpsched.formats.values.cell import Cell
from cpsched.model import Option
from cpsched.model.declaration import keys_of

_DUE, _HARD, *_PRICES = OF_THE_LAST_OPERATION
_JOB_KEYS = ["job", *keys_of(Option), "quantity", "release", _HARD]
_FURTHER_KEYS = [*_PRICES, "may_pause", "family", "operation", "wait_minutes", "after", "status"]
_MACHINE_KEYS = ["idle_kw", "up_minutes", "up_kw", "starts_in", "family"]
_STATE_KEYS = ["state", "kw", "down_minutes", "down_kw", "up_minutes", "up_kw"]
_EXAMPLES: list[list[Cell]] = [
    ["Example shaft", "Lathe", 90, 18, 15, 4, 2],
    ["Example shaft", "Mill", 75, 30, 20, 6, 2],
    ["Example housing", "Mill", 120, 32, 30, 6, 1],
]
_SHEETS = {
    "Machines": ["machine", *_MACHINE_KEYS],
    "Changeovers": ["machine", "from", "to", "setup_minutes"],
    "States": ["machine", *_STATE_KEYS],
    "Opening hours": ["machine", "days", "from", "to"],
    "Holidays": ["date", "name"],
    "Downtime": ["machine", "days", "from", "to"],
    "Staffed hours": ["days", "from", "to"],
    "Setters": ["setters"],
    "Power cap": ["power_cap_kw"],
}
_MOMENT, _LENGTH, _POWER = "2026-01-31 14:00", "90   1:30   1.5 h", "45   0.2 MW"
_IN_A_TABLE = {
    "release": (None, _MOMENT),
    _HARD: ("Its processing ends no later; with a late_price, it may end later at that price.", _MOMENT),
    "late_price": ("Per hour that it ends late.", "20"),
    "may_pause": (None, "yes   no"),
    "operation": ("A job's operations follow each other by this number. Rows of one number are alternatives.", "10"),
    "wait_minutes": ("The least time from this operation to the next, as for cooling.", _LENGTH),
    "after": (None, "Shaft, Housing"),
    "status": ("Rows that are done or cancelled are left out.", "done   cancelled   running"),
}
"""What a table's column means where its field's declaration does not say it, and examples."""


def _column_help(sheet: str, key: str) -> list[Cell]:
    meaning, examples = _IN_A_TABLE.get(key, (None, None))
    examples = examples or {"minutes": _LENGTH, "kW": _POWER}.get(KEYS[key].unit, "")
    return [sheet, key, meaning or KEYS[key].meaning, examples]


def _help() -> list[list[Cell]]:
    return [
        ["Sheet", "Column", "What to fill in", "Examples"],
        ["Jobs", "", "One row for each job and each machine that can run it. Replace the example rows.", ""],
        ["Jobs", "", "Only the first four columns are needed. Any other column or sheet may stay empty.", ""],
        [
            "Jobs",
            "machine",
            "A machine that can run the job, or several if it takes as long on each.",
            "Mill 1, Mill 2",
        ],
        *(_column_help("Jobs", key) for key in (*_JOB_KEYS[2:], *_FURTHER_KEYS)),
        _column_help("Machines", "idle_kw"),
        ["Machines", "up_minutes, up_kw", "The warm-up. A machine that has one can be switched off.", _LENGTH],
        ["Machines", "starts_in", "How it begins. Left empty, a machine with a warm-up begins off.", "on   off"],
        ["Machines", "family", "What it is set up for at the beginning.", "White"],
        ["Changeovers", "", "The setup from one family to the next; for all machines if none is named.", "White"],
        ["Changeovers", "", "A matrix will do too: the families before down the side, those after across.", ""],
        ["States", "", "Further states of rest, such as standby.", ""],
        *(_column_help("States", key) for key in _STATE_KEYS[1:]),
        ["Opening hours", "", "When a machine can work; all machines if none is named.", "Mon-Fri   06:00   22:00"],
        ["Holidays", "", "Days on which no machine works.", "2026-12-25"],
        ["Downtime", "", "When a machine, or all, cannot work: once, from a date and time to another.", _MOMENT],
        ["Downtime", "", "Or every week: days, with times of day in from and to.", "Sun   Mon-Fri   22:00"],
        ["Staffed hours", "", "When setups may run. Left empty, they may run at any time.", "Mon-Fri   06:00   22:00"],
        ["Setters", "", "The most setups that can run at once. Left empty, there is no limit.", "1"],
        ["Power cap", "", "The most that all machines may draw together. Left empty, there is no cap.", "400"],
    ]


def _jobs() -> list[list[Cell]]:
    header: list[Cell] = [*_JOB_KEYS, *_FURTHER_KEYS]
    return [header, *([*row, *[""] * (len(header) - len(row))] for row in _EXAMPLES)]


def template_csv() -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(_jobs())
    return text.getvalue().encode()


def template_workbook() -> bytes:
    return workbook_bytes({"Jobs": _jobs(), **{name: [keys] for name, keys in _SHEETS.items()}, "Help": _help()})
