"""Column generation: job prices at which no true machine schedule beats the mix of those already known."""

from dataclasses import dataclass, replace

import numpy as np

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.network import Network
from cpsched.solvers.engine.proof.columns import Columns, joined
from cpsched.solvers.engine.proof.master import Master, Mix
from cpsched.solvers.engine.proof.pricing import Pricer, Request
from cpsched.solvers.engine.proof.stabiliser import Stabiliser, Verdict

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
    master: Master
    shares: Vector | None
    """By column of the master; None if generation ended before the mix was optimal."""


class Generator:
    def __init__(self, incumbent: Incumbent, pricer: Pricer) -> None:
        self._incumbent, self.pricer = incumbent, pricer
        self._pool = pricer.columns_of([])
        self._beam, self._glances = tuning.FIRST_BEAM, False

    def pool(self, *found: Columns) -> Columns:
        """Every column seen so far, the search's included."""
        incumbent = self._incumbent
        plans = [incumbent.elite.popleft() for _ in range(len(incumbent.elite))]
        plans += [incumbent.plan] if incumbent.plan else []
        self._pool = joined([self._pool, self.pricer.columns_of(plans), *found]).distinct()
        return self._pool

    def generate(self, network: Network, prices: Vector, widest_beam: int, is_root: bool) -> Generated:
        """Until the mix is optimal, the bound passes the cutoff, or pricing needs a wider beam."""
        incumbent, pool = self._incumbent, self.pool().usable_in(network)
        self.pricer.use(network)
        master = Master(network, _most_promising(pool, network, prices))
        stabiliser = Stabiliser(master, prices, incumbent.bound if is_root else -np.inf, self._beam)
        best, shares = Dual(-np.inf, prices, np.zeros(len(network.machines))), None
        settled_at: Vector | None = None
        while best.bound < incumbent.cutoff and stabiliser.beam <= widest_beam:
            if (mix := master.solve(incumbent.wall_seconds)) is None:
                break
            incumbent.spend(mix.work)
            if len(incumbent.elite) > tuning.ROUNDS_PER_COOLING:
                pool = self.pool().usable_in(network)
            if master.add(pool.take(np.flatnonzero(pool.values(mix.prices) < mix.worth[pool.kinds] - _NOISE))):
                continue
            # A weaker pull often leaves the prices where they were, and their verdict stands.
            if settled_at is None or np.abs(mix.prices - settled_at).max() > _NOISE / 100:
                if (answer := self._price(master, mix, stabiliser.beam)) is None:
                    continue
                shortest, verdict = answer
                incumbent.log(f"columns {len(master.columns)}, beam {stabiliser.beam}", verdict.hoped, verdict.proved)
                settled_at = mix.prices if verdict.is_converged and verdict.is_exact else None
                if verdict.is_exact and verdict.proved > incumbent.bound:
                    incumbent.rest_search(tuning.ROOT_REST)
                best = Dual(verdict.proved, mix.prices, shortest) if verdict.proved > best.bound else best
                incumbent.raise_bound(best.bound if is_root else -np.inf)
            if settled_at is not None and not (mix.leans_on_box or mix.is_pulled):
                shares = master.shares() if master.solve(incumbent.wall_seconds) else None
                break
            stabiliser.adjust(mix, verdict)
        if shares is not None and np.allclose(shares, shares.round(), rtol=0, atol=1e-6):
            incumbent.offer(self.pricer.plan(master.columns, shares))
        self._beam = min(stabiliser.beam, widest_beam) if is_root else self._beam
        self.pool(master.columns)
        return Generated(best, master, shares)

    def _price(self, master: Master, mix: Mix, beam: int) -> tuple[Vector, Verdict] | None:
        """Add columns, and bound each kind. None if a glance has found columns, and the bound can wait."""
        network, request = self.pricer.network, Request(mix.prices, mix.worth - _NOISE, beam, tuning.COLUMNS_PER_KIND)
        glance = max(beam // tuning.GLANCE, tuning.FIRST_BEAM) if self._glances else beam
        priced = self.pricer.price(replace(request, beam=glance))
        if glance < beam and (priced.complete_below < request.limits).any():
            if master.add(priced.columns):
                return None
            priced, glance = self.pricer.price(request), beam
        if glance == beam:
            self._glances = self.pricer.label_share > tuning.GLANCE_SHARE
        found = mix.worth.copy()
        np.minimum.at(found, priced.columns.kinds, priced.columns.values(mix.prices))
        promised, hoped, proved = (
            float(mix.prices @ network.demand + values @ network.machines)
            for values in (mix.worth, found, priced.shortest)
        )
        noise = 3 * _NOISE * network.machines.sum()
        is_converged = not master.add(priced.columns) or promised - hoped < noise
        return priced.shortest, Verdict(promised, hoped, proved, is_converged, proved >= hoped - noise)


def _most_promising(columns: Columns, network: Network, prices: Vector) -> Columns:
    values, shortest = columns.values(prices), np.zeros(len(network.machines))
    np.minimum.at(shortest, columns.kinds, values)
    order = (values - shortest[columns.kinds]).argsort(kind="stable")
    return columns.take(order[: tuning.FIRST_COLUMNS_PER_JOB * len(prices)])
