"""What commands read: the problem, with a word on how it was read."""

import shlex
from dataclasses import replace
from pathlib import Path

from cpsched.formats.download import downloaded
from cpsched.formats.plans.file import PlanFile
from cpsched.formats.project import Flags, is_project, overlaid, read_project, write_project
from cpsched.planning.read import Problem, Purpose, read_problem
from cpsched.report import console
from cpsched.settings import Settings, is_relative_to_today


def load_problem(
    file: Path,
    settings: Settings,
    purpose: Purpose = "solve",
    *,
    checked: PlanFile | None = None,
    flags: Flags | None = None,
) -> Problem:
    """Says on standard error how the files were read, and whatever had to be assumed.

    `flags` are all that the command was given, for --save-project.
    """
    if is_project(file):  # one among several files, whose flags the command line has not taken
        file, stored = read_project(file, "settings")
        settings = Settings.of(overlaid(stored, settings.given()))
    problem = read_problem(file, downloaded(settings), purpose, checked=checked)
    say_how_read(problem, settings, flags or {}, purpose)
    return problem


def say_how_read(problem: Problem, settings: Settings, flags: Flags, command: str) -> None:
    """And save the project if that is asked for, now that its settings are known to work."""
    for note in problem.notes:
        console.note(note)
    for warning in (*problem.warnings, *problem.confidential_warnings):
        console.warn(warning)
    if settings.save_project:
        command = flags.get("command", command)
        console.note(save_project(problem, settings, flags, command))


def save_project(problem: Problem, given: Settings, flags: Flags, command: str) -> str:
    """Returns what the user should know of the file."""
    assert given.save_project
    # The problem's settings have those that a plan remembered too, but dates for `now` and files for addresses.
    # A replan that is checked is its own previous plan there.
    values = flags | problem.settings.given() | {name: getattr(given, name) for name in ("start", "end", "previous")}
    addresses = {name: value for name, value in given.given().items() if "://" in str(value)}
    write_project(Path(given.save_project), problem.path, values | addresses, command, problem.instance.start)
    note = f"saved as a project; next time: cpsched {command} {shlex.quote(given.save_project)}"
    if command == "check":
        note += " PLAN"
    if command == "solve" and given.start and not is_relative_to_today(given.start):
        note += '. For a new plan each day, write start = "now" in it'
    if given.breakdown or given.pin:
        note += ". Its breakdowns and pins hold until you delete them there"
    if addresses:
        note += ". It holds the address with any key, so only you may read it"
    return note


def named_after_file(problem: Problem) -> Problem:
    """An instance without a name takes its file's, as the title of what is written."""
    name = problem.instance.name or console.printable(problem.path.stem)
    return replace(problem, instance=replace(problem.instance, name=name))
