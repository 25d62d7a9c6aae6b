"""Set partitioning: the cheapest plan made of whole columns, and the proof that listing all good columns gives."""

import numpy as np

from cpsched.engine import tuning
from cpsched.engine.board import Board
from cpsched.engine.columns import Columns, joined
from cpsched.engine.generation import Dual, Generator
from cpsched.engine.pricing import Request
from cpsched.engine.programs import Program


def partition(board: Board, columns: Columns, dual: Dual, nodes: int) -> float:
    """Offer the best plan made of these columns. Returns a bound on all such plans, up to the cutoff."""
    network, regrets, cutoff = board.problem.network, dual.regrets(columns), board.cutoff
    chosen = np.flatnonzero(regrets <= cutoff - dual.bound + 1e-9)
    columns, program = columns.take(chosen), Program()
    # Regrets are the costs without their large common part, which suits the solver's absolute tolerances.
    runs = program.variables(regrets[chosen], network.machines[columns.kinds])
    stands_idle = program.variables(-dual.shortest, network.machines)
    job_rows, kind_rows = program.rows(network.demand, network.demand), program.rows(network.machines, network.machines)
    program.add(job_rows[columns.jobs], np.repeat(runs, columns.sizes), 1)
    program.add(kind_rows[columns.kinds], runs, 1)
    program.add(kind_rows, stands_idle, 1)
    answer = program.solve(board, nodes, cutoff - dual.bound + 1e-9)
    if answer.values is not None:
        board.offer(columns.plan(board.problem, answer.values[runs]))
    return dual.bound + answer.bound


def enumerate_and_partition(board: Board, generator: Generator, dual: Dual, most: int, nodes: int) -> float:
    """A bound from about `most` columns: a plan either is made of them, or has a column of a higher regret."""
    kinds, gap = len(dual.shortest), board.cutoff - dual.bound + 1e-8
    reach, listed, proved_reach = min(gap, tuning.FIRST_REACH), None, 0.0
    while True:
        limits = (dual.shortest + reach).clip(max=tuning.FIRST_REACH + reach)
        priced = generator.pricer.price(Request(dual.prices, limits, tuning.LISTING_BEAM_PER_COLUMN * most, most, True))
        listed, proved_reach = priced.columns, (priced.complete_below - dual.shortest).min()
        if tuning.LOG > 1: print(f"{board.run.seconds:.2f} reach {reach:.5f} of {gap:.5f}: {len(listed)} proved {proved_reach:.5f}")
        if reach >= gap or len(listed) > most / 2 or proved_reach < 0.999 * reach:
            break
        reach = min(gap, reach * (2 if len(listed) < most / 8 else 1.3))
    regrets = dual.regrets(listed)
    order = regrets.argsort(kind="stable")
    proved_reach = min([proved_reach, *regrets[order[most:][:1]]])
    listed = listed.take(order[:most])
    if proved_reach < 0.999 * gap:
        pool = generator.pool()
        order = dual.regrets(pool).argsort(kind="stable")
        order = order[~np.isin(pool.keys[order], listed.keys)]
        listed = joined([listed, pool.take(order[: most // 2])])
    return min(partition(board, listed, dual, nodes), dual.bound + proved_reach)
