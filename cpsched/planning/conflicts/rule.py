"""All that the conflict search knows of a rule: how to drop it, name it and loosen it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import TypeVar

from cpsched.model import Instance
from cpsched.model.durations import duration

MOST_SINGLES = 4
"""How many of a rule's dates or spans are named or loosened one at a time."""

T = TypeVar("T")
Edit = Callable[[Instance], Instance]


class Hardship(IntEnum):
    """How hard something is for a planner to change. Remedies are offered in this order."""

    DEADLINE = auto()
    POWER_CAP = auto()
    SETTERS = auto()
    RESOURCES = auto()
    HORIZON = auto()
    LONGEST_WAIT = auto()
    RELEASE = auto()
    STAFFED_HOURS = auto()
    DOWNTIME = auto()
    PROCESS = auto()


@dataclass(frozen=True)
class Change:
    """What a planner could do. It takes an amount, and more of it never hurts."""

    apply: Callable[[int], Instance]
    describe: Callable[[int], str]
    limit: int
    """The largest amount worth trying."""
    measure: Callable[[int], str] = duration
    is_flag: bool = False
    """Whether a flag does it, which is worth knowing even where it settles only a part."""

    @classmethod
    def on_or_off(cls, instance: Instance, edit: Edit, text: str, is_flag: bool = False) -> "Change":
        return cls(lambda amount: edit(instance) if amount else instance, lambda _: text, 1, is_flag=is_flag)


Alternatives = list[Change]
"""Changes that are equally sweeping, of which only the smallest is worth telling."""
ChangeKind = list[Alternatives]
"""The changes of one kind, the least sweeping first. At most one of them becomes a remedy."""


def singly_then_together(in_core: Sequence[T], in_all: Sequence[T] = ()) -> list[list[Sequence[T]]]:
    """The dates or spans to loosen, in the order of a `ChangeKind`: one of the core's, all of those, all there are."""
    return [
        [[item] for item in in_core[:MOST_SINGLES]],
        [in_core] if len(in_core) > 1 else [],
        [in_all] if len(in_all) > len(in_core) > 0 else [],
    ]


class Rule(ABC):
    """Something in an instance that can stand in a plan's way. A `core` is an infeasible part of the instance."""

    keys: tuple[str, ...]
    """As in the instance file."""
    hardship = Hardship.PROCESS

    def is_in(self, instance: Instance) -> bool:
        return self.keys[0] in instance.rules

    def bears_on(self, supply: str) -> bool:
        """Whether it can change how much of this supply the jobs need or reach."""
        return True

    @abstractmethod
    def drop(self, instance: Instance) -> Instance:
        """Whatever had a plan must still have one. Where that is not sure, the instance comes back unchanged."""

    def single_drops(self, core: Instance) -> Iterable[Edit]:
        """Ways to drop one date or span at a time, where they are few."""
        return ()

    @abstractmethod
    def facts(self, core: Instance) -> Iterable[str]:
        """What the rule says in `core`, to follow "given"."""

    def changes(self, instance: Instance, core: Instance) -> Iterable[ChangeKind]:
        """The ways to loosen in `instance` what `core` has of the rule."""
        return ()
