"""Past a limit comes a refusal that names it, and below it a result: both within a cap on memory."""

import json
import subprocess
import sys
import zipfile

import pytest

from cpsched.model import limits
from tests.formats.helpers import HEADER, write_prices, write_workbook

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")

READ_UNDER_CAP = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (400 * 2**20, 400 * 2**20))
from cpsched import InputError, read
for path in sys.argv[2:]:
    try:
        print(read(path, **({} if path.endswith(".json") else {"prices": sys.argv[1], "timezone": "UTC"})).copies)
    except InputError as error:
        print(error)
"""


def instance(minutes=60, price=1, jobs=1, machines=1, **job):
    option = {"machine": "M0", "processing_minutes": 1, "processing_kw": job.pop("kw", 1)}
    return {
        "version": 1,
        "setup_mode": "jointed",
        "periods": [{"minutes": minutes, "price": price}],
        "machines": [{"name": f"M{n}"} for n in range(machines)],
        "jobs": [{"name": f"J{n}", "options": [option], **job} for n in range(jobs)],
    }


def write_filled_down(path, note, rows):
    """As Excel saves it: the text once, and its number in each cell."""
    with zipfile.ZipFile(write_workbook(path.with_name("one.xlsx"), {"Jobs": [["job"]]})) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    cells = "".join(f'<row r="{n}"><c r="A{n}" t="s"><v>0</v></c></row>' for n in range(1, rows + 1))
    namespace = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    parts["xl/worksheets/sheet1.xml"] = f"<worksheet {namespace}><sheetData>{cells}</sheetData></worksheet>"
    parts["xl/sharedStrings.xml"] = f"<sst {namespace}><si><t>{note}</t></si></sst>"
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    declared = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(b"</Types>", declared.encode())
    with zipfile.ZipFile(path, "w") as target:
        for name, content in parts.items():
            target.writestr(name, content)


def outcomes(folder, names):
    command = [sys.executable, "-c", READ_UNDER_CAP, write_prices(folder), *(folder / name for name in names)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stderr == ""
    return dict(zip(names, done.stdout.splitlines(), strict=True))


def test_oversized_input_is_refused_by_its_limit(tmp_path):
    texts = {
        "nested.json": ("[" * 100_000, "nested hundreds deep"),
        "lists.json": ("[" + "[]," * limits.MAX_JSON_CONTAINERS, "limit of 2,500,000 objects"),
        "digits.json": ('{"version": ' + "9" * 100_000 + "}", "thousands of digits"),
        "horizon.json": (json.dumps(instance(minutes=10**9)), "horizon, over the limit of 532,800"),
        "quantity.json": (json.dumps(instance(quantity=10**12)), "from 1 to 100,000"),
        "copies.json": (json.dumps(instance(jobs=2, quantity=60_000)), "over the limit of 100,000"),
        "machines.json": (json.dumps(instance(machines=1001)), "over the limit of 1,000"),
        "price.json": (json.dumps(instance(price=1e300)), "to 1,000,000,000"),
        "power.json": (json.dumps(instance(kw=10**400)), "to 1,000,000,000"),
        "name.json": (json.dumps(instance(name="x" * 10**6)), "1 to 200 characters"),
        "rows.csv": (HEADER + "\nA" * (limits.MAX_ROWS + 1), "limit of 1,100,000 rows"),
        "cells.csv": (HEADER + "," * limits.MAX_CELLS, "10,000,000 cells"),
        "quantity.csv": (f"{HEADER},quantity\nA,M,1,1,1e12", "from 1 to 100,000"),
    }
    expected = {name: named for name, (_, named) in texts.items()}
    for name, (text, _) in texts.items():
        (tmp_path / name).write_text(text)
    with open(tmp_path / "huge.json", "wb") as sparse:
        sparse.truncate(5 * 10**9)
    write_workbook(tmp_path / "far.xlsx", {"Jobs": [{"A": "job"}, *[()] * 5000, {"XFD": "stray"}]})
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bomb:
        bomb.writestr("xl/workbook.xml", b" " * (limits.MAX_UNZIPPED_BYTES + 1))
    write_filled_down(tmp_path / "notes.xlsx", "x" * 30_000, rows=20_000)
    expected["notes.xlsx"] = "limit of 200 MB"
    expected |= {"huge.json": "limit of 200 MB", "far.xlsx": "10,000,000 cells", "bomb.xlsx": "limit of 200 MB"}
    for name, message in outcomes(tmp_path, list(expected)).items():
        assert expected[name] in message and len(message) < 400


def test_ten_thousand_jobs_and_a_month_of_minutes_are_read(tmp_path):
    month = instance(jobs=10_000, machines=50) | {"periods": [{"minutes": 1, "price": 1e6}] * (31 * 1440)}
    (tmp_path / "month.json").write_text(json.dumps(month))
    (tmp_path / "many.csv").write_text("\n".join([HEADER, *(f"J{n},M{n % 50},5,{n}" for n in range(10_000))]))
    assert outcomes(tmp_path, ["month.json", "many.csv"]) == {"month.json": "10000", "many.csv": "10000"}
