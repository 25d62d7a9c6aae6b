"""Damages good files at random and reads them. For a longer run: python -m tests.formats.fuzzing ROUNDS [SEED]."""

import io
import random
import re
import sys
import tempfile
import zipfile
from collections import Counter
from pathlib import Path

from cpsched import InputError, check
from cpsched.formats.instance_file import read_instance
from cpsched.model.validation import validate
from cpsched.planning.read import read_problem
from cpsched.settings import Settings
from tests.formats.helpers import FIXTURES, rows, write_prices, write_workbook
from tests.formats.jobs.test_table import SAVED
from tests.formats.plans.helpers import read_plan
from tests.formats.rules.test_spans_and_sheets import SHEETS

_WORDS = (
    "|0|-1|1.5|1,5|1e999|1e-400|1e30|99999999999999999999999|NaN|null|true|[]|{}|[[1]]|.|,|;|:|-|\"|'|\n|\r|\0|\t|\\|"
    "\\ud800|²|٣|½|İ|\u200b|=A1|#N/A|h|1:30|24:00|25:61|Mon|Sun 02:30|to|all|min|kW|(|2026-03-29 02:30|31/02/2026|"
    "0001-01-01T00:00+14:00|9999-12-31T23:59-12:00|2199-12-31|20260106|2958466|../x|Europe|deadline|machine"
)
WORDS = _WORDS.split("|")
SPANS = ["Mill 2026-01-06 10:00-14:00", "all Fri 22:00 to Mon 06:00", "Mill 6.1.2026 to 7.1.2026 06:00", "all 5-9 min"]
EXPORT = """Order;Op;Part;Machine;Qty;Cycle time;Unit;kWh/pc;OEE;Status;Due;Penalty per day;After;Cooling (h);Done
A;10;Hub;M1, M2;40;90;S;0,5;80%;open;Tue 14:00;240;;1;
A;20;Hub;M2;40;1,5;MIN;0,2;90;REL;Tue 14:00;240;;;
B;10;Rim;M1;5 pcs;2;MIN;1;100%;done;2026-01-02;;;;x
C;10;Rim;any;5;2;MIN;1;100%;;;;A, B;;
"""
PLANT = {
    "Orders": rows("Order|Part|Qty|Due (h)|Colour\nA|Hub|10|30|Red\nB|Hub|5|40|Blue"),
    "Routing": rows("Part|Op|Machine|Pieces per hour|May pause\nHub|10|M|20|yes\nHub|20|N|30|no"),
    "Machines": rows("Machine|kW|Idle kW|Warm-up (min)|Warm-up kWh|Starts\nM|40|4|30|20|off\nN|20|1"),
    "States": rows("Machine|State|kW\nN|standby|0.5"),
    "Changeovers": rows("M|Red|Blue\nRed|0|30\nBlue|60|0"),
    "Opening hours": rows("Machine|Mon|Tue|Wed|Thu|Fri\nM|6-22|6-22|closed"),
    "Holidays": rows("2026-01-07|Fair"),
    "Settings": rows("Setters|1\nPower cap|50"),
}
MATRIX = {"Jobs": rows("Job|M (h)|N (min)\nA|1|30\nB||45"), "Power": rows("Job|M|N\nA|5|6\nB||7")}


def damaged_text(rng, text):
    tokens = re.findall(r"[\w.:+-]+|.", text, re.DOTALL) if rng.random() < 0.7 else list(text)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(tokens) + 1)
        tokens[at : at + rng.choice([0, 1, 1, 1, 3])] = [rng.choice(WORDS if rng.random() < 0.8 else [*tokens, ""])]
    return "".join(tokens)


def damaged(rng, content):
    if rng.random() < 0.1:
        at = rng.randrange(len(content))
        return content[:at] + rng.choice([b"", rng.randbytes(3) + content[at + 3 :]])
    if not content.startswith(b"PK"):
        return damaged_text(rng, content.decode()).encode()
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(copy, "w") as target:
        victim = rng.choice([name for name in source.namelist() if re.search("sheet|Strings|workbook", name)])
        for name in source.namelist():
            target.writestr(
                name, _damaged_xml(rng, source.read(name).decode()) if name == victim else source.read(name)
            )
    return copy.getvalue()


def _damaged_xml(rng, xml):
    values = list(re.finditer(r"(?<=<[vt]>)[^<]+", xml))
    if not values or rng.random() < 0.3:
        return damaged_text(rng, xml)
    value = rng.choice(values)
    return xml[: value.start()] + damaged_text(rng, value[0]) + xml[value.end() :]


def fuzz(folder, rounds, seed=0):
    """Counts the results and the clean refusals; anything else is raised, and its file is left in `folder`."""
    rng, path, prices = random.Random(seed), folder / "damaged", write_prices(folder, days=3)
    instance = read_instance(FIXTURES / "instance.json")

    def read_table(**flags):
        validate(read_problem(path, Settings.of({"prices": prices, "timezone": "Europe/Berlin", **flags})).instance)

    def read_flags():
        text, table = path.read_bytes().decode(errors="replace"), SAVED["clean"]
        path.write_text(table, encoding="utf-8")
        lists = {"downtime": [text]}, {"staffed": [text[4:]]}, {"open": [text]}
        numbers = ({name: text[-3:]} for name in ("setters", "late_price"))
        read_table(**rng.choice([*lists, *numbers, {"power_cap": text[-9:]}]))

    dated = "job,machine,Time (h),kW,release,deadline\nA,M,1:30,5,Mon 06:00,2026-01-06 14:00\nB,M,1.5,5,90,7.1.2026\n"
    split = "job,machine,minutes,kW,due date,due time\nA,M,5,5,2026-01-06,14:00\nB,N,5,5,7.1.2026\n"
    tables = [SAVED[way].encode() for way in ("clean", "thousands", "units in cells", "units below the header")]
    books = SAVED["workbook"], SHEETS, PLANT, MATRIX
    workbooks = [write_workbook(folder / "a.xlsx", sheets).read_bytes() for sheets in books]
    readers = [
        ([(FIXTURES / "instance.json").read_bytes()], lambda: check(read_instance(path), ())),
        (
            [plan.read_bytes() for plan in sorted(FIXTURES.glob("plan.*"))],
            lambda: check(instance, read_plan(path, instance)),
        ),
        ([*tables, dated.encode(), split.encode(), EXPORT.encode()], read_table),
        (workbooks, read_table),
        ([span.encode() for span in SPANS], read_flags),
    ]
    outcomes = Counter()
    for turn in range(rounds):
        samples, read = readers[turn % len(readers)]
        path.write_bytes(damaged(rng, rng.choice(samples)))
        try:
            read()
            outcomes["read"] += 1
        except InputError as error:
            assert str(error).startswith((str(path), "--")) and len(str(error)) < 1500, error
            outcomes["refused"] += 1
    return outcomes


if __name__ == "__main__":
    scratch = Path(tempfile.mkdtemp())
    print(scratch, flush=True)
    print(fuzz(scratch, *map(int, sys.argv[1:])))
