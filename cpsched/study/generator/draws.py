"""Random numbers that no version of Python and no platform changes."""

import random
from collections.abc import Sequence
from typing import TypeVar

Range = tuple[int, int]
"""Whole numbers, both ends included."""
Item = TypeVar("Item")


class Draws:
    """Of the random module, only random() is promised to give the same sequence in every Python version."""

    def __init__(self, key: str) -> None:
        self.share = random.Random(key).random

    def whole(self, low: int, high: int) -> int:
        return low + int(self.share() * (high - low + 1))

    def percent_of(self, amount: float, low: int, high: int) -> int:
        return round(amount * self.whole(low, high) / 100)

    def one_in(self, count: int) -> bool:
        return self.whole(1, count) == 1

    def one_of(self, items: Sequence[Item]) -> Item:
        return items[self.whole(0, len(items) - 1)]
