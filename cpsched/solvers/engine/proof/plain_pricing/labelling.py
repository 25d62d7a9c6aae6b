"""From a machine's graph to the arcs that labels take, and from their paths back to slots."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.dag.lookahead import Relaxed, Steps
from cpsched.solvers.engine.kernels.labels.discounts import Discounts
from cpsched.solvers.engine.kernels.labels.graph import NONE, Graph
from cpsched.solvers.engine.kernels.network import SLOT
from cpsched.solvers.engine.proof.columns import Indices
from cpsched.solvers.engine.proof.labelling import Labelled, Labeller, Packing, by_target
from cpsched.solvers.engine.proof.pricing import Request


def label_graph(
    graph: Graph, options: Indices, discounts: Discounts, labeller: Labeller, request: Request
) -> tuple[Labelled, NDArray[Any], Indices]:
    """The best paths, their slots, and how many each has. An arc costs what the vertex does that it enters."""
    vertices, sources, entered, first = _from_the_source(graph)
    jobs, by_job = vertices["job"], discounts.prices - discounts.discounted[:-1]
    # Jobs that the relaxed paths most want to repeat share a byte, where the lookahead follows them together.
    keenest = discounts.jobs[(-by_job[discounts.jobs]).argsort(kind="stable")]
    packing = Packing(keenest[np.isin(keenest, jobs)], discounts.copies)
    arcs = packing.arcs(jobs, (jobs != NONE) | (vertices["run_at"] != NONE)).take(entered)
    arcs["source"] = sources
    costs, discounted = (vertices["cost"] - own[jobs] for own in (np.append(discounts.prices, 0), discounts.discounted))
    onward, family = graph.onward[: len(jobs)][::-1] - discounted, np.zeros(len(jobs), np.int64)
    relaxed = Relaxed(discounted[entered], onward, family, packing.by_byte(by_job), np.zeros(0))
    limit = float(discounts.climb["target"][0])
    found = labeller.best_paths(Steps(first, arcs, costs[entered]), relaxed, packing.all_open, limit, request)
    return found, *_slots(vertices[entered[found.arcs]], found.sizes, options)


def _from_the_source(graph: Graph) -> tuple[NDArray[Any], Indices, Indices, Indices]:
    """The vertices in the order of time, and for `Steps` each arc's two ends and `first`."""
    count = int(graph.size["vertices"][0])
    sources = np.repeat(np.arange(count)[::-1], np.diff(graph.vertices["last_arc"][:count], prepend=0))
    targets = count - 1 - graph.targets[: len(sources)].astype(np.int64)
    order, first = by_target(targets, count)
    return graph.vertices[:count][::-1], sources[order], targets[order], first


def _slots(placed: NDArray[Any], sizes: Indices, options: Indices) -> tuple[NDArray[Any], Indices]:
    setups, runs = placed["setup_at"] != NONE, placed["run_at"] != NONE
    slots = np.zeros(runs.sum(), SLOT)
    slots["option"], slots["run_at"] = options[placed["candidate"][runs]], placed["run_at"][runs]
    slots["setup_at"] = placed["setup_at"][setups]
    return slots, np.bincount(np.repeat(np.arange(len(sizes)), sizes)[runs])
