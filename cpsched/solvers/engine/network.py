"""Questions about a time-indexed network, and networks made from it: smaller, mirrored in time, or on longer steps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.simd import PADDING
from cpsched.solvers.engine.kernels.tables import RUN, SETUP, Network, PlantTables

Indices = NDArray[np.int64]


def is_usable(network: Network) -> NDArray[np.bool_]:
    """By option, whether it has any placement."""
    return network.options["first_span"] < network.options["last_span"]


def places_every_job(network: Network) -> bool:
    """Whether each job that has to run has a placement."""
    options = np.bincount(network.options["job"][is_usable(network)], minlength=len(network.copies))
    return bool(options[network.skip_cost == np.inf].all())


def count_placements(network: Network) -> int:
    return int((network.spans["end"] - network.spans["begin"]).sum(dtype=np.int64))


def count_expanded_placements(network: Network) -> int:
    """The same, counted for each copy of a job on each machine."""
    options = network.options[network.spans["option"]]
    widths = network.spans["end"] - network.spans["begin"]
    return int(widths @ (network.copies[options["job"]] * network.machines[options["machine_class"]]))


def allows(network: Network, slots: NDArray[Any]) -> NDArray[np.bool_]:
    """By slot, whether the network has its setup and its run."""
    spans = network.spans
    pitch = network.horizon + 2
    begins = spans["option"].astype(np.int64) * pitch + spans["begin"]
    allowed = np.ones(len(slots), bool)
    setup_end = slots["setup_at"] + network.options["setup"][slots["option"]]
    for time, phase in ((setup_end, SETUP), (slots["run_at"], RUN)):
        span = spans[np.searchsorted(begins, slots["option"].astype(np.int64) * pitch + time, side="right") - 1]
        is_inside = (span["option"] == slots["option"]) & (span["begin"] <= time) & (time < span["end"])
        allowed &= is_inside & (span["allows"] & phase > 0)
    return allowed


def slot_costs(network: Network, slots: NDArray[Any]) -> Vector:
    """By slot, the energy of its option's own setup and of a run without a pause."""
    options = network.options[slots["option"]]
    sums = network.price_sums
    setup = sums[slots["setup_at"] + options["setup"]] - sums[slots["setup_at"]]
    run = sums[slots["run_at"] + options["run"]] - sums[slots["run_at"]]
    return options["setup_kw"] * setup + options["run_kw"] * run


def with_spans(network: Network, spans: NDArray[Any]) -> Network:
    """The spans are sorted by option, then time. Options keep their numbers."""
    options = network.options.copy()
    counts = np.bincount(spans["option"], minlength=len(options))
    options["last_span"] = counts.cumsum()
    options["first_span"] = options["last_span"] - counts
    return network._replace(options=options, spans=spans)


def without_options(network: Network, dropped: NDArray[np.bool_]) -> Network:
    return with_spans(network, network.spans[~dropped[network.spans["option"]]])


def mirrored(network: Network) -> Network:
    """A plain network in which time runs backwards, so that its forward paths are the original's backward ones."""
    options = network.options.copy()
    for one, other in (("setup", "run"), ("setup_kw", "run_kw")):
        options[one] = network.options[other]
        options[other] = network.options[one]
    options["first_span"] = len(network.spans) - network.options["last_span"]
    options["last_span"] = len(network.spans) - network.options["first_span"]
    original = network.spans[::-1]
    spans = original.copy()
    spans["begin"] = network.horizon + 1 - original["end"]
    spans["end"] = network.horizon + 1 - original["begin"]
    spans["allows"] = np.where(original["allows"] & SETUP, RUN, 0) + np.where(original["allows"] & RUN, SETUP, 0)
    price_sums = padded(-network.price_sums[network.horizon :: -1])
    return network._replace(price_sums=price_sums, options=options, spans=spans)


def coarse_network(network: Network, stride: int) -> Network:
    """A likeness on longer steps, which proves nothing. Every time is rounded."""
    horizon = network.horizon // stride
    options = _rounded(network.options, stride, "setup", "shortest_setup", "run")
    options["run"] = options["run"].clip(1)
    spans = _rounded(network.spans, stride, "begin", "end", "setup_from", "pause")
    spans["slope"] *= stride
    # A span of one placement is a planned or a fixed start, and must not vanish.
    spans["end"] = np.where(network.spans["end"] - network.spans["begin"] == 1, spans["begin"] + 1, spans["end"])
    spans["end"] = np.minimum(spans["end"], horizon + 1 - options["run"][spans["option"]] - spans["pause"])
    # An option's spans must not overlap.
    offsets = spans["option"].astype(np.int64) * (horizon + 2)
    taken_until = np.maximum.accumulate(offsets + spans["end"].clip(0))
    spans["begin"][1:] = np.maximum(spans["begin"][1:], taken_until[:-1] - offsets[1:])
    price_sums = padded(network.price_sums[: network.horizon + 1 : stride])
    coarse = network._replace(horizon=horizon, price_sums=price_sums, options=options)
    return with_spans(coarse, spans[spans["begin"] < spans["end"]])


def coarse_plant(plant: PlantTables, stride: int) -> PlantTables:
    """The tables that go with `coarse_network`. Each stretch of a run keeps its amount × time."""
    stretches = _rounded(plant.stretches, stride, "begin", "end")
    stretches["end"] = stretches["end"].clip(1)
    stretches["begin"] = np.minimum(stretches["begin"], stretches["end"] - 1)
    stretches["amount"] *= (plant.stretches["end"] - plant.stretches["begin"]) / stride
    stretches["amount"] /= stretches["end"] - stretches["begin"]
    machine_classes = plant.machine_classes.copy()
    machine_classes["free_from"] //= stride
    return plant._replace(
        machine_classes=machine_classes,
        rests=_rounded(plant.rests, stride, "down", "up"),
        breaks=_rounded(plant.breaks, stride, "begin", "end"),
        setups=_rounded(plant.setups, stride, "steps"),
        stretches=stretches,
        lag_ends=_rounded(plant.lag_ends, stride, "least"),
    )


def padded(sums: NDArray[Any]) -> Vector:
    """Running sums, with room at the end of each row for vector loads."""
    return np.concatenate([sums, np.repeat(sums[..., -1:], PADDING, axis=-1)], axis=-1)


def expand_ranges(begins: NDArray[Any], ends: NDArray[Any]) -> tuple[Indices, Indices]:
    """For every number of every range: the position of its range, and the number."""
    widths = (ends - begins).astype(np.int64)
    position = np.repeat(np.arange(len(widths)), widths)
    return position, (begins - widths.cumsum() + widths)[position] + np.arange(len(position))


def _rounded(table: NDArray[Any], stride: int, *fields: str) -> NDArray[Any]:
    table = table.copy()
    for field in fields:
        table[field] = np.round(table[field] / stride)
    return table
