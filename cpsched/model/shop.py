"""The jobs and the machines."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Annotated

from cpsched.model import limits
from cpsched.model.declaration import (
    ANY_MINUTE,
    COST,
    KW,
    MINUTES,
    NAME,
    PRICE,
    SOME_MINUTES,
    Flag,
    Items,
    Key,
    Matrix,
    Spans,
    Whole,
)
from cpsched.model.resources import Need
from cpsched.model.spans import Span


@dataclass(frozen=True, slots=True)
class ProfileSegment:
    """A part of the processing with one power, such as a furnace's heating."""

    minutes: Annotated[int, Key(SOME_MINUTES, "How long this part lasts.")]
    kw: Annotated[float, Key(KW, "The power drawn in it.")]


@dataclass(frozen=True, slots=True)
class Option:
    """One way to run a job."""

    machine: Annotated[str, Key(NAME, "A machine that can run the job.")]
    processing_minutes: Annotated[int, Key(SOME_MINUTES, "How long processing takes.")]
    processing_kw: Annotated[float, Key(KW, "The mean power drawn in processing.")]
    setup_minutes: Annotated[int, Key(MINUTES, "How long the setup takes.", always_written=True)] = 0
    setup_kw: Annotated[float, Key(KW, "The mean power drawn in the setup.", always_written=True)] = 0.0
    needs: Annotated[tuple[Need, ...], Key(Items(Need), "The resources that it uses.", rule=True)] = ()
    price: Annotated[float, Key(PRICE, "Paid for each run on this machine.", rule=True)] = 0.0
    profile: Annotated[
        tuple[ProfileSegment, ...],
        Key(Items(ProfileSegment), "What processing draws, part by part. It goes on after a pause.", rule=True),
    ] = ()

    @property
    def segments(self) -> tuple[ProfileSegment, ...]:
        """Its profile, or one segment of constant power."""
        return self.profile or (ProfileSegment(self.processing_minutes, self.processing_kw),)

    @property
    def minutes(self) -> int:
        return self.setup_minutes + self.processing_minutes

    @property
    def kwh(self) -> float:
        return (self.setup_minutes * self.setup_kw + sum(part.minutes * part.kw for part in self.segments)) / 60


@dataclass(frozen=True, slots=True)
class Link:
    """What a job waits for."""

    job: Annotated[str, Key(NAME, "Every copy of this job ends first.")]
    wait_minutes: Annotated[int, Key(MINUTES, "The least time from that end to the start of processing.")] = 0
    max_wait_minutes: Annotated[
        int | None, Key(MINUTES, "The most time from that end to the start of processing.", rule=True)
    ] = None


@dataclass(frozen=True, slots=True)
class Place:
    """Where an earlier plan had a copy of a job."""

    machine: Annotated[str, Key(NAME, "The machine that it was planned on.")]
    processing_start: Annotated[int, Key(ANY_MINUTE, "When its processing was to start.")]


@dataclass(frozen=True, slots=True)
class Job:
    name: Annotated[str, Key(NAME, "No two jobs share a name.", column="job")]
    options: Annotated[
        tuple[Option, ...], Key(Items(Option, place="on machine {}, "), "One for each machine that can run the job.")
    ]
    quantity: Annotated[int, Key(Whole(1, limits.MAX_COPIES), "Copies, each with its own setup.")] = 1
    release: Annotated[int | None, Key(MINUTES, "Its setup starts no earlier.", rule=True)] = None
    deadline: Annotated[int | None, Key(MINUTES, "Its processing ends no later.", rule=True)] = None
    due: Annotated[int | None, Key(ANY_MINUTE, "A copy that ends later pays late_price.", rule=True)] = None
    late_price: Annotated[float, Key(PRICE, "Per hour that a copy ends after due.", rule=True)] = 0.0
    skip_price: Annotated[float | None, Key(PRICE, "Each copy may be left out at this price.", rule=True)] = None
    planned: Annotated[tuple[Place, ...], Key(Items(Place), "Where a copy pays no move_price.", rule=True)] = ()
    move_price: Annotated[float, Key(PRICE, "Paid by each copy that runs at no planned place.", rule=True)] = 0.0
    may_pause: Annotated[bool, Key(Flag(), "Its processing stops for downtime and goes on after.", rule=True)] = False
    family: Annotated[str | None, Key(NAME, "A colour, alloy or tool set; it decides the setup.", rule=True)] = None
    after: Annotated[tuple[Link, ...], Key(Items(Link), "The jobs that end before it is processed.", rule=True)] = ()
    ready: Annotated[int | None, Key(MINUTES, "Its processing starts no earlier; its setup may.", rule=True)] = None

    def option_on(self, machine: str) -> Option | None:
        return next((option for option in self.options if option.machine == machine), None)

    @property
    def dates(self) -> tuple[int, ...]:
        """Those of release, deadline and due that it has."""
        return tuple(minute for minute in (self.release, self.deadline, self.due) if minute is not None)

    def within(self, earliest_start: int | None, latest_end: int | None) -> "Job":
        return replace(self, release=earliest_start, deadline=latest_end)

    def retimed(self, move: Callable[[int], int]) -> "Job":
        """With its dates and planned starts moved. All but the due date stop at minute 0, which means the same."""
        return replace(
            self,
            release=None if self.release is None else max(move(self.release), 0),
            deadline=None if self.deadline is None else max(move(self.deadline), 0),
            due=None if self.due is None else move(self.due),
            ready=None if self.ready is None else max(move(self.ready), 0),
            planned=tuple(Place(place.machine, move(place.processing_start)) for place in self.planned),
        )


@dataclass(frozen=True, slots=True)
class RestState:
    """Off, on standby or kept warm."""

    name: Annotated[str, Key(NAME, "No two states of a machine share a name.", column="state")]
    kw: Annotated[float, Key(KW, "Drawn in this state.")] = 0.0
    down_minutes: Annotated[int, Key(MINUTES, "How long going down to it takes.")] = 0
    down_kw: Annotated[float, Key(KW, "The mean power drawn in going down.")] = 0.0
    up_minutes: Annotated[int, Key(MINUTES, "How long coming up from it takes.")] = 0
    up_kw: Annotated[float, Key(KW, "The mean power drawn in coming up.")] = 0.0


@dataclass(frozen=True, slots=True)
class Commitment:
    """One phase of the work that a machine has begun before minute 0, and that no plan can change."""

    minutes: Annotated[int, Key(SOME_MINUTES, "How long the phase lasts.")]
    kw: Annotated[float, Key(KW, "What the machine draws in it, in all.")]
    is_setup: Annotated[bool, Key(Flag(), "Whether it takes a setter.")] = False
    late_cost: Annotated[float, Key(COST, "What this work pays for ending after its due date.")] = 0.0
    needs: Annotated[tuple[Need, ...], Key(Items(Need), "The resources that it uses in all of this phase.")] = ()


@dataclass(frozen=True, slots=True)
class Machine:
    name: Annotated[str, Key(NAME, "No two machines share a name.", column="machine")]
    unavailable: Annotated[tuple[Span, ...], Key(Spans(), "Spans with no setup and no processing.", rule=True)] = ()
    idle_kw: Annotated[float, Key(KW, "Drawn whenever it is on and neither in a setup nor processing.", rule=True)] = (
        0.0
    )
    rest_states: Annotated[
        tuple[RestState, ...],
        Key(Items(RestState, limits.MAX_REST_STATES, "state {}: "), "The states that it can rest in.", rule=True),
    ] = ()
    starts_in: Annotated[str | None, Key(NAME, "The rest state that it starts in, if not on.", rule=True)] = None
    ends_in: Annotated[str | None, Key(NAME, "The rest state that it must have reached by the end.", rule=True)] = None
    family: Annotated[str | None, Key(NAME, "What it is set up for at the start.", rule=True)] = None
    changeovers: Annotated[
        dict[str, dict[str, int]],
        Key(Matrix(), "The minutes of a setup, by the machine's last family and then the job's.", rule=True),
    ] = field(default_factory=dict, hash=False)
    committed: Annotated[
        tuple[Commitment, ...],
        Key(
            Items(Commitment),
            "Work under way, phase by phase from minute 0. The machine's start, with family and starts_in, follows it.",
            rule=True,
        ),
    ] = ()

    @property
    def free_from(self) -> int:
        """The minute at which the work under way is over. It may lie past the horizon."""
        return sum(commitment.minutes for commitment in self.committed)

    def timed_commitments(self, horizon: int) -> Iterator[tuple[int, int, Commitment]]:
        """Each phase under way with its start and its end, as far as it lies inside the horizon."""
        start = 0
        for commitment in self.committed:
            if start < horizon:
                yield start, min(start + commitment.minutes, horizon), commitment
            start += commitment.minutes

    def rest_state(self, name: str | None) -> RestState | None:
        return next((state for state in self.rest_states if state.name == name), None)
