"""The flow program over ever wider networks."""

import numpy as np

from cpsched.solvers.engine import transforms, tuning
from cpsched.solvers.engine.bound.ascent import Ascent
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.kernels.network import Network
from cpsched.solvers.engine.problem import Problem
from cpsched.solvers.engine.proof.flows import solve_flows
from cpsched.solvers.engine.proof.flows.arcs import count_arcs


def prove_by_flows(incumbent: Incumbent, ascent: Ascent) -> None:
    """Solve ever wider networks. A plan either lies in the network, or costs more than its reach above the bound."""
    problem = incumbent.problem
    if not problem.is_grid_exact:
        return
    most = np.clip(tuning.FLOW_JOINTS_PER_SECOND * incumbent.run.settings.time_limit, *tuning.FLOW_JOINTS)
    most *= tuning.COUPLED_FLOW_SHARE if problem.couples_machines else 1
    ascent.narrow()
    # With many copies the bound is nearly exact, so the narrowest network tends to hold the optimum.
    if not problem.is_repetitive and not _suits_flows(problem, ascent.network, most):
        return
    reach = max(incumbent.bound - ascent.value, problem.quantum, tuning.FIRST_FLOW_REACH)
    nodes, prices = tuning.FLOW_NODES, None if problem.is_plain or problem.couples_machines else ascent.prices
    if not problem.is_plain and _suits_flows(problem, ascent.network, most):
        # With few copies, narrower programs would be hardly quicker, as the search has found what they could.
        reach, nodes = reach if problem.is_repetitive else np.inf, tuning.PLANT_FLOW_NODES
    while True:
        incumbent.spend()
        gap = incumbent.cutoff - ascent.value + 1e-8
        reach, network = _next_network(ascent, reach, gap, most)
        bound = np.inf
        incumbent.log(f"flows over {transforms.joint_count(network)} joints", ascent.value + reach)
        if not _suits_flows(problem, network, most):
            return
        if transforms.places_every_job(network):
            bound = solve_flows(incumbent, network, nodes, prices)
        incumbent.raise_bound(min(bound, ascent.value + reach))
        reach, nodes = 3 * reach, min(nodes * (30 if reach >= gap else 1), 10**12)


def _next_network(ascent: Ascent, reach: float, gap: float, most_joints: float) -> tuple[float, Network]:
    """The widest network settles everything, so a narrower one must be much smaller to be worth a program."""
    widest = ascent.within(gap)
    if 2 * reach > gap:
        return gap, widest
    network = ascent.within(reach)
    worthwhile = min(tuning.FLOW_GROWTH * transforms.joint_count(network), most_joints)
    return (gap, widest) if transforms.joint_count(widest) <= worthwhile else (reach, network)


def _suits_flows(problem: Problem, network: Network, most_arcs: float) -> bool:
    if transforms.joint_count(network) > most_arcs:
        return False
    return problem.tables.is_exact and count_arcs(network, problem.tables.plant) <= most_arcs
