"""The proof, from the cheapest argument to the dearest."""

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.bound.ascent import Ascent
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.proof.branching import Tree
from cpsched.solvers.engine.proof.flows.widening import prove_by_flows
from cpsched.solvers.engine.proof.generation import Generator
from cpsched.solvers.engine.proof.partitioning import enumerate_and_partition, partition_pool
from cpsched.solvers.engine.proof.plain_pricing import PlainPricer
from cpsched.solvers.engine.proof.plant_pricing import PlantPricer, can_price
from cpsched.solvers.engine.proof.pricing import Pricer
from cpsched.solvers.engine.workers import Workers


def prove(incumbent: Incumbent, workers: Workers) -> None:
    """Raise the bound until it meets the plan, or until no argument is left that suits an instance of this size."""
    ascent = Ascent(incumbent, workers)
    if not ascent.is_affordable:
        return
    ascent.climb(tuning.ROUGH_RISE)
    if incumbent.problem.suits_columns:
        if incumbent.problem.is_plain:
            _prove_by_columns(incumbent, PlainPricer(incumbent, workers), ascent, 0.0)
        elif can_price(incumbent.problem, ascent.network):
            pricer = PlantPricer(incumbent, workers, ascent.network)
            _prove_by_columns(incumbent, pricer, ascent, pricer.overhead)
    ascent.climb(tuning.FINE_RISE)
    prove_by_flows(incumbent, ascent)


def _prove_by_columns(incumbent: Incumbent, pricer: Pricer, ascent: Ascent, overhead: float) -> None:
    """The pricer's jobs cost `overhead` more than the ascent's."""
    generator = Generator(incumbent, pricer)
    root = generator.generate(ascent.network, ascent.prices + overhead, tuning.QUICK_BEAM, is_root=True)
    incumbent.spend()
    if root.shares is None:
        ascent.climb(tuning.FINE_RISE)
        prices = root.dual.prices if root.dual.bound > ascent.value else ascent.prices + overhead
        root = generator.generate(ascent.network, prices, tuning.WIDEST_BEAM, is_root=True)
        incumbent.spend()
    if root.shares is None:
        partition_pool(incumbent, generator, root.dual)
        return
    incumbent.rest_search(1.0)
    listable_gap = 0.0
    for most in tuning.ROOT_COLUMNS:
        incumbent.spend()
        bound, reach = enumerate_and_partition(incumbent, generator, root.dual, most)
        incumbent.raise_bound(bound)
        listable_gap = reach if most <= tuning.NODE_COLUMNS else listable_gap
        if incumbent.cutoff - root.dual.bound > tuning.HOPEFUL_REACHES * reach:
            break
    incumbent.spend()
    Tree(incumbent, generator, ascent.network, listable_gap).prove(root)
