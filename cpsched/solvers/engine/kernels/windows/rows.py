"""Passes over rows of least costs by time. A row is named by where its time 0 would lie in `rows`."""

import numpy as np

from cpsched.solvers.engine.kernels.jit import Floats, inner
from cpsched.solvers.engine.kernels.vector import WIDTH, first_only, lesser, load, running_min, splat, splat_last, store


@inner
def clear(rows: Floats, row: int, first: int, last: int) -> None:
    for time in range(first, last + 1, WIDTH):
        store(rows, row + time, splat(np.inf))


@inner
def let_wait(rows: Floats, row: int, first: int, last: int) -> None:
    """row[t] = min(row[t], row[t − 1])."""
    so_far = splat(np.inf)
    for time in range(first, last + 1, WIDTH):
        value = running_min(load(rows, row + time))
        store(rows, row + time, lesser(value, so_far))
        so_far = lesser(splat_last(value), so_far)


@inner
def extend(rows: Floats, source: int, target: int, first: int, last: int, steps: int, curve: int, kw: float) -> None:
    """target[t + steps] = min(itself, source[t] + kw × (curve[t + steps] − curve[t])), for t from `first` to `last`."""
    for time in range(first, last + 1, WIDTH):
        value = load(rows, source + time) + splat(kw) * (load(rows, curve + time + steps) - load(rows, curve + time))
        store(
            rows, target + time + steps, lesser(first_only(value, last + 1 - time), load(rows, target + time + steps))
        )


@inner
def add_curve(rows: Floats, source: int, target: int, first: int, last: int, curve: int, kw: float) -> None:
    """target[t] = source[t] + kw × curve[t]."""
    for time in range(first, last + 1, WIDTH):
        store(rows, target + time, load(rows, source + time) + splat(kw) * load(rows, curve + time))
