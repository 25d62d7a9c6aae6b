"""The tables in which the kernels see a problem.

Time is counted in steps of the grid. A *job* here is a class of identical jobs, with a number of *copies*. An *option*
is one job on one class of identical machines. A *placement* is an option at a time `run_at`: the time at which its run
starts, or, where the run may wait, at which its setup ends.

Every power is counted above the idle power of its machine, so idling is free and a rest may earn money.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, record

NONE = -1
SETUP = 1
"""A span allows a setup that ends at its times."""
RUN = 2
"""A span allows a run that starts at its times."""
BOTH = SETUP | RUN
POWER = 0
"""Tables by load and time have a row for the machines' power, and then those of resources; see `load.py`."""

OPTION = record(
    job=np.int32,
    machine_class=np.int32,
    setup=np.int32,  # Its own length; a changeover may replace it.
    shortest_setup=np.int32,  # After any family.
    run=np.int32,
    setup_kw=np.float64,
    run_kw=np.float64,  # The mean, if it has a profile.
    cheapest=np.float64,  # The energy of no placement costs less.
    first_span=np.int32,
    last_span=np.int32,  # Excluded.
    waits=np.bool_,  # Whether the run may start later than the setup ends.
)
SPAN = record(
    begin=np.int32,
    end=np.int32,
    allows=np.int32,  # SETUP, RUN or BOTH.
    option=np.int32,
    setup_from=np.int32,  # A setup that takes any time starts no earlier.
    pause=np.int32,  # A run stands still for so long, in the breaks from `first_break` on.
    first_break=np.int32,
    penalty=np.float64,  # A run pays penalty + slope × run_at: its own price, and for being late or moved.
    slope=np.float64,
    reduced_cost=np.float64,  # The least of its placements, where known.
)
"""The placements of one option at the times `[begin, end)`. The plain kernels read only the first four fields."""
SLOT = record(option=np.int32, setup_at=np.int32, run_at=np.int32)
"""One copy of a job in a plan."""
PLACE = record(machine_class=np.int32, time=np.int32)
"""Where the search should try a job. The time is the middle of the run."""
PLACES_PER_JOB = 32

MACHINE_CLASS = record(
    free_from=np.int64,  # Its path starts then, in state 0.
    states=np.int64,  # One for each family that it can be set up for. The number `states` stands for any of them.
    first_rest=np.int64,
    rests=np.int64,
    starts_in=np.int64,  # Among its own rests, or NONE; as is `ends_in`.
    ends_in=np.int64,
)
REST = record(down=np.int64, up=np.int64, down_kw=np.float64, kw=np.float64, up_kw=np.float64)
"""A rest state: the steps and the power of going down, the power of staying, and the same of coming up."""
BREAK = record(begin=np.int64, end=np.int64)
"""Downtime, class by class. Each class's last one lies past the horizon."""
SETUP_ARC = record(source=np.int64, steps=np.int64)
"""The length of an option's setup after the state `source`."""
OPTION_ARCS = record(
    first=np.int64,  # Of its setup arcs.
    last=np.int64,
    target=np.int64,  # The state in which it leaves its machine.
    first_need=np.int64,
    last_need=np.int64,
    first_stretch=np.int64,
    last_stretch=np.int64,
)
NEED = record(row=np.int64, setup=np.float64, held=np.float64)
"""What an option adds to a resource's row: during its setup, and from the setup's start to the run's end."""
RUN_STRETCH = record(row=np.int64, begin=np.int64, end=np.int64, amount=np.float64)
"""What a run adds to a row once it has worked for `begin` steps, until it has for `end`, but not while it pauses."""
LAG_END = record(lag=np.int64, least=np.int64, is_later=np.bool_, weight=np.float64)
"""A lag, seen from one of its jobs. The later one pays `weight` × the lag's function of its start, and the earlier
one of its end plus the lag."""

Options = Annotated[NDArray[Any], OPTION]
Spans = Annotated[NDArray[Any], SPAN]


class Network(NamedTuple):
    """The time-indexed network: every placement that is still allowed, and what it costs."""

    horizon: int
    price_sums: Floats
    """The running sum of prices: a power w over [a, b) costs w × (price_sums[b] − price_sums[a])."""
    options: Options
    """Sorted by machine class."""
    spans: Spans
    """Sorted by option, then time."""
    first_option: Ints
    """By machine class, and then the number of options."""
    machines: Ints
    """How many there are in each class."""
    copies: Ints
    """How many there are of each job."""
    skip_cost: Floats
    """By job, the cost of leaving a copy out. Infinite if it has to run."""


class PlantTables(NamedTuple):
    """What the general kernels know beyond the network: states, changeovers, pauses, resources and lags."""

    machine_classes: Annotated[NDArray[Any], MACHINE_CLASS]
    rests: Annotated[NDArray[Any], REST]
    breaks: Annotated[NDArray[Any], BREAK]
    arcs: Annotated[NDArray[Any], OPTION_ARCS]
    """By option."""
    setups: Annotated[NDArray[Any], SETUP_ARC]
    needs: Annotated[NDArray[Any], NEED]
    stretches: Annotated[NDArray[Any], RUN_STRETCH]
    lag_ends: Annotated[NDArray[Any], LAG_END]
    first_lag_end: Ints
    """By job, and then the number of ends."""
