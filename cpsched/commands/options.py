"""The flags that several commands share, and how a command takes many of them as one parameter."""

import copy
import inspect
from collections.abc import Callable, Iterable
from dataclasses import is_dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

import typer
from typer.core import TyperCommand, TyperOption

from cpsched.commands.project import as_arguments, project_flags
from cpsched.formats.project import Flags, is_project
from cpsched.model import InputError
from cpsched.model.requirements import shown
from cpsched.report import console
from cpsched.settings import DECLARED, Panel, Setting, Settings
from cpsched.solvers.registry import METHODS

FLAGS = "cpsched.flags"
"""The key of the flags in a context's `meta`. Beside them, `command` is the command's name."""


def panel(title: str) -> Callable[..., Any]:
    """`typer.Option`, for the flags that `--help` shows under this title."""
    return partial(typer.Option, rich_help_panel=title)


def output_option(what: str) -> Any:
    return typer.Option("--output", "-o", metavar="FILE...", help=what)


def parse_gap(text: str | float) -> float:
    """A fraction (0.01) or a percentage (1%). Nobody means a gap of 100% or more, so a bare 1 is 1%."""
    written = str(text).strip()
    try:
        number = float(written.removesuffix("%").replace(",", "."))
    except ValueError:
        raise typer.BadParameter("give a fraction such as 0.01, or a percentage such as 1%") from None
    if written.endswith("%"):
        return number / 100
    if number >= 1:
        console.note(f"--gap {written} is read as {number:g}%")
        return number / 100
    return number


JobFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="A job table (CSV or xlsx), a project file or an instance file.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
PlanPaths = Annotated[list[Path] | None, output_option("Write the plan: .html, .xlsx, .csv or .json.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Let --output replace a file that this command did not write.")
]

_solver = panel("Solver")
MethodName = Annotated[
    str, _solver(metavar="NAME", help=f"One of {', '.join(METHODS)}.", autocompletion=lambda: list(METHODS))
]
TimeLimit = Annotated[float, _solver(metavar="SECONDS", help="Stop after this long with the best plan so far.")]
Gap = Annotated[
    float,
    _solver(
        parser=parse_gap,
        metavar="GAP",
        show_default=False,
        help="Stop once the plan is proved this close to the cheapest: 0.01 or 1%.",
    ),
]
Seed = Annotated[int, _solver(metavar="N", help="Seed of the random choices.")]
Workers = Annotated[int | None, _solver(metavar="N", help="Threads to use. By default, every core is used.")]
AsPrinted = Annotated[
    bool, _solver("--as-printed", help="milp1, milp2, frh-milp: solve the paper's own text, with its errors left in.")
]
Backend = Annotated[str, _solver(metavar="NAME", help="milp1, milp2: cp-sat, scip or highs.")]
Log = Annotated[bool, _solver("--log", help="Print the solver's own log on standard error.")]
Window = Annotated[int | None, _solver(metavar="PERIODS", help="frh, frh-milp: periods solved exactly at a time.")]
Step = Annotated[int | None, _solver(metavar="PERIODS", help="frh, frh-milp: periods by which the window moves.")]

# A parameter of type `Settings` stands for all of its flags. These stand for the ones that they list.
PriceSettings = Annotated[
    Settings,
    tuple(
        name
        for name, each in DECLARED.items()
        if each.panel in (Panel.PRICES, Panel.FILES) and name not in ("prices", "save_project")
    ),
]
BacktestSettings = Annotated[
    Settings, tuple(name for name, each in DECLARED.items() if each.panel != Panel.REPLAN and name != "finish_by")
]


def with_flat_options(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer must see it: a parameter that is `Settings` or another dataclass gives way to its fields."""

    def flat_command(**values: Any) -> None:
        _call(command, values)

    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in _flat_parameters(command)]
    flat_command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat_command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    flat_command.__doc__ = command.__doc__
    return flat_command


def _flat_parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    flat: list[inspect.Parameter] = []
    for parameter in inspect.signature(function).parameters.values():
        if names := _setting_names(parameter.annotation):
            flat += [_as_parameter(DECLARED[name]) for name in names]
        elif is_dataclass(parameter.annotation):
            flat += _flat_parameters(parameter.annotation)  # type: ignore[arg-type]
        else:
            flat.append(parameter)
    return flat


def _call(function: Callable[..., Any], values: dict[str, Any]) -> Any:
    """With each parameter put together again from the flags' values."""
    arguments = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if names := _setting_names(parameter.annotation):
            arguments[name] = Settings.of({each: values[each] for each in names})
        elif is_dataclass(parameter.annotation):
            arguments[name] = _call(parameter.annotation, values)  # type: ignore[arg-type]
        else:
            arguments[name] = values[name]
    return function(**arguments)


def _setting_names(annotation: Any) -> Iterable[str]:
    if get_origin(annotation) is Annotated and get_args(annotation)[0] is Settings:
        names: tuple[str, ...] = get_args(annotation)[1]
        return names
    return DECLARED if annotation is Settings else ()


def _as_parameter(setting: Setting) -> inspect.Parameter:
    option = typer.Option(
        setting.flag,
        metavar=f"{setting.metavar}..." if setting.is_repeatable else setting.metavar,
        help=setting.help,
        rich_help_panel=setting.panel,
        hidden=setting.hidden,
        autocompletion=(lambda: list(setting.choices)) if setting.choices else None,
    )
    kind: Any = str | None
    if setting.is_switch:
        kind = bool
    elif setting.is_repeatable:
        kind = list[str] | None
    default = False if setting.is_switch else None
    return inspect.Parameter(
        setting.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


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
        jobs, flags = project_flags(project, self.name or "", given, arguments.get("plan"))
        ctx.meta[FLAGS] = flags
        positional = [text for text in (arguments | {"file": str(jobs)}).values() if isinstance(text, str)]
        try:
            return super().parse_args(ctx, [*as_arguments(flags, self._options), "--", *positional, *ctx.args])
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
