"""A job table to fill in."""

import csv
import io

from cpsched.formats.jobs.columns import COLUMNS, MODEL_KEYS, CellType
from cpsched.formats.values import Cell
from cpsched.formats.workbook_writer import Line, SheetLayout, workbook_bytes

_JOB_KEYS = [
    *("job", "machine", "processing_minutes", "processing_kw", "setup_minutes", "setup_kw", "quantity", "release"),
    *("deadline", "late_price", "skip_price", "may_pause", "family", "operation", "wait_minutes", "max_wait_minutes"),
    *("after", "tool", "operators", "needs", "power_profile", "hour_price", "run_price", "priority", "fixed_start"),
    *("status", "actual_start", "remaining_minutes", "pieces_done", "remark"),
]
_MACHINE_KEYS = ["idle_kw", "up_minutes", "up_kw", "starts_in", "family"]
_STATE_KEYS = ["state", "kw", "down_minutes", "down_kw", "up_minutes", "up_kw"]
_EXAMPLES: list[list[Cell]] = [
    ["Example shaft", "Lathe", 90, 18, 15, 4, 2],
    ["Example shaft", "Mill", 75, 30, 20, 6, 2],
    ["Example housing", "Mill", 120, 32, 30, 6, 1],
]
_SHEETS = {
    "Machines": ["machine", *_MACHINE_KEYS],
    "Resources": ["resource", "count", "price_per_hour", "days", "from", "to"],
    "Changeovers": ["machine", "from", "to", "setup_minutes"],
    "States": ["machine", *_STATE_KEYS],
    "Opening hours": ["machine", "days", "from", "to"],
    "Holidays": ["date", "name"],
    "Downtime": ["machine", "days", "from", "to"],
    "Staffed hours": ["days", "from", "to"],
    "Setters": ["setters"],
    "Power cap": ["power_cap_kw"],
    "Import limit": ["import_limit_kw"],
}
_MOMENT = "2026-01-31 14:00"
_LENGTH = "90   1:30   1.5 h"
_EXAMPLE_CELLS = {
    CellType.BEGINNING: _MOMENT,
    CellType.END: _MOMENT,
    CellType.MINUTES: _LENGTH,
    CellType.RUN_TIME: _LENGTH,
    CellType.KW: "45   0.2 MW",
    CellType.FLAG: "yes   no",
}


def _column_help(sheet: str, key: str) -> list[Cell]:
    column = COLUMNS[key]
    return [sheet, key, column.help or MODEL_KEYS[key].meaning, column.example or _EXAMPLE_CELLS.get(column.holds, "")]


def _help() -> list[list[Cell]]:
    return [
        ["Sheet", "Column", "What to fill in", "Examples"],
        ["Jobs", "", "One row for each job and each machine that can run it. Replace the example rows.", ""],
        ["Jobs", "", "Only the first four columns are needed. Any other column or sheet may stay empty.", ""],
        *(_column_help("Jobs", key) for key in _JOB_KEYS[1:]),
        _column_help("Machines", "idle_kw"),
        ["Machines", "up_minutes, up_kw", "The warm-up. A machine that has one can be switched off.", _LENGTH],
        ["Machines", "starts_in", "How it begins. Left empty, a machine with a warm-up begins off.", "on   off"],
        ["Machines", "family", "What it is set up for at the beginning.", "White"],
        ["Resources", "resource", "operators, Setters, or a name from the column tool or needs.", "operators"],
        ["Resources", "count", "How many there are. Of one that the jobs name, there is otherwise one.", "3"],
        ["Resources", "price_per_hour", "For each one that is in use: a wage, or only a premium for nights.", "32"],
        ["Resources", "days, from, to", "In these hours, this row goes before one without.", "Mon-Fri   22:00   06:00"],
        ["Changeovers", "", "The setup from one family to the next; for all machines if none is named.", "White   *"],
        ["Changeovers", "", "A matrix will do too: the families before down the side, those after across.", ""],
        ["Changeovers", "", "Beside a column tool, it comes on top of the setup that a change of tool takes.", ""],
        ["States", "", "Further states of rest, such as standby.", ""],
        *(_column_help("States", key) for key in _STATE_KEYS[1:]),
        ["Opening hours", "", "When a machine can work; all machines if none is named.", "Mon-Fri   06:00   22:00"],
        ["Holidays", "", "Days on which no machine works.", "2026-12-25"],
        ["Downtime", "", "When a machine, or all, cannot work: once, from a date and time to another.", _MOMENT],
        ["Downtime", "", "Or every week: days, with times of day in from and to.", "Sun   Mon-Fri   22:00"],
        ["Staffed hours", "", "When setups may run. Left empty, they may run at any time.", "Mon-Fri   06:00   22:00"],
        ["Setters", "", "The most setups that can run at once. Left empty, there is no limit.", "1"],
        ["Power cap", "", "The most that all machines may draw together. Left empty, there is no cap.", "400"],
        ["Import limit", "", "The most that the whole site may take from the grid.", "630"],
    ]


def _jobs() -> list[list[Cell]]:
    header: list[Cell] = [*_JOB_KEYS]
    return [header, *([*row, *[""] * (len(header) - len(row))] for row in _EXAMPLES)]


def template_csv() -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(_jobs())
    return text.getvalue().encode()


def template_workbook() -> bytes:
    layouts = [_layout("Jobs", _jobs()), *(_layout(name, [[*keys]]) for name, keys in _SHEETS.items())]
    return workbook_bytes([*layouts, _layout("Help", _help())])


def _layout(name: str, rows: list[list[Cell]]) -> SheetLayout:
    header, *body = rows
    return SheetLayout(name, [str(cell) for cell in header], [Line(cells) for cells in body], widest=100)
