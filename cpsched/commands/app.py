"""The Typer app, and the one place where errors become messages and exit codes."""

import time
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from cpsched.commands.exits import Exit
from cpsched.commands.option_groups import flatten_groups
from cpsched.model import InputError, RejectedSchedule
from cpsched.report import console

COMMANDS = {
    "Planning": ("solve", "check", "prices", "tradeoff"),
    "Files to start from": ("examples", "template", "schema"),
    "Research": ("compare", "generate", "bench"),
}
"""Each name is a module of this package with a function `command`."""


def run(arguments: Sequence[str], started: float | None = None) -> int:
    """Run one command line and return its exit code. Commands find when it `started` as their context's `obj`."""
    started = time.monotonic() if started is None else started
    try:
        typer.main.get_command(build_app(arguments)).main(list(arguments), prog_name="cpsched", obj=started)
    except SystemExit as end:
        return int(end.code or 0)
    except InputError as error:
        console.error(str(error))
        return Exit.BAD_INPUT
    except RejectedSchedule as rejection:
        console.error(_in_words(rejection))
        return Exit.CHECK_FAILED
    return Exit.DONE


def build_app(arguments: Sequence[str] = ()) -> typer.Typer:
    """Where the arguments name a command, only that one is imported."""
    panels = {name: panel for panel, names in COMMANDS.items() for name in names}
    app = typer.Typer(no_args_is_help=True, context_settings={"help_option_names": ["-h", "--help"]})
    app.callback()(_global_options)
    for name in [name for name in arguments[:1] if name in panels] or panels:
        command = import_module(f"cpsched.commands.{name}").command
        app.command(name, rich_help_panel=panels[name])(flatten_groups(command))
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
