"""The one place that chooses between the plain kernels and the general ones.

An instance is *plain* if it is the paper's problem with at most some starts barred. Each job then costs its energy,
wherever the others are, and a machine has no state. That allows much quicker kernels.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cpsched.model import InputError
from cpsched.solvers.engine.annealing.kernel import anneal
from cpsched.solvers.engine.bound.lagrangian import (
    GeneralBound,
    LagrangianBound,
    PlainBound,
    suits_capacity_duals,
    suits_dives,
)
from cpsched.solvers.engine.context import Context
from cpsched.solvers.engine.exact.flow_mip import FlowStrategy
from cpsched.solvers.engine.exact.general_pricing import general_pricer
from cpsched.solvers.engine.exact.plain_pricing import PlainPricer
from cpsched.solvers.engine.exact.pricing import Pricer, suits_columns
from cpsched.solvers.engine.exact.start_branching import suits_start_branching
from cpsched.solvers.engine.kernels.capacity_duals import sample_placements, smoothed_assignment
from cpsched.solvers.engine.kernels.dag import mix_paths, paths_from_source, paths_to_sink, select_arcs, weigh_arcs
from cpsched.solvers.engine.kernels.labelling import label_paths
from cpsched.solvers.engine.kernels.repeat_penalties import penalise_on_graph, penalise_on_network
from cpsched.solvers.engine.kernels.ruin_recreate import ruin_and_recreate
from cpsched.solvers.engine.kernels.schedule_graph import build_graph
from cpsched.solvers.engine.kernels.shortest_path import list_placements, shortest_paths
from cpsched.solvers.engine.kernels.start_tree import search_starts
from cpsched.solvers.engine.kernels.state_path import list_state_placements, sweep_backward, sweep_forward
from cpsched.solvers.engine.kernels.state_trace import trace_path
from cpsched.solvers.engine.kernels.tables import Network
from cpsched.solvers.engine.problem import GridProblem
from cpsched.solvers.engine.search.cooling import SearchFactory
from cpsched.solvers.engine.search.general import general_searches
from cpsched.solvers.engine.search.plain import plain_searches
from cpsched.solvers.forms import Forms, features_named

PLAIN_FEATURES = features_named(
    "quantity", "may_wait", "release", "ready", "deadline", "downtime", "setup_windows", "free_from"
)
GENERAL_FEATURES = PLAIN_FEATURES | features_named(
    *("late_price", "late_from", "overdue_minutes", "move_price", "planned_starts", "skip_price", "may_pause"),
    *("family", "first_family", "changeovers", "idle_power", "rests", "first_rest", "last_rest"),
    *("resources", "lags", "peak_charges", "has_surplus"),
    *("profiles", "held", "most_lag", "run_price", "resource_prices"),
)


@dataclass(frozen=True)
class Components:
    """The parts of the algorithm that depend on the kernels."""

    kernels: list[Callable[..., Any]]
    """Only those that this problem may need, so that a first solve waits for no others."""
    searches: Callable[[Context], SearchFactory]
    bound: Callable[[Context], LagrangianBound]
    pricer: Callable[[Context, Network], Pricer | None] | None
    """None, or a factory that may give None, where column generation does not suit."""
    flows: FlowStrategy
    branches_on_starts: bool = False


def refuse_unsupported(forms: Forms) -> None:
    if unsupported := forms.features - GENERAL_FEATURES:
        raise InputError(f"the engine cannot plan with {', '.join(sorted(unsupported))}; use --method cp")


def choose_components(problem: GridProblem) -> Components:
    return _plain(problem) if problem.features <= PLAIN_FEATURES else _general(problem)


def _plain(problem: GridProblem) -> Components:
    kernels: list[Callable[..., Any]] = [shortest_paths, list_placements, ruin_and_recreate]
    if suits_columns(problem):
        kernels += [penalise_on_network, build_graph, penalise_on_graph, label_paths]
    if suits_capacity_duals(problem):
        kernels += [sample_placements, smoothed_assignment]
    if suits_dives(problem):
        kernels += [select_arcs, weigh_arcs, mix_paths]
    return Components(
        kernels=kernels,
        searches=plain_searches,
        bound=PlainBound,
        pricer=PlainPricer if suits_columns(problem) else None,
        flows=FlowStrategy(is_guided=False, fixes_arcs=False),
    )


def _general(problem: GridProblem) -> Components:
    kernels: list[Callable[..., Any]] = [anneal, sweep_forward, trace_path, sweep_backward, list_state_placements]
    is_separable = not problem.couples_machines
    has_columns = is_separable and suits_columns(problem)
    if is_separable:
        kernels += [paths_from_source, paths_to_sink]
    if has_columns:
        kernels.append(label_paths)
    if branches_on_starts := suits_start_branching(problem):
        kernels.append(search_starts)
    return Components(
        kernels=kernels,
        searches=general_searches,
        bound=GeneralBound,
        pricer=general_pricer if has_columns else None,
        flows=FlowStrategy(is_guided=True, fixes_arcs=is_separable),
        branches_on_starts=branches_on_starts,
    )
