"""What a plan notes under `memory` for the next replan, because tomorrow's files may no longer say it."""

from datetime import datetime
from typing import Annotated, Any, NamedTuple

import msgspec

from cpsched.model import InputError, limits

_Name = Annotated[str, msgspec.Meta(min_length=1, max_length=limits.MAX_NAME_LENGTH)]
_Minute = Annotated[int, msgspec.Meta(ge=-limits.MAX_MINUTE, le=limits.MAX_MINUTE)]
_Kw = Annotated[float, msgspec.Meta(ge=0, le=limits.MAX_KW)]
_Price = Annotated[float, msgspec.Meta(ge=0, le=limits.MAX_PRICE)]

PeakHistory = tuple[tuple[_Minute, _Kw], ...]
"""Each minute by which a peak has risen, and its kW then."""


class JobFacts(NamedTuple):
    """What a job leaves its machine set up for, and what it draws there."""

    family: _Name | None
    setup_kw: _Kw
    processing_kw: _Kw


class Memory(msgspec.Struct, frozen=True, omit_defaults=True):
    """Its minutes count from the start of the plan that holds it."""

    jobs: dict[str, JobFacts] = {}
    """By job. An export of open orders loses a job once it has begun."""
    families: dict[str, _Name | None] = {}
    """By machine, what it was set up for before the plan's first job and before one that was running."""
    downtime: dict[str, tuple[tuple[_Minute, _Minute], ...]] = {}
    """By machine, where jobs pause for it."""
    going_down: dict[str, _Minute] = {}
    """By machine, since when it has been going down to a rest state."""
    peaks: dict[str, PeakHistory] = {}
    """By demand charge and billing period."""
    before: tuple[tuple[_Name, _Name, _Minute, _Minute, _Minute], ...] | None = None
    """In a replan, the rows that it was to stay close to. With these and the move price it is checked on its own."""
    move_price: _Price = 0.0
    first_minute: _Minute = 0
    """The minute of an instance file at which the plan begins."""
    start: datetime | None = None
    """The clock time of minute 0, which a table of clock times does not state."""


def memory_to_json(memory: Memory) -> dict[str, Any]:
    document: dict[str, Any] = msgspec.to_builtins(memory)
    return document


def memory_from_json(data: object) -> Memory:
    """A plan of release 1.0.0, or from another program, has none."""
    try:
        memory = msgspec.convert({} if data is None else data, Memory)
    except ValueError as error:
        raise _damaged(str(error)) from None
    if memory.start and memory.start.year not in limits.YEARS:
        raise _damaged(f"it starts in the year {memory.start.year}")
    return memory


def _damaged(fault: str) -> InputError:
    return InputError(f"what it notes under 'memory' is damaged ({fault}); delete that, or give an earlier copy")
