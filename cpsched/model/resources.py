"""What the jobs share beside the machines: moulds, operators, cranes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, get_args

from cpsched.model.declaration import AMOUNT, NAME, PRICE, SOME_AMOUNT, Choice, Items, Key, OneSpan
from cpsched.model.exact import exact
from cpsched.model.spans import Span
from cpsched.model.step_function import UNLIMITED, StepFunction

During = Literal["setup", "processing", "throughout"]


@dataclass(frozen=True, slots=True)
class Need:
    resource: Annotated[str, Key(NAME, "One of the instance's resources.")]
    amount: Annotated[float, Key(SOME_AMOUNT, "Half an operator minds two machines.")] = 1.0
    during: Annotated[
        During,
        Key(
            Choice(get_args(During)),
            "processing leaves out pauses. throughout lasts from the setup's start to the job's end.",
        ),
    ] = "throughout"


@dataclass(frozen=True, slots=True)
class CalendarEntry:
    """What differs in a span from the resource's own capacity and price."""

    span: Annotated[Span, Key(OneSpan(), "When it holds.")]
    capacity: Annotated[float | None, Key(AMOUNT, "The capacity in this span.")] = None
    price: Annotated[float | None, Key(PRICE, "The price in this span.")] = None


class Terms(NamedTuple):
    """A resource's capacity and price from one minute to another."""

    start: int
    end: int
    capacity: float | None
    price: float


@dataclass(frozen=True, slots=True)
class Resource:
    name: Annotated[str, Key(NAME, "No two resources share a name.", column="resource")]
    capacity: Annotated[float | None, Key(AMOUNT, "The most in use in any minute, if there is a limit.")] = None
    price: Annotated[float, Key(PRICE, "For each unit and hour in use.")] = 0.0
    calendar: Annotated[tuple[CalendarEntry, ...], Key(Items(CalendarEntry), "Spans that do not overlap.")] = ()

    def capacities(self, horizon: int) -> StepFunction:
        """From minute 0 to the horizon. It is `UNLIMITED` where there is none."""
        terms = list(self.terms(horizon))
        values = tuple(UNLIMITED if each.capacity is None else exact(each.capacity) for each in terms)
        return StepFunction((0, *(each.end for each in terms)), values)

    def prices(self, horizon: int) -> StepFunction | None:
        """From minute 0 to the horizon, or None if it is always free."""
        pieces = [(start, end, exact(price)) for start, end, _, price in self.terms(horizon) if price]
        return StepFunction.sum_of(pieces).within(0, horizon) if pieces else None

    def terms(self, horizon: int) -> Iterator[Terms]:
        """In order, from minute 0 to the horizon."""
        since = 0
        for entry in sorted(self.calendar, key=lambda entry: tuple(entry.span)):
            start, end = (min(minute, horizon) for minute in entry.span)
            if start == end:
                continue
            if since < start:
                yield Terms(since, start, self.capacity, self.price)
            capacity = self.capacity if entry.capacity is None else entry.capacity
            yield Terms(start, end, capacity, self.price if entry.price is None else entry.price)
            since = end
        if since < horizon:
            yield Terms(since, horizon, self.capacity, self.price)
