"""What the annealer's kernel reads and changes. Times are steps, and costs are money.

Indices are unsigned wherever they can be, since numba checks every signed one for being negative.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, inlined, record

Singles = Annotated[NDArray[np.float32], np.float32]
Times = Annotated[NDArray[np.int32], np.int32]
Indices = Annotated[NDArray[np.uint32], np.uint32]
NONE = -1
FAR = 1 << 28
"""Beyond any horizon, and small enough for sums of times to fit 32 bits."""
POWER = 0
"""The quantity that is the machines' power above idling. The others are the resources with demands of their own."""

# The shop

JOB = record(
    first_mode=np.uint32,
    modes=np.uint32,
    first_copy=np.uint32,  # Its copies are consecutive nodes.
    last_copy=np.uint32,
    first_lag=np.uint32,  # In `lags_by_job`.
    last_lag=np.uint32,
    first_rival=np.uint32,  # In `rivals`.
    last_rival=np.uint32,
    first_relative=np.uint32,  # In `relatives`.
    relatives=np.uint32,
    may_skip=np.bool_,
)
MODE = record(
    machine=np.uint32,
    setup=np.int32,  # Unless a changeover decides.
    run=np.int32,
    release=np.int32,  # This and the deadline leave the machine time to come up and to go down.
    ready=np.int32,
    deadline=np.int32,
    first_segment=np.uint32,  # The setup's. The run's follow it.
    held_segment=np.uint32,  # It follows the run's, and lasts from the setup's start to the job's end.
    first_setup_span=np.uint32,  # In `spans`. The spans in which the machine can run follow those for setups.
    first_run_span=np.uint32,
    last_span=np.uint32,
    has_calendar=np.bool_,
    may_pause=np.bool_,
    may_wait=np.bool_,
    family=np.int32,
    leaves_family=np.int32,  # The two differ for a job without a family.
    changeover_row=np.uint32,
    changeover_column=np.uint32,
    first_planned=np.uint32,  # In `planned_starts`.
    last_planned=np.uint32,
    late_from=np.int32,
    late_price=np.float64,  # For each step.
    move_price=np.float64,
    price=np.float64,  # What it pays wherever it runs.
)
SEGMENT = record(
    kw=np.float64,  # Above idling.
    power=np.float32,  # The same in the load's unit.
    steps=np.int32,
    first_demand=np.uint32,
    last_demand=np.uint32,
)
DEMAND = record(amount=np.float64, load=np.float32, quantity=np.uint32, first_price=np.uint32)
SPAN = record(start=np.int32, end=np.int32)
PATTERN = record(
    first_segment=np.uint32,
    stay_segment=np.uint32,  # It takes what the others leave of the gap.
    last_segment=np.uint32,
    steps=np.int32,  # Of the others.
    may_idle_before=np.int32,
    may_idle_after=np.int32,
)
"""One way to spend the gap before a job: idling, or going down to a rest state and coming up again."""
MACHINE = record(free_from=np.int32, has_rests=np.bool_)
LAG = record(earlier=np.uint32, later=np.uint32, least=np.int32, most=np.int32)


class Shop(NamedTuple):
    jobs: Annotated[NDArray[Any], JOB]
    modes: Annotated[NDArray[Any], MODE]
    mode_of: Times
    """By job × machines + machine, or NONE."""
    machines: Annotated[NDArray[Any], MACHINE]
    spans: Annotated[NDArray[Any], SPAN]
    """Each list begins and ends with a span outside the horizon, so that a search along it always ends."""
    changeovers: Times
    """By the row of one mode plus the column of the next, or NONE."""
    planned_starts: Times
    segments: Annotated[NDArray[Any], SEGMENT]
    demands: Annotated[NDArray[Any], DEMAND]
    patterns: Annotated[NDArray[Any], PATTERN]
    first_pattern: Indices
    """By 4 × machine, + 1 for its first gap, + 2 for its last."""
    price_sums: Floats
    """Running sums by step: of the price of a kW, of nothing, and of each resource that has a price."""
    next_change: Times
    """By step, when a price or a capacity next changes."""
    lags: Annotated[NDArray[Any], LAG]
    lags_by_job: Indices
    rivals: Indices
    """By job, the nodes with which it shares a disjunctive resource, such as a mould."""
    relatives: Indices
    """By family, its nodes."""


# The plan

NODE = record(
    index=np.uint32,
    before=np.uint32,
    after=np.uint32,
    job=np.uint32,
    mode=np.uint32,
    machine=np.uint32,
    setup_at=np.int32,
    setup=np.int32,
    run_at=np.int32,
    end=np.int32,
    pattern=np.int32,  # Of the gap before it.
    wish=np.int32,  # Which of the gap's patterns to take if it fits, or NONE for the cheapest.
    idles_before=np.int32,  # The steps before the pattern, at most.
    idles_after=np.int32,
    is_anchor=np.bool_,
    is_placed=np.bool_,
    is_touched=np.bool_,  # These four hold within one move.
    is_listed=np.bool_,
    is_moved=np.bool_,
    has_new_gap=np.bool_,
    cost=np.float64,  # All but the hinges of the load, and broken constraints.
    gap_cost=np.float64,
)
"""One copy of a job. Each machine's nodes form a ring in order of time, which the machine's anchor closes."""

SETUP_AT, RUN_AT, END_AT, AFTER_PREVIOUS, BEFORE_NEXT, IN_PLACE = range(6)
"""What a placement says about its node's time."""
PLACEMENT = record(
    node=np.uint32,
    mode=np.int32,  # NONE leaves it out.
    edge=np.int32,
    time=np.int32,
    wait=np.int32,  # Between its setup and its run.
    middle=np.int32,  # It comes after the nodes whose runs have their middles before this.
    relinks=np.bool_,  # Whether it leaves its place in the ring.
    follows=np.bool_,  # Whether it goes next to the placement before it, instead of by `middle`.
)
"""A move is a list of these."""

PLACE = record(machine=np.int32, run_at=np.int32)
REMEMBERED = 16
"""For each job, so many of the places to which accepted moves have taken it."""

STATE = record(
    random=np.uint64,
    horizon=np.int64,
    copies=np.int64,
    stride=np.int64,  # The steps on the forms' grid.
    job_steps=np.int64,  # A typical job's length.
    hint_shift=np.int64,
    hints_per_machine=np.int64,
    has_families=np.bool_,
    has_rests=np.bool_,
    has_pairs=np.bool_,  # Whether there are lags or rivals.
    # One round
    temperature=np.float64,
    violation_weight=np.float64,  # For each step of a broken lag, or of an overlap with a rival.
    violation_steps=np.int64,  # Added to each, since the shortest violation spoils a plan too.
    weight_rise=np.float64,
    weight_fall=np.float64,
    most_weight=np.float64,
    absence_penalty=np.float64,  # For a node that has to run, on top of its job's absence cost.
    absence_fall=np.float64,  # As `weight_fall`, for the weights of that penalty.
    busy_time_penalty=np.float64,  # For each step, to make room while jobs are unplaced.
    saving_memory=np.float64,  # The share of `most_saving` that outlasts a review.
    review_work=np.int64,
    work=np.int64,
    # One move
    placements=np.int64,
    touched=np.int64,
    lags_checked=np.int64,  # So many of the touched nodes.
    moves=np.int64,
    pulls_later=np.bool_,  # Whether jobs that ran back to back after a moved one stay so.
    pulls_earlier=np.bool_,
    keeps_lags=np.bool_,  # Whether a job is taken along if a lag to it would break.
    pending=np.int64,
    is_overfull=np.bool_,
    has_reordered=np.bool_,
    # Found by reviews
    absent=np.int64,
    best_cost=np.float64,
    reviews=np.int64,
    valid_reviews=np.int64,
    most_saving=np.float64,  # About the most that a move has lately saved on the load's hinges.
)


class Plan(NamedTuple):
    state: Annotated[NDArray[Any], STATE]
    nodes: Annotated[NDArray[Any], NODE]
    """The copies, then the anchors."""
    kept: Annotated[NDArray[Any], NODE]
    """The same before the move under way."""
    touched: Indices
    """The nodes in which those two may differ."""
    placements: Annotated[NDArray[Any], PLACEMENT]
    hints: Indices
    """By machine and stretch of time, a node that was last found there."""
    places: Annotated[NDArray[Any], PLACE]
    """By job, REMEMBERED of them. Most machines and hours never suit a job, and these have, or promise to."""
    absence_costs: Floats
    """By job, for each copy that is not placed."""
    absence_weights: Floats
    """By copy, a factor on `absence_penalty` that rises while it is absent."""
    weights: Floats
    """By job, a factor on `violation_weight` that rises while it breaks constraints."""
    lag_visits: Ints
    """By lag, the move that last priced it."""
    absent: Indices
    """The nodes that have to run and had no place at the last review, and any that have lost theirs since."""


@inlined
def uniform(state: Any) -> float:
    """In [0, 1)."""
    return _draw(state) * 2.0**-32


@inlined
def below(state: Any, count: int) -> int:
    return (_draw(state) * count) >> 32


@inlined
def _draw(state: Any) -> int:
    """The high half of a linear congruential generator."""
    state.random = state.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(state.random >> np.uint64(32))  # type: ignore[return-value]


@inlined
def touch(state: Any, touched: Indices, node: Any) -> None:
    """Call this before changing a node."""
    touched[state.touched] = node.index
    state.touched += not node.is_touched
    node.is_touched = True
