"""What a plan notes under `memory` for the next replan, because tomorrow's files may no longer say it."""

from datetime import datetime
from typing import Annotated, Any, NamedTuple

import msgspec

from cpsched.model import InputError, limits, spans
from cpsched.model.resources import During

_Name = Annotated[str, msgspec.Meta(min_length=1, max_length=limits.MAX_NAME_LENGTH)]
_Minute = Annotated[int, msgspec.Meta(ge=-limits.MAX_MINUTE, le=limits.MAX_MINUTE)]
_Kw = Annotated[float, msgspec.Meta(ge=0, le=limits.MAX_KW)]
_Price = Annotated[float, msgspec.Meta(ge=0, le=limits.MAX_PRICE)]
_Length = Annotated[int, msgspec.Meta(ge=1, le=limits.MAX_MINUTE)]
_Amount = Annotated[float, msgspec.Meta(ge=0, le=limits.MAX_COST)]

Row = tuple[_Name, _Name, _Minute, _Minute, _Minute]
"""The fields of an `Assignment`."""
PeakHistory = tuple[tuple[_Minute, _Kw], ...]
"""Each minute by which a peak has risen, and its kW then."""


class JobFacts(NamedTuple):
    """What a job leaves its machine set up for, and what it draws and uses there."""

    family: _Name | None
    setup_kw: _Kw
    processing_kw: _Kw
    needs: tuple[tuple[_Name, _Amount, During], ...] = ()
    profile: tuple[tuple[_Length, _Kw], ...] = ()


class OrderSize(NamedTuple):
    """How much of a job the table asked for, so that a raised order is noticed."""

    machine: _Name
    minutes: _Length | None
    """Of one run on that machine. None where the table gave only what was left."""
    pieces: _Amount | None
    """With those that are done."""


class PartMade(NamedTuple):
    """A run that was stopped, or that was over before its order changed."""

    share: _Amount
    by: _Minute
    """A row that ends later makes the rest."""


class PeakCredit(NamedTuple):
    """What the plans of one billing period have claimed to save on a demand charge."""

    baseline_kw: _Kw
    saved: Annotated[float, msgspec.Meta(ge=-limits.MAX_COST, le=limits.MAX_COST)]
    rolling_kw: _Kw = 0.0
    """The plans' own peak, if the saving was stated for a rolling meter that is not known to be one."""


class Memory(msgspec.Struct, frozen=True, omit_defaults=True):
    """Its minutes count from the start of the plan that holds it."""

    version: Annotated[int, msgspec.Meta(ge=1, le=limits.MAX_MINUTE)] = 1
    start: datetime | None = None
    """The clock time of minute 0, which a table of clock times does not state."""
    first_minute: _Minute = 0
    """The minute of an instance file at which the plan begins."""
    rows: tuple[Row, ...] | None = None
    """The running and the planned ones as they were written, which tells an edit by hand."""

    jobs: dict[str, JobFacts] = {}
    """By job, like all in this group. An export of open orders loses a job once it has begun."""
    links: dict[str, tuple[tuple[_Name, _Minute, _Minute | None], ...]] = {}
    sizes: dict[str, OrderSize] = {}
    parts_made: dict[str, PartMade] = {}
    table_remarks: dict[str, str] = {}
    """What the job table said, which tells that from what a planner has added."""
    held_remarks: dict[str, str] = {}
    """The planner's, on jobs that have no row while they are on hold."""
    waived: tuple[_Name, ...] = ()
    """The jobs whose fixed start, longest wait or date after the span could not be kept."""

    families: dict[str, _Name | None] = {}
    """By machine, what it was set up for before the plan's first job and before one that was running."""
    downtime: dict[str, tuple[tuple[_Minute, _Minute], ...]] = {}
    """By machine, where jobs pause for it."""
    going_down: dict[str, _Minute] = {}
    """By machine, since when it has been going down to a rest state."""
    breakdowns: dict[str, _Minute] = {}
    """By machine, until when it is broken."""

    peaks: dict[str, PeakHistory] = {}
    """By demand charge and billing period, like the credits."""
    credits: dict[str, PeakCredit] = {}
    earlier_credits: dict[str, PeakCredit] = {}
    """Without this plan's."""

    before: tuple[Row, ...] | None = None
    """In a replan, the rows that it was to stay close to. With these and the move price it is checked on its own."""
    move_price: _Price = 0.0
    held_move_prices: dict[str, _Price] = {}
    """By job with several runs that was pinned or frozen."""

    def shifted(self, minutes: int) -> "Memory":
        """With so many minutes added to each of its times."""

        def shifted_rows(rows: tuple[Row, ...] | None) -> tuple[Row, ...] | None:
            return rows and tuple((*row[:2], row[2] + minutes, row[3] + minutes, row[4] + minutes) for row in rows)

        return msgspec.structs.replace(
            self,
            rows=shifted_rows(self.rows),
            parts_made={name: part._replace(by=part.by + minutes) for name, part in self.parts_made.items()},
            downtime={name: tuple(spans.shifted(own, minutes)) for name, own in self.downtime.items()},
            going_down={name: since + minutes for name, since in self.going_down.items()},
            breakdowns={name: until + minutes for name, until in self.breakdowns.items()},
            peaks={key: tuple((minute + minutes, kw) for minute, kw in own) for key, own in self.peaks.items()},
            before=shifted_rows(self.before),
        )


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
