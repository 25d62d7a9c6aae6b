"""A project file in place of a job table, as the command line that it stands for."""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from cpsched.formats.plans.file import PlanFile
from cpsched.formats.project import Flags, is_first_plan, overlaid, read_project
from cpsched.model import InputError
from cpsched.report import console
from cpsched.settings import is_address


def project_flags(project: str, command: str, given: Flags, plan: str | None) -> tuple[Path, Flags]:
    """The job table, and the project's flags under the `given` ones. `plan` is the one to check."""
    jobs, stored = read_project(project, command)
    if is_first_plan(stored):
        previous = stored.pop("previous")
        if "previous" not in given:
            console.note(f"{previous} is not there yet, so this is the first plan")
    if plan and not (given | stored).get("forget_flags") and _remembers_flags(plan):
        # The plan knows which days it was made for, and which prices were downloaded then.
        stored.pop("start", None)
        stored.pop("end", None)
        if any(map(is_address, stored.get("prices", ()))):
            del stored["prices"]
    return jobs, overlaid(stored, given)


def as_arguments(flags: Flags, known: Collection[str]) -> list[str]:
    """The words for those of the flags that a command knows."""
    words = []
    for name, value in flags.items():
        flag = "--" + name.replace("_", "-")
        if name not in known or value is False:
            continue
        if value is True:
            words.append(flag)
        else:
            words += [f"{flag}={text}" for text in (value if isinstance(value, tuple) else [value])]
    return words


def _remembers_flags(plan: str) -> bool:
    with suppress(InputError):  # which the command itself reports
        return bool(PlanFile(plan).record("read_with"))
    return False
