"""What both kinds of recipe use: random numbers that no platform changes, and the setup modes' codes in names."""

import random
from collections.abc import Sequence
from typing import TypeVar

from cpsched.model import InputError, SetupMode

MODE_CODES: dict[SetupMode, str] = {"jointed": "pjs", "disjointed": "pds"}
MODES = {code: mode for mode, code in MODE_CODES.items()}

Range = tuple[int, int]
"""Whole numbers, both ends included."""
Item = TypeVar("Item")


class Draws:
    """Random numbers from `random()` alone, the one function that gives the same sequence in every Python version."""

    def __init__(self, key: str) -> None:
        self.share = random.Random(key).random
        """Draws a number from 0 up to 1."""

    def whole(self, low: int, high: int) -> int:
        return low + int(self.share() * (high - low + 1))

    def percent_of(self, amount: float, low: int, high: int) -> int:
        return round(amount * self.whole(low, high) / 100)

    def one_in(self, count: int) -> bool:
        return self.whole(1, count) == 1

    def one_of(self, items: Sequence[Item]) -> Item:
        return items[self.whole(0, len(items) - 1)]


def require(holds: bool, flag: str, value: object, remedy: str) -> None:
    """Refuse a factor, by the flag that sets it."""
    if not holds:
        raise InputError(f"{flag} is {value}; give {remedy}")
