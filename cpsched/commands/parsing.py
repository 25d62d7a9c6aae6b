"""Parsing a command line, in which a project file may stand for the job table and for flags."""

import copy
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import typer
from typer.core import TyperCommand, TyperOption

from cpsched.formats.plans.file import PlanFile
from cpsched.formats.project import Flags, is_first_plan, is_project, overlaid, read_project
from cpsched.model import InputError
from cpsched.model.requirements import shown
from cpsched.report import console
from cpsched.settings import DECLARED, flag_of, is_address

FLAGS = "cpsched.flags"
"""The key of the flags in a context's `meta`. Beside them, `command` is the command's name."""


class Command(TyperCommand):
    """Takes flags from a project file too, and leaves all of them in the context's `meta`, as typed.

    It refuses two values for a flag that takes one, of which Typer would keep the last without a word.
    """

    def format_help(self, ctx: Any, formatter: Any) -> None:
        if answers := [option.opts[0] for name, option in self._options.items() if option.hidden and name in DECLARED]:
            doubts = "Where a file leaves a doubt, the message asks for one of these and explains it"
            self.epilog = f"A flag with ... may be repeated.\n\n{doubts}: {', '.join(answers)}."
        super().format_help(ctx, formatter)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if ctx.resilient_parsing:
            return super().parse_args(ctx, args)
        given, arguments = self._typed(ctx, args)
        given["command"] = self.name
        ctx.meta[FLAGS] = given
        project = arguments.get("file")
        if not (project and is_project(project) and "prices" in self._options) or "help" in given:
            return super().parse_args(ctx, args)
        jobs, flags = _project_flags(project, self.name or "", given, arguments.get("plan"))
        ctx.meta[FLAGS] = flags
        positional = [text for text in (arguments | {"file": str(jobs)}).values() if isinstance(text, str)]
        try:
            return super().parse_args(ctx, [*_as_arguments(flags, self._options), "--", *positional, *ctx.args])
        except typer.BadParameter as error:
            if error.param in [self._options.get(name) for name in flags.keys() - given.keys()]:
                raise InputError(f"{project}: {error.format_message()}") from None
            raise

    @property
    def _options(self) -> dict[str, TyperOption]:
        """By the name of the flag, with `_` for `-`."""
        options = [each for each in self.params if isinstance(each, TyperOption)]
        return {option.opts[0].lstrip("-").replace("-", "_"): option for option in options}

    def _typed(self, ctx: Any, args: list[str]) -> tuple[Flags, dict[str, Any]]:
        """The flags and the arguments."""
        # A copy of the command in which every flag may be repeated shows all the values that were given.
        lenient = copy.copy(self)
        lenient.params = [copy.copy(parameter) for parameter in self.params]
        for option in lenient._options.values():
            option.multiple = not option.is_flag
        parsed, ctx.args, _ = lenient.make_parser(ctx).parse_args(args=list(args))
        flags: Flags = {"help": True} if parsed.pop("help", False) else {}
        faults = []
        for name, option in self._options.items():
            if option.name not in parsed:
                continue
            texts = parsed.pop(option.name)
            if option.is_flag:
                flags[name] = True
            elif option.multiple:
                flags[name] = tuple(texts)
            else:
                flags[name], *others = dict.fromkeys(texts)
                if others:
                    both = f"{shown(flags[name])} and {shown(others[0])}"
                    faults.append(f"{option.opts[0]} takes one value, but is given {both}; keep one")
        if faults:
            raise InputError("\n".join(faults))
        return flags, parsed


def _project_flags(project: str, command: str, given: Flags, plan: str | None) -> tuple[Path, Flags]:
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


def _as_arguments(flags: Flags, known: Collection[str]) -> list[str]:
    """The words for those of the flags that a command knows."""
    words = []
    for name, value in flags.items():
        if name not in known or value is False:
            continue
        if value is True:
            words.append(flag_of(name))
        else:
            words += [f"{flag_of(name)}={text}" for text in (value if isinstance(value, tuple) else [value])]
    return words


def _remembers_flags(plan: str) -> bool:
    with suppress(InputError):  # which the command itself reports
        return bool(PlanFile(plan).record("read_with"))
    return False
