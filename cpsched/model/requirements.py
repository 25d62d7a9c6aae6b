"""What a single value must be, and the message if it is not."""

import json
from collections.abc import Collection
from difflib import get_close_matches
from itertools import islice
from numbers import Integral, Real
from typing import Any

from cpsched.model import limits
from cpsched.model.errors import InputError


def shown(value: Any) -> str:
    """A user's value in a message: short, and with control characters escaped."""
    if isinstance(value, int) and abs(value) > 10**40:
        return "a huge number"
    if isinstance(value, dict | list | tuple) and len(value) > 4:
        return "an object" if isinstance(value, dict) else "a long list"
    text = json.dumps(value) if value is None or isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def hint(word: str, known: Collection[str], most: int = 16) -> str:
    """For a name that is not known: the one that is close to it, or else those to choose from."""
    folded = {candidate.casefold(): candidate for candidate in known}
    if close := get_close_matches(word[:100].casefold(), folded, n=1):
        return f"did you mean {shown(folded[close[0]])}?"
    return "use one of " + ", ".join(map(shown, islice(known, most))) + (", ..." if len(known) > most else "")


def require_whole(what: str, value: Any, least: int, most: int = limits.MAX_MINUTE) -> None:
    if isinstance(value, bool) or not isinstance(value, (int, Integral)) or not least <= int(value) <= most:
        raise InputError(f"{what} is {shown(value)}; give a whole number from {least:,} to {most:,}")


def require_number(what: str, value: Any, least: float, most: float, excludes_least: bool = False) -> None:
    is_real = isinstance(value, (float, Real)) and not isinstance(value, bool)
    if not (is_real and least <= value <= most) or (excludes_least and value == least):
        lower = f"above {least:,.0f}, up" if excludes_least else f"from {least:,.0f}"
        raise InputError(f"{what} is {shown(value)}; give a number {lower} to {most:,.0f}")


def require_name(what: str, value: Any) -> None:
    if not isinstance(value, str) or not value.strip() or len(value) > limits.MAX_NAME_LENGTH:
        raise InputError(f"{what} is {shown(value)}; give text of 1 to {limits.MAX_NAME_LENGTH} characters")
    if not value.isascii() and any("\ud800" <= character <= "\udfff" for character in value):
        raise InputError(f"{what} is {shown(value)}, which holds half of a Unicode character; retype it")


def require_at_most(what: str, count: int, most: int) -> None:
    if count > most:
        raise InputError(f"there are {count:,} {what}, over the limit of {most:,}; plan a part at a time")


def refuse_unknown(given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"there is no setting {shown(name)}; {hint(name, known)}")
