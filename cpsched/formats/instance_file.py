"""The instance file, format version 1. Its keys are the declared fields of the model's classes."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cache, partial
from typing import Any
from zoneinfo import ZoneInfo

from cpsched.formats.storage import FilePath, at_place, json_bytes, read_json, write_atomically
from cpsched.formats.values.clock import find_zone, in_zone
from cpsched.model import InputError, Instance
from cpsched.model.declaration import Items, Key, Matrix, Moment, OneSpan, Spans, Whole, keys_of
from cpsched.model.requirements import hint, shown
from cpsched.model.validation import validate

FORMAT_VERSION = 1
REQUIRED_KEYS = ("version", *(name for name, key in keys_of(Instance).items() if key.required))
FILE_KEYS = {
    "$schema": {"description": "For editors; cpsched does not read it."},
    "version": {"const": FORMAT_VERSION},
    "timezone": {
        "description": "The zone whose clock changes apply. Needs start.",
        "type": ["string", "null"],
        "examples": ["Europe/Berlin"],
    },
}
"""Keys of the file that are no field of an `Instance`, each with its schema."""

Convert = Callable[[Any], Any]


def read_instance(path: FilePath) -> Instance:
    data = read_json(path)
    with at_place(path):
        return instance_from_json(data)


def instance_from_json(data: Any) -> Instance:
    """A well-formed instance, which may yet be infeasible."""
    if not isinstance(data, dict) or ("jobs" not in data and "schedule" in data):
        raise InputError('this is not an instance; give a file that holds {"periods", "machines", "jobs"}')
    require_known_version(data)
    require_keys(data, REQUIRED_KEYS, [*keys_of(Instance), *FILE_KEYS])
    instance = _object(Instance, {key: value for key, value in data.items() if key not in FILE_KEYS})
    validate(instance)
    if not instance.jobs:
        raise InputError("jobs is empty; give at least one")
    return instance if data.get("timezone") is None else _with_zone(instance, data["timezone"])


def require_known_version(data: dict[str, Any]) -> None:
    """Checked first, as a newer file's keys would otherwise be reported as misspelt."""
    version = data.get("version", FORMAT_VERSION)
    if type(version) in (int, float) and version > FORMAT_VERSION:
        raise InputError(f"version is {shown(version)}, but this cpsched reads version {FORMAT_VERSION}; upgrade it")
    if version != FORMAT_VERSION or isinstance(version, bool):
        raise InputError(f"version is {shown(version)}; give the number {FORMAT_VERSION}")


def require_keys(data: Any, required: Collection[str], known: Collection[str] | None = None) -> None:
    """`known` None lets any further key pass."""
    if not isinstance(data, dict):
        raise InputError(f"{shown(data)} is not an object; give one with the keys {', '.join(required)}")
    for key in data:
        if known is not None and key not in known:
            remedy = hint(str(key), known)
            is_near_miss = remedy.endswith("?")
            raise InputError(f"unknown key {shown(key)}; {remedy if is_near_miss else f'remove it, or {remedy}'}")
    for key in required:
        if key not in data:
            value = {"version": " with the value 1", "setup_mode": " as 'jointed' or 'disjointed'"}.get(key, "")
            raise InputError(f"the key {shown(key)} is missing; add it{value}")


def whole(value: Any) -> Any:
    """JSON has one kind of number, so 30.0 is 30. Anything else is left for validation to judge."""
    return int(value) if type(value) is float and value.is_integer() and abs(value) < 1e15 else value


def parse_start(text: Any) -> datetime | None:
    try:
        return None if text is None else datetime.fromisoformat(text)
    except (TypeError, ValueError):
        raise InputError(f"start is {shown(text)}; give a date and time such as '2026-01-05T06:00+01:00'") from None


def _object(declared: type, data: dict[str, Any]) -> Any:
    converted = {name: read(data[name]) for name, read in _readers(declared).items() if name in data}
    return declared(**data | converted)


@cache
def _readers(declared: type) -> dict[str, Convert]:
    """For the keys whose JSON is not yet their value."""
    by_kind: dict[type, Convert] = {Whole: whole, Moment: parse_start, Spans: _spans, OneSpan: _span, Matrix: _matrix}
    readers: dict[str, Convert] = {}
    for name, key in keys_of(declared).items():
        if isinstance(key.kind, Items):
            readers[name] = partial(_items, key.kind.of, name)
        elif type(key.kind) in by_kind:
            readers[name] = by_kind[type(key.kind)]
    return readers


def _items(declared: type, what: str, items: Any) -> tuple[Any, ...]:
    if not isinstance(items, list):
        raise InputError(f"{what} is {shown(items)}; give a list of objects, as in [{{...}}, {{...}}]")
    known = keys_of(declared)
    required = [name for name, key in known.items() if key.required]
    built = []
    for index, data in enumerate(items):
        try:
            require_keys(data, required, known)
            built.append(_object(declared, data))
        except InputError as error:
            name = f" ({shown(data['name'])})" if isinstance(data, dict) and "name" in data else ""
            raise InputError(f"{what}[{index}]{name}: {error}") from None
    return tuple(built)


def _span(value: Any) -> Any:
    return tuple(map(whole, value)) if isinstance(value, list) else value


def _spans(spans: Any) -> Any:
    if not isinstance(spans, list):
        return spans
    return tuple(map(_span, spans))


def _matrix(value: Any) -> Any:
    if not isinstance(value, dict):
        return whole(value)
    return {name: _matrix(inner) for name, inner in value.items()}


def _with_zone(instance: Instance, name: Any) -> Instance:
    if instance.start is None:
        raise InputError("timezone is given, but start is not; add start, or remove timezone")
    zone = None
    with suppress(InputError):
        zone = find_zone(name) if isinstance(name, str) else None
    if zone is None:
        raise InputError(f"timezone is {shown(name)}; give a name such as 'Europe/Berlin'")
    with at_place("start"):
        return replace(instance, start=in_zone(instance.start, zone))


def instance_to_json(instance: Instance) -> dict[str, Any]:
    """What `instance_from_json` reads back. Optional keys are left out where they hold nothing."""
    head = {"version": FORMAT_VERSION, "name": instance.name, "setup_mode": instance.setup_mode}
    return _stated(head | start_to_json(instance) | _object_to_json(instance))


def start_to_json(instance: Instance) -> dict[str, str]:
    """The keys `start` and `timezone`, as far as the instance has them."""
    if instance.start is None:
        return {}
    zone = instance.start.tzinfo
    start = instance.start.isoformat(timespec="seconds" if instance.start.second else "minutes")
    return _stated({"start": start, "timezone": zone.key if isinstance(zone, ZoneInfo) else None})


def _object_to_json(item: Any) -> dict[str, Any]:
    declared: type = type(item)
    document = {}
    for key in _written_keys(declared):
        value = getattr(item, key.name)
        if not (key.required or key.always_written or key.is_stated(value)):
            continue
        if isinstance(key.kind, Items):
            value = [_object_to_json(each) for each in value]
        elif isinstance(key.kind, Spans):
            value = [list(span) for span in value]
        elif isinstance(key.kind, OneSpan):
            value = list(value)
        document[key.name] = value
    return document


@cache
def _written_keys(declared: type) -> list[Key]:
    """Lists come last, as they are long. The start is written with its zone, by `start_to_json`."""
    keys = [key for key in keys_of(declared).values() if not isinstance(key.kind, Moment)]
    return sorted(keys, key=lambda key: (isinstance(key.kind, Items), isinstance(key.kind, Spans)))


def _stated(members: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in members.items() if value is not None}


def write_instance(path: FilePath, instance: Instance) -> None:
    write_atomically(path, json_bytes(instance_to_json(instance)))
