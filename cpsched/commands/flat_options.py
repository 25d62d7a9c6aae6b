"""How a command takes many flags as one parameter: `Settings`, or another dataclass."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import is_dataclass
from typing import Annotated, Any, get_args, get_origin

import typer

from cpsched.settings import DECLARED, Setting, Settings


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
