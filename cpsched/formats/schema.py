"""The JSON Schema of instance files, from the declarations of the model's fields."""

from typing import Any

from cpsched.formats.instance_file import FILE_KEYS, FORMAT_VERSION, REQUIRED_KEYS
from cpsched.model import Instance, limits
from cpsched.model.declaration import (
    MINUTES,
    NAME,
    Choice,
    Flag,
    Items,
    Key,
    Kind,
    Matrix,
    Moment,
    Number,
    OneSpan,
    Spans,
    Text,
    Whole,
    keys_of,
)

Schema = dict[str, Any]


def instance_schema() -> Schema:
    definitions: Schema = {}
    instance = _object(Instance, definitions)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"cpsched instance, format version {FORMAT_VERSION}",
        "description": "Times are whole minutes from the start of the first period. cpsched also checks what a schema "
        "cannot: distinct and known names, cycles, spans in order, the start and its zone, and limits on totals.",
        **instance,
        "required": list(REQUIRED_KEYS),
        "properties": FILE_KEYS | instance["properties"],
        "$defs": definitions,
    }


def _object(declared: type, definitions: Schema) -> Schema:
    keys = keys_of(declared)
    return {
        "type": "object",
        "required": [name for name, key in keys.items() if key.required],
        "additionalProperties": False,
        "properties": {name: _property(key, definitions) for name, key in keys.items()},
    }


def _property(key: Key, definitions: Schema) -> Schema:
    schema = {"description": key.meaning} | _value(key.kind, definitions)
    if key.default is None:
        schema["type"] = [schema["type"], "null"]
    elif isinstance(key.default, int | float):
        schema["default"] = key.default
    elif isinstance(key.kind, Items) and key.required:
        schema["minItems"] = 1
    return schema


def _value(kind: Kind, definitions: Schema) -> Schema:
    match kind:
        case Whole(least, most):
            return {"type": "integer", "minimum": least, "maximum": most}
        case Number(least, most, _, excludes_least):
            lower = "exclusiveMinimum" if excludes_least else "minimum"
            return {"type": "number", lower: int(least), "maximum": int(most)}
        case Text(may_be_blank):
            text: Schema = {"type": "string", "maxLength": limits.MAX_NAME_LENGTH}
            return text if may_be_blank else text | {"pattern": r"\S"}
        case Choice(words):
            return {"enum": list(words)}
        case Flag():
            return {"type": "boolean"}
        case Matrix():
            by_name = {"type": "object", "propertyNames": _value(NAME, definitions)}
            return by_name | {"additionalProperties": by_name | {"additionalProperties": _value(MINUTES, definitions)}}
        case Moment():
            return {"type": "string", "examples": ["2026-01-05T06:00+01:00"]}
        case OneSpan():
            span = {"type": "array", "minItems": 2, "maxItems": 2, "items": _value(MINUTES, definitions)}
            return span | {"description": "[from, to] in minutes, to excluded."}
        case Spans():
            return {"type": "array", "maxItems": limits.MAX_SPANS, "items": _value(OneSpan(), definitions)}
        case Items(of, most):
            name = of.__name__.lower()
            definitions[name] = _object(of, definitions)
            items: Schema = {"type": "array", "items": {"$ref": f"#/$defs/{name}"}}
            return items | {"maxItems": most} if most else items
