"""The Typer app, and the one place where errors become messages and exit codes."""

import glob
import os
import re
import sys
import time
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from cpsched.commands.flat_options import with_flat_options
from cpsched.commands.parsing import Command
from cpsched.commands.process import Exit
from cpsched.model import InputError, RejectedSchedule
from cpsched.report import console

COMMANDS = {
    "solve": ("Planning", "Plan the jobs for the lowest bill, and show what that saves."),
    "check": ("Planning", "Price a plan and list every rule that it breaks."),
    "prices": ("Planning", "Show how a price file is read."),
    "load": ("Planning", "Show how a meter export is read."),
    "tradeoff": ("Planning", "Show what finishing earlier costs."),
    "backtest": ("Planning", "Show what planning would have saved on what you ran, or on past prices."),
    "examples": ("Files to start from", "Copy the example files into a folder."),
    "template": ("Files to start from", "Write a job table or a project file to fill in."),
    "schema": ("Files to start from", "Print the JSON Schema of instance files."),
    "compare": ("Research", "Run several methods, and say whether they agree."),
    "generate": ("Research", "Write random instances: the paper's recipe, or plants."),
    "convert": ("Research", "Turn a public benchmark into instance files."),
    "bench": ("Research", "Run many instances with many methods, resumably."),
    "export": ("Research", "Write a method's model as a file for another solver."),
}
"""Each name is a module of this package with a function `command`; here are its panel and its line in `--help`."""


def run(arguments: Sequence[str], started: float | None = None) -> int:
    """Run one command line and return its exit code. Commands find when it `started` as their context's `obj`."""
    started = time.monotonic() if started is None else started
    if sys.platform == "win32":
        arguments = [word for argument in arguments for word in _expanded(argument)]
    try:
        typer.main.get_command(_build_app(arguments)).main(list(arguments), prog_name="cpsched", obj=started)
    except SystemExit as end:
        return int(end.code or 0)
    except InputError as error:
        console.error(str(error))
        return Exit.BAD_INPUT
    except MemoryError:
        console.error("there is not enough memory for this problem; plan a shorter span or fewer jobs")
        return Exit.BAD_INPUT
    except RejectedSchedule as rejection:
        console.error(_in_words(rejection))
        return Exit.CHECK_FAILED
    return Exit.DONE


def _expanded(argument: str) -> list[str]:
    """Windows shells leave `~`, `*` and `?` to the program. Click's own expansion would also take `[1]` and `25%`."""
    if re.match(r"~[/\\]", argument):
        argument = os.path.expanduser(argument)
    if argument.startswith("-") or not re.search(r"[*?]", argument):
        return [argument]
    return sorted(glob.glob(argument.replace("[", "[[]"))) or [argument]


def _build_app(arguments: Sequence[str]) -> typer.Typer:
    """Only a command that the arguments name is imported. Shell completion passes none, and needs them all."""
    app = typer.Typer(no_args_is_help=True, context_settings={"help_option_names": ["-h", "--help"]})
    app.callback()(_global_options)
    for name, (panel, line) in COMMANDS.items():
        register = app.command(name, cls=Command, rich_help_panel=panel, short_help=line)
        if name in arguments or not arguments:
            register(with_flat_options(import_module(f"cpsched.commands.{name}").command))
        else:
            register(lambda: None)
    return app


def _in_words(rejection: RejectedSchedule) -> str:
    """The message, then the claimed cost and the problems where it does not state them itself."""
    lines = [str(rejection)]
    if rejection.claimed_cost is not None and f"{rejection.claimed_cost:.10g}" not in lines[0]:
        lines.append(f"The claimed cost is {rejection.claimed_cost:.10g}.")
    lines += [f"- {problem}" for problem in rejection.problems if problem not in lines[0]]
    return "\n".join(lines)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"cpsched {version('cpsched')}")
        raise typer.Exit


def _global_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Plan jobs on parallel machines for the lowest electricity bill."""
