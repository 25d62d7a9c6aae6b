"""How a field of the problem is declared, once: `Annotated[int, Key(Whole(...), "what it means")]`.

The range checks, the JSON reader and writer, the schema, `Instance.rules` and the table columns follow from that.
msgspec and pydantic could read such classes too, but neither words its errors with a name, a limit and a remedy, and
neither checks an instance that was built in Python without copying it.
"""

from collections.abc import Iterable
from dataclasses import MISSING, fields
from functools import cache
from typing import Any, NamedTuple, get_args

from cpsched.model import limits


class Number(NamedTuple):
    least: float
    most: float
    unit: str = ""
    excludes_least: bool = False


class Whole(NamedTuple):
    least: int
    most: int
    unit: str = ""


class Text(NamedTuple):
    may_be_blank: bool = False


class Choice(NamedTuple):
    words: tuple[str, ...]


class Flag:
    """True or false."""


class Moment:
    """A date and time."""


class Spans:
    """A list of spans."""


class OneSpan:
    """A single span."""


class Matrix:
    """Minutes by a pair of names: `{from: {to: minutes}}`."""


class Items(NamedTuple):
    """A list of objects of a declared class. It may be empty only if it may be left out."""

    of: type
    most: int | None = None
    place: str = ""
    """How a message names an item by its first field. Without it, by its index."""


Kind = Number | Whole | Text | Choice | Flag | Moment | Spans | OneSpan | Matrix | Items

NAME = Text()
LABEL = Text(may_be_blank=True)
MINUTES = Whole(0, limits.MAX_MINUTE, "minutes")
SOME_MINUTES = Whole(1, limits.MAX_MINUTE, "minutes")
ANY_MINUTE = Whole(-limits.MAX_MINUTE, limits.MAX_MINUTE, "minutes")
KW = Number(0, limits.MAX_KW, "kW")
PRICE_PER_KWH = Number(-limits.MAX_PRICE, limits.MAX_PRICE, "per kWh")
PRICE = Number(0, limits.MAX_PRICE)
COST = Number(0, limits.MAX_COST)
AMOUNT = Number(0, limits.MAX_AMOUNT)
SOME_AMOUNT = Number(0, limits.MAX_AMOUNT, excludes_least=True)


class Key(NamedTuple):
    kind: Kind
    meaning: str
    rule: bool = False
    """A method must honour it or refuse it, wherever it is not left out."""
    column: str = ""
    """Its header in a table, by default its name. Synonyms are the table reader's business."""
    required: bool = False
    """In a file. So is any field without a default."""
    always_written: bool = False
    """Even at its default."""
    name: str = ""
    default: Any = MISSING
    """This and the name are the field's own; `keys_of` fills them in."""

    @property
    def unit(self) -> str:
        return getattr(self.kind, "unit", "")

    def is_stated(self, value: Any) -> bool:
        """Whether a value says more than leaving the key out would."""
        if self.default is None:
            return value is not None
        return value != self.default if self.default else bool(value)

    def is_ever_stated(self, values: Iterable[Any]) -> bool:
        """The same for many values, without a call for each: a year may have half a million periods."""
        return any(map(self.is_stated, values if self.default or self.default is None else filter(None, values)))


@cache
def keys_of(declared: type) -> dict[str, Key]:
    """The declarations of a class's fields, by name and in order."""
    keys = {}
    for field in fields(declared):
        key: Key = get_args(field.type)[1]
        default = field.default if field.default_factory is MISSING else field.default_factory()
        required = key.required or default is MISSING
        keys[field.name] = key._replace(
            name=field.name, default=default, column=key.column or field.name, required=required
        )
    return keys
