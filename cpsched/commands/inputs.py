"""What commands read: the problem, with a word on how it was read, and the settings that a plan remembers."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from cpsched.formats.plans.record import recorded_settings
from cpsched.formats.storage import at_place
from cpsched.model import InputError
from cpsched.planning.read import Problem, Purpose, read_problem
from cpsched.report import console
from cpsched.settings import DECLARED, Settings


def load_problem(file: Path, settings: Settings, purpose: Purpose = "solve", *, is_checked: bool = False) -> Problem:
    """Says on standard error how the files were read, and whatever had to be assumed."""
    problem = read_problem(file, settings, purpose, is_checked=is_checked)
    for note in problem.notes:
        console.note(note)
    for warning in (*problem.warnings, *problem.confidential_warnings):
        console.warn(warning)
    return problem


def named_after_file(problem: Problem) -> Problem:
    """An instance without a name takes its file's, as the title of what is written."""
    name = problem.instance.name or console.printable(problem.path.stem)
    return replace(problem, instance=replace(problem.instance, name=name))


def with_remembered(given: Settings, record: Any, file: Path, plan: Path) -> Settings:
    """The settings, with those that were not given taken from a plan's record. Says which."""
    if record is None:
        return given
    with remedy_for_remembered(), at_place(plan):
        remembered = recorded_settings(record, file, plan, given)
    if remembered.given():
        console.note(f"{plan} remembers {shlex.join(_as_typed(remembered))}")
    return replace(given, **remembered.given())


@contextmanager
def remedy_for_remembered(any_are_used: bool = True) -> Iterator[None]:
    """An error may be about a flag that the user has not typed."""
    try:
        yield
    except InputError as error:
        remedy = "A flag that you give replaces the one that the plan remembers, and --forget-flags drops them all"
        raise InputError(f"{error}\n{remedy}" if any_are_used else str(error)) from None


def _as_typed(settings: Settings) -> list[str]:
    words = []
    for name, value in settings.given().items():
        setting = DECLARED[name]
        if setting.is_switch:
            words.append(setting.flag)
        else:
            for text in value if setting.is_repeatable else [value]:
                words += [setting.flag, text]
    return words
