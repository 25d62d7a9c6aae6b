"""The HTML plan, as headless Chromium draws it."""

import html
import json
import os
import re
import shutil
import subprocess
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from cpsched import Assignment, Instance, Job, Machine, Option, Period
from cpsched.report.plan import plan_page
from tests.report.works import LIMITED, SCHEDULE, summary_of

MARKUP = '</script><script>document.title="run"</script><img src=x>'
FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
VISITS = Path(__file__).parent / "visits"


@pytest.fixture(scope="module")
def page():
    """Over the night in which the clocks go forward, with every rule."""
    instance = Instance(
        (Period(300, 0.3), Period(300, -0.1)),
        (Machine("Mill", ((60, 120),)), Machine(MARKUP)),
        (Job(MARKUP, (Option("Mill", 120, 50, 30, 10),), deadline=500), Job("Gear", (Option(MARKUP, 60, 30),))),
        "disjointed",
        name=MARKUP,
        start=datetime(2026, 3, 29, tzinfo=ZoneInfo("Europe/Berlin")),
        currency=MARKUP,
        setup_windows=((0, 200),),
        power_cap_kw=90,
    )
    schedule = (Assignment(MARKUP, "Mill", 0, 300, 420), Assignment("Gear", MARKUP, 400, 400, 460))
    return plan_page(summary_of(instance, schedule, (), warnings=(MARKUP,))).decode()


def visit(page, script, folder, width=1300):
    """What the script leaves in `seen`. The browser's own zone is not the shop's."""
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH")
    script = "".join((VISITS / name).read_text() for name in ("tools.js", script))
    script = f"<script>{script}document.body.textContent = JSON.stringify(seen);</script>"
    (folder / "plan.html").write_text(page.replace("</body>", script + "</body>"), encoding="utf-8")
    command = [browser, *FLAGS.split(), "--disable-component-update", f"--user-data-dir={folder / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    command += [f"--window-size={width},900", "--dump-dom", (folder / "plan.html").as_uri()]
    elsewhere = os.environ | {"TZ": "Asia/Tokyo"}
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, env=elsewhere).stdout
    return json.loads(html.unescape(re.search(r"<body[^>]*>(.*)</body>", dom, re.DOTALL)[1]))


@pytest.fixture(scope="module")
def seen(page, tmp_path_factory):
    return visit(page, "shop.js", tmp_path_factory.mktemp("page"))


@pytest.fixture(scope="module")
def works(tmp_path_factory):
    """In a window as narrow as headless Chromium allows, with the page narrowed further to a phone's width."""
    theirs = {"Cast": {"Customer": MARKUP}}
    schedule = (*SCHEDULE, Assignment("Spare", "M2", 2400, 2400, 2460))
    orders = {"Melt": MARKUP, "Cast": MARKUP}
    page = plan_page(summary_of(LIMITED, schedule, other_columns=theirs, orders=orders, estimated_from=1440)).decode()
    return visit(page, "works.js", tmp_path_factory.mktemp("works"), width=500)


def test_the_page_loads_nothing_and_escapes_names(page):
    assert not re.search(r"https?:|<link|<img|<script src|@import", page)


def test_names_stay_text(seen):
    assert (seen["title"], seen["images"]) == (f"Plan for {MARKUP}", 0)
    assert seen["tip"].startswith(f"{MARKUP} on Mill")


def test_every_phase_and_rule_is_drawn(seen):
    assert seen["counts"] == dict.fromkeys(seen["counts"], 1) | {"processing": 2}


def test_jobs_share_the_time_axis_of_the_price(seen):
    assert seen["share"] == pytest.approx([300 / 600, 420 / 600], abs=0.005)


def test_times_are_the_shops_own_across_a_clock_change(seen):
    assert "Processing: Sun 29 Mar 06:00 to 08:00" in seen["tip"] and "Waits 270 min" in seen["tip"]
    assert {"01:00", "03:00"} <= set(seen["texts"]) and "02:00" not in seen["texts"]


def test_zoom_and_search(seen):
    whole, zoomed, back = seen["widths"]
    assert zoomed > 1.5 * whole and back == whole
    assert seen["faded"] == 1


def test_the_page_fits_a_phone_without_shrinking_its_text(works):
    assert works["rightmost"] <= 360 and works["scale"] == pytest.approx(1)


def test_machines_are_in_natural_order_and_misses_come_first(works):
    assert works["names"] == ["M2", "M10"] and works["cards"][:2] == ["Late", "Left out"]


def test_pauses_switching_and_estimated_hours_are_drawn_where_they_are(works):
    expected = {"paused": (1020, 1920), "up": (480, 540), "down": (660, 690), "changeover": (855, 900)}
    for kind, minutes in (expected | {"estimated": (1440, 2880)}).items():
        assert works["minutes"][kind] == pytest.approx(minutes, abs=1)
    assert {"Late", "Due", "Paused", "At rest", "Rest of the site", "Solar", "Billed peak"} <= set(works["legend"])
    assert "Unstaffed" not in works["legend"]


def test_the_machines_stand_on_the_rest_of_the_site_and_the_import_touches_the_billed_peak(works):
    assert works["kw"] == pytest.approx({"load": 140, "solar": 50, "bought": 90, "peak": 90, "limit": 50}, abs=0.1)


def test_a_scarce_resource_and_a_profile_are_drawn_where_they_are(works):
    assert works["resources"] == 1
    assert works["minutes"]["lower-power"] == pytest.approx((570, 660), abs=1)
    assert "Crew: 2 of 2 in use" in works["inUse"]


def test_a_job_tells_its_day_due_its_customer_and_its_pause(works):
    job, switch = works["tips"]
    assert all(part in job for part in ("Due: end of Fri 09 Jan", f"Customer: {MARKUP}", "Stops Fri 17:00", "LATE"))
    assert switch.startswith("M10: switch on at Fri 09 Jan 08:00")


def test_a_tap_follows_an_order_across_its_machines(works):
    tapped = works["tapped"]
    assert (tapped["hasTip"], tapped["order"], tapped["faded"], tapped["links"]) == (True, MARKUP, 1, 1)
    assert [step.split(":")[0] for step in tapped["route"]] == ["Melt on M10", "Cast on M2"]
    assert works["released"] == 0
