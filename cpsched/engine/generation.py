"""Column generation: job prices at which no true machine schedule beats the mix of those already known."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cpsched.engine import tuning
from cpsched.engine.board import Board
from cpsched.engine.columns import Columns, columns_of_plans, joined
from cpsched.engine.crew import Crew
from cpsched.engine.kernels.network import Network
from cpsched.engine.master import Master
from cpsched.engine.pricing import Pricer, Request
from cpsched.engine.volume import Vector

_NOISE = 1e-7
"""The master's dual tolerance."""


@dataclass(frozen=True)
class Dual:
    """A plan costs `bound`, plus what each machine's value exceeds its kind's `shortest` by."""

    bound: float
    prices: Vector
    shortest: Vector

    def regrets(self, columns: Columns) -> Vector:
        return columns.values(self.prices) - self.shortest[columns.kinds]


@dataclass(frozen=True)
class Generated:
    dual: Dual
    columns: Columns
    shares: Vector | None
    """By column; None if generation ended before the mix was optimal."""


class Generator:
    def __init__(self, board: Board, crew: Crew) -> None:
        self._board, self.pricer = board, Pricer(board, crew)
        self._pool = columns_of_plans(board.problem.network, [])

    def pool(self, *found: Columns) -> Columns:
        """Every column seen so far, the search's included."""
        board = self._board
        plans = [board.sightings.popleft() for _ in range(len(board.sightings))] + [board.plan] * bool(board.plan)
        self._pool = joined([self._pool, columns_of_plans(board.problem.network, plans), *found]).distinct()
        return self._pool

    def generate(self, network: Network, prices: Vector, on_bound: Callable[[float], None]) -> Generated:
        """Until the mix is optimal, the bound passes the cutoff, or pricing can get no further."""
        board, radius, pull, beam = self._board, tuning.BOX_RADIUS, tuning.PULL, tuning.FIRST_BEAM
        self.pricer.use(network)
        pool = self.pool().usable_in(network)
        master = Master(network, _most_promising(pool, network, prices))
        master.centre_box(prices, radius, pull)
        best, shares, centre_bound = Dual(-np.inf, prices, np.zeros(len(network.machines))), None, -np.inf
        while best.bound < board.cutoff and beam <= tuning.WIDEST_BEAM:
            t0 = board.run.seconds
            if (mix := master.solve(board.run.remaining)) is None:
                break
            t1 = board.run.seconds
            board.spend(mix.work)
            if len(board.sightings) > 20:
                pool = self.pool().usable_in(network)
            if master.add(pool.take(np.flatnonzero(pool.values(mix.prices) < mix.worth[pool.kinds] - _NOISE))):
                continue
            priced = self.pricer.price(Request(mix.prices, mix.worth + tuning.MARGIN - _NOISE, beam, tuning.COLUMNS_PER_KIND))
            bound = mix.prices @ network.demand + priced.shortest @ network.machines
            if bound > best.bound:
                best = Dual(bound, mix.prices, priced.shortest)
                on_bound(bound)
            found = mix.worth.copy()
            np.minimum.at(found, priced.columns.kinds, priced.columns.values(mix.prices))
            hope, promised = (mix.prices @ network.demand + values @ network.machines for values in (found, mix.worth))
            noise = 3 * _NOISE * network.machines.sum()
            is_exact = bound >= hope - noise
            added = master.add(priced.columns)
            if tuning.LOG > 1: u = board.problem.unit; print(f"{board.run.seconds:.2f} lp {mix.value*u:.3f} {promised*u:.3f} hope {hope*u:.3f} bound {bound*u:.3f} cost {board.cost*u:.3f} box {mix.leans_on_box} r {radius:.4f} pull {pull:.3f} beam {beam} cols {len(master.columns)} lp {t1-t0:.3f} price {board.run.seconds-t1:.3f}")
            is_converged = not added or promised - hope < noise
            if is_converged and is_exact and not (mix.leans_on_box or mix.is_pulled):
                shares = master.solve(board.run.remaining) and master.shares()
                break
            if promised - hope < tuning.SETTLING * (hope - centre_bound) or is_converged:
                if hope - bound > tuning.DOUBT * max(hope - centre_bound, 0) and not is_exact:
                    beam *= tuning.BEAM_GROWTH if is_converged else 1
                elif centre_bound > -np.inf and not is_converged:
                    centre_bound = bound
                    master.centre_box(mix.prices, radius, pull)
                elif is_converged:
                    radius *= 2 if mix.leans_on_box else 1
                    pull = pull if mix.leans_on_box else pull * tuning.PULL_DECAY if pull > tuning.LEAST_PULL else 0.0
                    centre_bound = bound
                    master.centre_box(mix.prices, radius, pull)
            if centre_bound == -np.inf:
                centre_bound = max(board.bound, bound)
        if shares is not None and np.allclose(shares, shares.round(), rtol=0, atol=1e-6):
            board.offer(master.columns.plan(board.problem, shares))
        self.pool(master.columns)
        return Generated(best, master.columns, shares)


def _most_promising(columns: Columns, network: Network, prices: Vector) -> Columns:
    values, shortest = columns.values(prices), np.zeros(len(network.machines))
    np.minimum.at(shortest, columns.kinds, values)
    order = (values - shortest[columns.kinds]).argsort(kind="stable")
    return columns.take(order[: tuning.FIRST_COLUMNS_PER_JOB * len(prices)])
