"""Users' names in the comments of an exported model."""

import json
from collections.abc import Iterator

CHARACTERS_PER_LINE = 36
"""Escaped, a character takes up to 12, and some readers take no line of more than 510."""


def named(label: str, name: str) -> Iterator[str]:
    """Lines such as `job 3 "Gear"`: a JSON string in ASCII, which no name can end. A long one repeats its label."""
    for first in range(0, len(name), CHARACTERS_PER_LINE):
        yield f"{label} {json.dumps(name[first : first + CHARACTERS_PER_LINE])}"
