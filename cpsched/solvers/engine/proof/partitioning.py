"""Set partitioning: the cheapest plan made of whole columns, and the proof that listing all good columns gives."""

import numpy as np

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.proof.columns import Columns, joined
from cpsched.solvers.engine.proof.generation import Dual, Generator
from cpsched.solvers.engine.proof.mip import Program
from cpsched.solvers.engine.proof.pricing import Pricer, Request


def partition(incumbent: Incumbent, pricer: Pricer, columns: Columns, dual: Dual) -> float:
    """Offer the best plan made of these columns. Returns a bound on all such plans, up to the cutoff."""
    from cpsched.solvers.engine.proof.solving import solve_program  # Most solves need none; it is slow to load.

    network, regrets, cutoff = incumbent.problem.network, dual.regrets(columns), incumbent.cutoff
    chosen = np.flatnonzero(regrets <= cutoff - dual.bound + 1e-9)
    columns, program = columns.take(chosen), Program(tuning.PROGRAM_SCALE)
    # Regrets are the costs without their large common part, which suits the solver's absolute tolerances.
    runs = program.variables(regrets[chosen], network.machines[columns.kinds])
    stands_idle = program.variables(-dual.shortest, network.machines)
    job_rows, kind_rows = program.rows(network.demand), program.rows(network.machines)
    program.add(job_rows[columns.jobs], np.repeat(runs, columns.sizes), 1)
    program.add(kind_rows[columns.kinds], runs, 1)
    program.add(kind_rows, stands_idle, 1)
    answer = solve_program(program, incumbent, tuning.PARTITION_NODES, cutoff - dual.bound + 1e-7)
    if answer.values is not None:
        incumbent.offer(pricer.plan(columns, answer.values[runs]))
    return dual.bound + answer.bound


def partition_pool(incumbent: Incumbent, generator: Generator, dual: Dual) -> None:
    """Look for a better plan among the columns that search and pricing have seen."""
    if dual.bound > -np.inf:
        pool = generator.pool()
        best = pool.take(dual.regrets(pool).argsort(kind="stable")[: tuning.POOL_COLUMNS])
        partition(incumbent, generator.pricer, best, dual)


def enumerate_and_partition(incumbent: Incumbent, generator: Generator, dual: Dual, most: int) -> tuple[float, float]:
    """A bound from about `most` columns, and the regret up to which they are complete.

    A plan either is made of these columns, or has one of a higher regret.
    """
    gap = incumbent.cutoff - dual.bound + 1e-8
    listed, reach = _list_columns(generator.pricer, dual, gap, most)
    incumbent.log(f"listed {len(listed)} columns", dual.bound + reach)
    if reach < 0.999 * gap:
        pool = generator.pool().usable_in(generator.pricer.network)
        order = dual.regrets(pool).argsort(kind="stable")
        order = order[~np.isin(pool.keys[order], listed.keys)]
        listed = joined([listed, pool.take(order[: most // 2])])
    return min(partition(incumbent, generator.pricer, listed, dual), dual.bound + reach), reach


def _list_columns(pricer: Pricer, dual: Dual, gap: float, most: int) -> tuple[Columns, float]:
    wanted = min(gap, tuning.FIRST_REACH)
    while True:
        priced = pricer.price(
            Request(dual.prices, dual.shortest + wanted, tuning.LISTING_BEAM_PER_COLUMN * most, most, True)
        )
        listed, reach = priced.columns, (priced.complete_below - dual.shortest).min()
        if wanted >= gap or len(listed) > most / 2 or reach < 0.999 * wanted:
            break
        wanted = min(gap, wanted * (2 if len(listed) < most / 8 else 1.3))
    regrets = dual.regrets(listed)
    order = regrets.argsort(kind="stable")
    return listed.take(order[:most]), min([reach, *regrets[order[most:][:1]]])
