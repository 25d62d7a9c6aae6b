"""Networks made from networks: with other spans, without some options, or in mirrored time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.network import RUN, SETUP, Network
from cpsched.solvers.engine.kernels.vector import PADDING


def with_spans(network: Network, spans: NDArray[Any]) -> Network:
    """The spans are sorted by option, then time. Options keep their numbers."""
    options = network.options.copy()
    counts = np.bincount(spans["option"], minlength=len(options))
    options["last_span"] = counts.cumsum()
    options["first_span"] = options["last_span"] - counts
    return network._replace(options=options, spans=spans)


def without_options(network: Network, dropped: NDArray[np.bool_]) -> Network:
    return with_spans(network, network.spans[~dropped[network.spans["option"]]])


def is_usable(network: Network) -> NDArray[np.bool_]:
    """By option."""
    return network.options["first_span"] < network.options["last_span"]


def places_every_job(network: Network) -> bool:
    """Every job that has to run."""
    options = np.bincount(network.options["job"][is_usable(network)], minlength=len(network.demand))
    return bool(options[network.skip == np.inf].all())


def joint_count(network: Network) -> int:
    return int((network.spans["end"] - network.spans["begin"]).sum(dtype=np.int64))


def choice_joints(network: Network) -> int:
    """The same, counted for each copy of a job on each machine."""
    options, widths = network.options[network.spans["option"]], network.spans["end"] - network.spans["begin"]
    return int(widths @ (network.demand[options["job"]] * network.machines[options["kind"]]))


def padded(paid: NDArray[Any]) -> NDArray[np.float64]:
    return np.concatenate([paid, np.full(PADDING, paid[-1])])


def mirrored(network: Network) -> Network:
    """Time runs backwards, so that the paths until a moment are the original's paths onward from it."""
    options, spans = network.options.copy(), network.spans[::-1].copy()
    for one, other in (("setup", "run"), ("setup_kw", "run_kw")):
        options[one], options[other] = network.options[other], network.options[one]
    options["first_span"] = len(spans) - network.options["last_span"]
    options["last_span"] = len(spans) - network.options["first_span"]
    spans["begin"], spans["end"] = network.horizon + 1 - spans["end"], network.horizon + 1 - spans["begin"]
    spans["allows"] = np.where(spans["allows"] & SETUP, RUN, 0) + np.where(spans["allows"] & RUN, SETUP, 0)
    return network._replace(paid=padded(-network.paid[network.horizon :: -1]), options=options, spans=spans)


def allows(network: Network, slots: NDArray[Any]) -> NDArray[np.bool_]:
    """By slot, whether the network has its setup and its run."""
    spans, pitch = network.spans, network.horizon + 2
    begins = spans["option"].astype(np.int64) * pitch + spans["begin"]
    allowed = np.ones(len(slots), bool)
    ready = slots["setup_at"] + network.options["setup"][slots["option"]]
    for joint, phase in ((ready, SETUP), (slots["run_at"], RUN)):
        span = spans[np.searchsorted(begins, slots["option"].astype(np.int64) * pitch + joint, side="right") - 1]
        is_inside = (span["option"] == slots["option"]) & (span["begin"] <= joint) & (joint < span["end"])
        allowed &= is_inside & (span["allows"] & phase > 0)
    return allowed


def slot_costs(network: Network, slots: NDArray[Any]) -> NDArray[np.float64]:
    options, paid = network.options[slots["option"]], network.paid
    setup = paid[slots["setup_at"] + options["setup"]] - paid[slots["setup_at"]]
    run = paid[slots["run_at"] + options["run"]] - paid[slots["run_at"]]
    return options["setup_kw"] * setup + options["run_kw"] * run


def ranges(begins: NDArray[Any], ends: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Every number of every range, after the position of its range."""
    widths = (ends - begins).astype(np.int64)
    position = np.repeat(np.arange(len(widths)), widths)
    return position, (begins - widths.cumsum() + widths)[position] + np.arange(len(position))
