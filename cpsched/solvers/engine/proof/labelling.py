"""The best paths of a graph that run no job more often than it has copies."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.kernels.dag.labels import HOLD, LABEL, NONE, SWEEP, TRAIL, Labels, label_paths
from cpsched.solvers.engine.kernels.dag.lookahead import STEP, Relaxed, Steps
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.proof.columns import Indices
from cpsched.solvers.engine.proof.pricing import Request

BITS = 63
_BITS_OF_BYTES = np.arange(256) >> np.arange(8)[:, None] & 1


def bits_for(copies: NDArray[Any]) -> Indices:
    widths: Indices = np.ceil(np.log2(copies + 1)).astype(np.int64)
    return widths


def by_target(targets: NDArray[Any], vertices: int) -> tuple[Indices, Indices]:
    """The arcs in the order of `Steps`, and its `first`."""
    narrow = targets.astype(np.min_scalar_type(vertices))  # numpy sorts short integers by radix
    return narrow.argsort(kind="stable"), np.append(0, np.bincount(targets, minlength=vertices).cumsum())


class Packing:
    """Where a label counts each job's copies."""

    def __init__(self, jobs: Indices, copies: NDArray[Any]) -> None:
        """These jobs, in this order, take at most BITS. `copies` is by job."""
        bits = bits_for(copies[jobs])
        self._units, self.fields = np.zeros((2, len(copies) + 1), np.int64)
        """By job, and then 0 for NONE."""
        self._units[jobs] = np.where(bits, 1 << (bits.cumsum() - bits), 0)
        self.fields[jobs] = ((1 << bits) - 1) * self._units[jobs]
        self.all_open = int(copies[jobs].astype(np.int64) @ self._units[jobs])
        self._job_of_bit = np.repeat(jobs, bits)
        self._copies_of_bit = (1 << np.arange(bits.sum())) // self._units[self._job_of_bit]

    def arcs(self, jobs: NDArray[Any], is_noted: NDArray[np.bool_]) -> NDArray[Any]:
        """`jobs` has the one that each arc sets up, or NONE. The sources are left to fill."""
        arcs = np.zeros(len(jobs), STEP)
        arcs["field"], arcs["unit"], arcs["is_noted"] = self.fields[jobs], self._units[jobs], is_noted
        return arcs

    def by_byte(self, by_job: Vector) -> Vector:
        by_bit = np.zeros(BITS + 1)
        by_bit[: len(self._job_of_bit)] = by_job[self._job_of_bit] * self._copies_of_bit
        return (by_bit.reshape(8, 8) @ _BITS_OF_BYTES).ravel()


@dataclass(frozen=True)
class Labelled:
    values: Vector
    """By path, best first, as are `sizes`."""
    sizes: Indices
    arcs: Indices
    """The noted ones, path after path."""
    complete_below: float
    """No set of jobs with a lower value is missing."""
    work: int


class Labeller:
    """One worker's memory."""

    def __init__(self, incumbent: Incumbent, workers: int) -> None:
        self._incumbent, self._room = incumbent, tuning.MOST_LABELS // max(workers, 2)
        self._space = _label_space(min(tuning.FIRST_LABELS, self._room))

    def best_paths(self, steps: Steps, relaxed: Relaxed, all_open: int, limit: float, request: Request) -> Labelled:
        """With ever more room, and then with an ever narrower beam, until the labels fit."""
        beam, pitch = request.beam, 256 * len(relaxed.onward)
        looking = min((all_open.bit_length() + 7) // 8, tuning.MOST_LOSSES // pitch) * (beam >= tuning.LOOKAHEAD_BEAM)
        if len(self._space.losses) < looking * pitch:
            self._space = self._space._replace(losses=np.zeros(2 * looking * pitch, np.int16))
        while beam:
            state = np.array([(limit, limit, beam, looking, 0, 0, 0, False, 0)], SWEEP)
            self._space = self._space._replace(state=state, holds=np.zeros(len(relaxed.onward), HOLD))
            self._space.labels[0] = (all_open, 0, 0, 0, NONE)
            if self._sweep(steps, relaxed):
                return self._found(request.most)
            beam = min(beam, int((self._space.holds["last"] - self._space.holds["first"]).max())) // 4
        return Labelled(np.zeros(0), *self._trails(np.zeros(0, np.int32)), -np.inf, 0)

    def _sweep(self, steps: Steps, relaxed: Relaxed) -> bool:
        """Whether the labels fitted."""
        state = self._space.state
        while state["vertex"][0] < len(relaxed.onward):
            work = int(state["work"][0])
            label_paths(steps, relaxed, self._space, work + tuning.LABEL_WORK)
            self._incumbent.spend(state["work"][0] - work + 300_000)
            if state["overflowed"][0]:
                if (size := len(self._space.labels)) >= self._room:
                    return False
                self._space, state["overflowed"] = _grown(self._space, min(4 * size, self._room)), False
        return True

    def _found(self, most: int) -> Labelled:
        state, sink = self._space.state[0], self._space.holds[-1]
        found = self._space.labels[sink["first"] : sink["last"]]
        found = found[found["value"].argsort(kind="stable")[: most + 1]]
        complete_below = float(min([state["complete_below"], *found["value"][most:]]))
        return Labelled(found["value"][:most], *self._trails(found["trail"][:most]), complete_below, int(state["work"]))

    def _trails(self, at: NDArray[Any]) -> tuple[Indices, Indices]:
        trails, rows = self._space.trails, [np.full(len(at), NONE)]
        while at.any():
            rows.append(np.where(at, trails["arc"][at], NONE))
            at = trails["before"][at]
        table = np.array(rows[::-1]).T
        return (table != NONE).sum(axis=1), table[table != NONE]


def _label_space(labels: int) -> Labels:
    trails, table = np.zeros(8 * labels, TRAIL), np.zeros(4 * labels, np.int32)
    state, holds, losses = np.zeros(1, SWEEP), np.zeros(0, HOLD), np.zeros(0, np.int16)
    return Labels(state, np.zeros(labels, LABEL), trails, np.zeros(2 * labels), table, holds, losses)


def _grown(old: Labels, labels: int) -> Labels:
    new, used = _label_space(labels), old.holds["last"].max()
    new.labels[:used], new.trails[: old.state["trails"][0]] = old.labels[:used], old.trails[: old.state["trails"][0]]
    return new._replace(state=old.state, holds=old.holds, losses=old.losses)
