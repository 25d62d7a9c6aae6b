"""Files for the tests of the readers, written with none of the product's code."""

import re
import shlex
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from openpyxl import Workbook

from cpsched import InputError
from cpsched.planning.read import read_problem
from cpsched.settings import Settings

INSTANCES = Path(__file__).parents[2] / "instances"
FIXTURES = Path(__file__).parents[1] / "fixtures" / "v1"
HEADER = "job,machine,processing_minutes,processing_kw"
MONDAY = "2026-01-04T23:00"
"""Midnight in Berlin, as UTC."""
_SAVED_WORKBOOKS = {}
"""Saving takes longer than reading, and each hint reads its workbook again."""


def write_prices(folder, start=MONDAY, days=7, hours=6):
    first = datetime.fromisoformat(start).replace(tzinfo=UTC)
    rows = [
        f"{(first + timedelta(hours=hours * step)).isoformat()},0.{10 + step % 7}" for step in range(24 * days // hours)
    ]
    (folder / "prices.csv").write_text("\n".join(["time,price (EUR/kWh)", *rows]))
    return folder / "prices.csv"


def write_workbook(path, sheets):
    workbook = Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return path


def read_table(folder, content, start=MONDAY, days=7, **flags):
    """A job table given as text, bytes or sheets, on prices in Berlin time."""
    path = folder / ("jobs.xlsx" if isinstance(content, dict) else "jobs.csv")
    if isinstance(content, dict):
        key = repr(content)
        content = _SAVED_WORKBOOKS[key] = _SAVED_WORKBOOKS.get(key) or write_workbook(path, content).read_bytes()
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    hours = 24 if days >= 7 else 6  # reading the prices takes longer than reading the table
    prices = {"prices": write_prices(folder, start, days, hours), "timezone": "Europe/Berlin"}
    return read_problem(path, Settings.of(prices | flags))


def refusal(read, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        read(*arguments, **keywords)
    if read is read_table:
        _follow_each_hint(str(caught.value), arguments, keywords)
    return str(caught.value)


def hints_in(message):
    """The flags that a message offers as they are to be typed, each as its name and its value."""
    offered = re.findall(r"""--(?:column|ignore|status|rows-are) (?:"[^"]*"|'[^']*'|\w+)""", message)
    return [shlex.split(flag) for flag in dict.fromkeys(offered)]


def with_hint(flags, flag, value):
    name = flag.removeprefix("--").replace("-", "_")
    return flags | {name: value if name == "rows_are" else [*flags.get(name, ()), value]}


def _follow_each_hint(message, arguments, flags):
    """Each must be accepted, have an effect, and not be offered again."""
    for flag, value in hints_in(message):
        if re.search(r"HEADER|MEANING|KEY|UNIT|\(N\)", value) or message.startswith(flag):
            continue  # the user fills it in, or it is the flag at fault
        try:
            said = "\n".join(read_table(*arguments, **with_hint(flags, flag, value)).warnings)
        except InputError as error:
            said = str(error)
            assert [flag, value] not in hints_in(said) and not said.startswith(flag), f"{message}\nthen: {said}"
        assert not re.search(f"{flag} .* has no effect", said), f"{message}\nthen: {said}"


def rows(text):
    """`a|1` on each line as a sheet's rows, with numbers as numbers."""
    return [[_typed(cell.strip()) for cell in line.split("|")] for line in text.strip().splitlines()]


def _typed(text):
    return float(text) if text.replace(".", "", 1).isdecimal() and text[:2] != "00" else text or None


def ways(problem):
    """Each job's options, as (machine, minutes, kW)."""
    jobs = problem.instance.jobs
    return {job.name: [(o.machine, o.processing_minutes, o.processing_kw) for o in job.options] for job in jobs}


def warned(problem, text):
    return any(text in warning for warning in problem.warnings)
