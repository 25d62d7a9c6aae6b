"""The project file: the name of a job table and the flags that go with it, as TOML."""

import glob
import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import tomli_w

from cpsched.formats.storage import FilePath, at_place, decode, read_bytes, require_writable, write_atomically
from cpsched.model import InputError
from cpsched.model.requirements import hint, shown
from cpsched.settings import DECLARED, Panel, Setting, is_address, is_relative_to_today

Flags = dict[str, Any]
"""By a flag's name with `_` for `-`: its text, its texts if it may be repeated, or whether a switch is on."""

MOST_BYTES = 1_000_000
ADDED_TO = ("downtime", "breakdown", "pin")
"""A flag that is given adds to these keys, and replaces any other."""

_PLAIN_NUMBER = re.compile(r"(0|[1-9][0-9]{0,8})(\.[0-9]?[1-9])?")
_SOLVER_FLAGS = ("method", "time_limit", "gap", "seed", "workers", "backend")
COMMAND_FLAGS = {
    "solve": (*_SOLVER_FLAGS, "as_printed", "window", "step", "log", "output", "overwrite", "json"),
    "check": (),
    "tradeoff": (*_SOLVER_FLAGS, "points"),
    "backtest": (
        *("actual", "flexibility", "load_includes_machines"),
        *("every", "published", "results", "parallel", "scheduler"),
    ),
}
"""The flags beside the settings that each command takes from the top of the file. Its own table may hold any flag."""

_REPLAN_SETTINGS = tuple(name for name, setting in DECLARED.items() if setting.panel == Panel.REPLAN)
_PASSED_OVER = {
    "check": ("previous", "move_price", "freeze", "pin", "require_prices"),
    "backtest": (*_REPLAN_SETTINGS, "estimate", "require_prices", "finish_by", "peak_so_far", "peak_as_of"),
}
"""The settings at the top of the file that are about making today's plan, and mean nothing to these commands."""


def _key(name: str) -> Setting:
    return Setting(
        Panel.FILES,
        None,
        "",
        path="always" if name in ("jobs", "output", "results") else "never",
        name=name,
        is_switch=name in ("as_printed", "log", "overwrite", "json", "actual", "load_includes_machines"),
        is_repeatable=name == "output",
    )


KEYS = {name: _key(name) for names in (["jobs"], *COMMAND_FLAGS.values()) for name in names}
KEYS |= {name: setting for name, setting in DECLARED.items() if name != "save_project"}


def is_project(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".toml"


def read_project(path: FilePath, command: str) -> tuple[Path, Flags]:
    """The job table and the flags that the file holds for a command, with their paths as from the current folder."""
    content = read_bytes(path)
    folder = Path(path).parent
    with at_place(path):
        document = _parse(content)
        tables = {name: document.pop(name) for name in COMMAND_FLAGS if isinstance(document.get(name), dict)}
        own = {name: _flags_in(table, folder) for name, table in tables.items()}
        shared = _flags_in(document, folder)
        flags = _shared_with(command, shared) | own.get(command, {})
        if "jobs" not in flags:
            raise InputError('it names no job table; add a line such as jobs = "jobs.xlsx"')
        jobs = flags.pop("jobs")
        if is_project(jobs) or is_address(jobs):
            raise InputError("jobs names a project or an address; give the path of a job table or an instance file")
        _date_the_peak(flags)
    if command != "check":
        # The file says all, so a rule that is taken out of it must not come back from yesterday's plan.
        flags["forget_flags"] = True
    return Path(jobs), flags


def overlaid(stored: Flags, given: Mapping[str, Any]) -> Flags:
    """A project's flags under those that are given with it."""
    flags = stored | dict(given)
    for name in ADDED_TO:
        if name in stored and name in given:
            flags[name] = tuple(dict.fromkeys((*stored[name], *given[name])))
    if "peak_so_far" in given and "peak_as_of" not in given:
        flags.pop("peak_as_of", None)
    return flags


def is_first_plan(flags: Flags) -> bool:
    """Whether the previous plan is one that these same flags have yet to write."""
    previous = flags.get("previous", "")
    return previous in flags.get("output", ()) and not os.path.exists(previous)


def _parse(content: bytes) -> dict[str, Any]:
    if len(content) > MOST_BYTES:
        raise InputError(f"a project file is over the limit of {MOST_BYTES // 10**6} MB; give long lists as files")
    text, _ = decode(content)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        remedy = """write a line as key = "text", a list as ["one", "two"], and a Windows path in 'single quotes'"""
        raise InputError(f"not valid TOML: {error}; {remedy}") from None


def _flags_in(table: Mapping[str, Any], folder: Path) -> Flags:
    flags: Flags = {}
    for key, value in table.items():
        name = key.strip().lstrip("-").lower().replace("-", "_")
        if name not in KEYS:
            known = [known.replace("_", "-") for known in (*KEYS, *COMMAND_FLAGS)]
            raise InputError(f"there is no key {shown(key)}; {hint(name.replace('_', '-'), known)}")
        if name in flags:
            raise InputError(f"the key {shown(key)} is there twice; keep one, with a list for several values")
        setting = KEYS[name]
        flags[name] = setting.with_files(setting.convert(value), lambda text: _located(text, folder), folder)
    if "prices" in flags:
        flags["prices"] = tuple(file for pattern in flags["prices"] for file in _matching(pattern))
    return flags


def _located(text: str, folder: Path) -> str:
    return text if is_address(text) else str(folder / os.path.expanduser(text))


def _matching(pattern: str) -> list[str]:
    """As a shell would expand a `*`."""
    files = glob.glob(glob.escape(pattern).replace("[*]", "*")) if "*" in pattern and not is_address(pattern) else []
    return sorted(files) or [pattern]


def _shared_with(command: str, flags: Flags) -> Flags:
    shared = {name: value for name, value in flags.items() if _is_shared(name, command)}
    if command == "backtest" and is_relative_to_today(flags.get("start", "now")):
        shared.pop("start", None)
        shared.pop("end", None)
    return shared


def _is_shared(name: str, command: str) -> bool:
    if name in DECLARED or name == "jobs":
        return name not in _PASSED_OVER.get(command, ())
    return name in COMMAND_FLAGS.get(command, ())


def _date_the_peak(flags: Flags) -> None:
    """Next month, a peak that nobody has taken out of the file would count as paid for."""
    if "peak_as_of" in flags or all("always" in peak.lower() for peak in flags.get("peak_so_far", ())):
        return
    if is_relative_to_today(flags.get("start", "now")):
        remedy = f"add the day on which it was read, as in peak-as-of = {datetime.now():%Y-%m-%d}"
        raise InputError(f"peak-so-far holds for one billing period only; {remedy}")
    flags["peak_as_of"] = flags["start"]


def write_project(path: Path, jobs: Path, flags: Flags, command: str, start: datetime | None) -> None:
    """A file from which the command reads these flags again. `start` is that of the plan, and dates a peak so far."""
    kept = {name: value for name, value in flags.items() if name in KEYS and value not in (None, False, ())}
    # These are about one run. A saved breakdown "until 16:00" would recur each day, and the plan carries it anyway.
    for name in ("overwrite", "json", "forget_flags", "breakdown"):
        kept.pop(name, None)
    if "peak_so_far" in kept:
        kept.setdefault("peak_as_of", f"{start or datetime.now():%Y-%m-%d}")
    document: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for name, value in ({"jobs": str(jobs)} | kept).items():
        is_own = not _is_shared(name, command) or (command == "backtest" and name in ("start", "end"))
        stored = KEYS[name].with_files(value, lambda text: _relative(text, path.parent))
        (own if is_own else document)[name.replace("_", "-")] = _as_toml(stored)
    content = tomli_w.dumps(document | ({command: own} if own else {})).encode(errors="replace")

    if not is_project(path):
        raise InputError(f"--save-project {path}: a project file is known by its extension; use .toml")
    require_writable(path)
    if path.is_file() and not flags.get("overwrite") and read_bytes(path) != content:
        raise InputError(f"--save-project would replace {path}; edit it, choose another name, or give --overwrite")
    write_atomically(path, content, private=b"://" in content)


def _as_toml(value: Any) -> Any:
    """As a person would write it: one value without a list, and a number without quotes if it reads back the same."""
    if isinstance(value, tuple):
        return _as_toml(value[0]) if len(value) == 1 else value
    if isinstance(value, str) and _PLAIN_NUMBER.fullmatch(value):
        return tomllib.loads(f"number = {value}")["number"]
    return value


def _relative(text: str, folder: Path) -> str:
    if is_address(text):
        return text
    with suppress(ValueError):  # on another drive
        whole = os.path.join(os.path.realpath(os.path.dirname(text)), os.path.basename(text))
        return Path(os.path.relpath(whole, os.path.realpath(folder))).as_posix()
    return os.path.abspath(text)


TEMPLATE = """\
# A project file for cpsched. Each afternoon:  cpsched solve {name}
# Each key is a flag of `cpsched solve --help`, and a list stands for a repeated flag.
# Paths count from this file. Take the # off a line to use it.

jobs = "jobs.xlsx"                    # `cpsched template jobs.xlsx` writes one to fill in

# Prices: a file, or an address with the plan's dates in it.
prices = "prices.csv"
# prices = "https://api.energy-charts.info/price?bzn=DE-LU&start={{start-28d:%Y-%m-%d}}&end={{end:%Y-%m-%d}}"
# timezone = "Europe/Berlin"
# surcharge = 0.12                    # grid fees and taxes, per kWh

# The span. Prices that are not out yet are estimated.
start = "now"
end = "+7d"
estimate = true
# require-prices = "+24h"             # stop if tomorrow's prices are missing

# Each plan goes on from the last one.
previous = "plan.xlsx"
output = ["plan.xlsx", "plan.html"]
late-price = 50                       # per hour, so that one late order does not block the plan
# freeze = "4h"                       # what begins this soon stays as it is

# The shop.
# open = "Mon-Fri 06:00-22:00"
# may-pause = true                    # jobs may stop for the night
# downtime = ["Mill 1 Wed 06:00-10:00"]
# resource = ["Operators 3", "Operators 1 22:00-06:00"]
# power-cap = 400                     # kW

# The bill.
# site-load = "meter.csv"
# demand-charge = 14.5                # per kW of the month's peak
# peak-so-far = 430                   # kW
# peak-as-of = 2026-03-02             # the peak lapses with this day's billing period

# Keys under a command's name are for that command alone:  cpsched backtest {name}
# [backtest]
# jobs = "log.csv"
# actual = true
# prices = "prices-last-year.csv"
# output = "backtest.html"
"""
