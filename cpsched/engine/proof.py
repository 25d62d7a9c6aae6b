"""The proof, from the cheapest argument to the dearest."""

import numpy as np

from cpsched.engine import networks, tuning
from cpsched.engine.ascent import Ascent
from cpsched.engine.board import Board
from cpsched.engine.branching import branch
from cpsched.engine.crew import Crew
from cpsched.engine.flows import solve_flows
from cpsched.engine.generation import Generator
from cpsched.engine.partitioning import enumerate_and_partition, partition_pool
from cpsched.engine.problem import Problem


def prove(board: Board, crew: Crew) -> None:
    """Raise the bound until it meets the plan, or until no argument is left that suits an instance of this size."""
    ascent = Ascent(board, crew)
    ascent.climb(tuning.ROUGH_RISE)
    if _suits_columns(board.problem):
        _prove_by_columns(board, crew, ascent)
    ascent.climb(tuning.FINE_RISE)
    _prove_by_flows(board, ascent)


def _is_repetitive(problem: Problem) -> bool:
    return problem.copies > tuning.MOST_COPIES_PER_JOB * len(problem.jobs)


def _suits_columns(problem: Problem) -> bool:
    return (
        problem.cap is None
        and not _is_repetitive(problem)
        and problem.copies <= tuning.MOST_JOBS_PER_MACHINE * len(problem.kind_of)
        and len(problem.jobs) <= tuning.MOST_MASTER_ROWS
    )


def _prove_by_columns(board: Board, crew: Crew, ascent: Ascent) -> None:
    generator = Generator(board, crew)
    root = generator.generate(ascent.network, ascent.prices, tuning.QUICK_BEAM, is_root=True)
    board.spend()
    if root.shares is None:
        partition_pool(board, generator, root.dual)
        ascent.climb(tuning.FINE_RISE)
        prices = root.dual.prices if root.dual.bound > ascent.value else ascent.prices
        root = generator.generate(ascent.network, prices, tuning.WIDEST_BEAM, is_root=True)
        board.spend()
    if root.shares is None:
        partition_pool(board, generator, root.dual)
        return
    listable_gap = 0.0
    for most in tuning.ROOT_COLUMNS:
        board.spend()
        bound, reach = enumerate_and_partition(board, generator, root.dual, most)
        board.raise_bound(bound)
        listable_gap = reach if most <= tuning.NODE_COLUMNS else listable_gap
        if board.cutoff - root.dual.bound > tuning.HOPEFUL_REACHES * reach:
            break
    board.spend()
    branch(board, generator, ascent.network, root, listable_gap)


def _prove_by_flows(board: Board, ascent: Ascent) -> None:
    """Solve ever wider networks. A plan either lies in the network, or costs more than its reach above the bound."""
    most = np.clip(tuning.FLOW_JOINTS_PER_SECOND * board.run.settings.time_limit, *tuning.FLOW_JOINTS)
    most *= 1 if board.problem.cap is None else tuning.CAP_FLOW_SHARE
    ascent.narrow()
    # With many copies the bound is nearly exact, so the narrowest network tends to hold the optimum.
    if networks.joint_count(ascent.network) > most and not _is_repetitive(board.problem):
        return
    reach, nodes = max(board.bound - ascent.value, board.problem.quantum, tuning.FIRST_FLOW_REACH), tuning.FLOW_NODES
    while True:
        board.spend()
        gap = board.cutoff - ascent.value + 1e-8
        reach = gap if 2 * reach > gap else reach
        network, bound = ascent.within(reach), np.inf
        board.log(f"flows over {networks.joint_count(network)} joints", ascent.value + reach)
        if networks.joint_count(network) > most:
            return
        if networks.places_every_job(network):
            bound = solve_flows(board, network, nodes)
        board.raise_bound(min(bound, ascent.value + reach))
        reach, nodes = 3 * reach, min(nodes * (30 if reach >= gap else 1), 10**12)
