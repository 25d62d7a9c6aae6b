"""What the path onward must lose by repeating no job, for eight bits of a label's `open` at a time.

    loss[byte, vertex, bits] = min over arcs of reduced cost + loss[byte, target, bits less the arc's job]

At the sink, each job that is still open loses its discount. Losses are whole quanta, rounded down, so that sixteen
fit in a vector.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Floats, Ints, inlined, inner, record

STEP = record(
    source=np.int64,
    field=np.int64,  # The bits in `open` of the job that the arc sets up; `unit` is the lowest of them.
    unit=np.int64,
    is_noted=np.bool_,  # Whether a path needs it to be read.
)
HOPELESS = 16000
"""Quanta. Twice as many still fit in a loss."""
Losses = Annotated[NDArray[np.int16], np.int16]


class Steps(NamedTuple):
    """A graph's arcs by the vertex that they enter, which is later than the one they leave."""

    first: Ints
    """By vertex, and then the number of arcs."""
    arcs: Annotated[NDArray[Any], STEP]
    costs: Floats


class Relaxed(NamedTuple):
    costs: Floats
    """By arc, with discounts and entry fees."""
    onward: Floats
    """By vertex, as is `family`."""
    family: Ints
    """The bits of the jobs that need no further entry."""
    discounts: Floats
    """For each byte of `open` and each of its values, a sum; as is `fees`."""
    fees: Floats


@inner
def fill_losses(steps: Steps, relaxed: Relaxed, byte: int, quantum: float, losses: Losses) -> None:
    vertices, whole = len(relaxed.onward), 0
    rows = 256 * vertices * byte
    for position in range(256 * vertices):
        losses[np.uint64(rows + position)] = HOPELESS
    for step in steps.arcs:
        whole |= _within(step.field, byte)
    for bits in range(256):
        losses[rows + 256 * (vertices - 1) + bits] = _quanta(relaxed.discounts[256 * byte + (bits & whole)], quantum)
    for vertex in range(vertices - 1, 0, -1):
        for arc in range(steps.first[vertex], steps.first[vertex + 1]):
            step = steps.arcs[arc]
            loss = _quanta(relaxed.costs[arc] + relaxed.onward[vertex] - relaxed.onward[step.source], quantum)
            field = _within(step.field, byte)
            earlier, later = losses[rows + 256 * step.source :], losses[rows + 256 * vertex - (field & -field) :]
            for bits in range(256 if loss < HOPELESS else 0):
                is_open = (np.int16(bits) & np.int16(field) != 0) | (field == 0)
                onward = np.int16(later[bits] + loss)
                earlier[bits] = min(earlier[bits], onward if is_open else np.int16(HOPELESS))


@inlined
def _within(field: int, byte: int) -> int:
    """A job whose count spills over the byte is not followed."""
    bits = field >> 8 * byte & 255
    return bits if bits << 8 * byte == field else 0


@inlined
def _quanta(loss: float, quantum: float) -> Any:
    return np.int16(max(loss / quantum, 0.0) if loss < HOPELESS * quantum else HOPELESS)
