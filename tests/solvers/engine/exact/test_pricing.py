"""Pricing against every set of jobs on one machine, and against the optimum of tiny plants."""

import numpy as np
import pytest

from cpsched.solvers.engine.bound.relaxation import PlainRelaxation
from cpsched.solvers.engine.exact.branch_and_price import partition
from cpsched.solvers.engine.exact.column_generation import DualSolution
from cpsched.solvers.engine.exact.general_pricing import general_pricer
from cpsched.solvers.engine.exact.plain_pricing import PlainPricer
from cpsched.solvers.engine.exact.pricing import PricingRequest
from tests.solvers.engine.helpers import CASES, checked_cost, params_with, single_machines, tiny_cases

WIDE = 1 << 20


def test_it_bounds_every_schedule_and_is_exact_with_a_wide_beam():
    for machine in single_machines(6):
        shortest = min(machine.value_by_set().values())
        for beam in (1, WIDE):
            pricer = PlainPricer(machine.context, machine.problem.network)
            priced = pricer.price(PricingRequest(machine.prices, np.zeros(1), beam, 5))
            assert priced.shortest[0] <= shortest + 1e-9
            assert (priced.columns.values(machine.prices) >= shortest - 1e-9).all()
        assert priced.shortest[0] == pytest.approx(shortest) == priced.columns.values(machine.prices)[0]


@pytest.mark.parametrize(
    ("limits", "is_exact"),
    [
        ({"first_labels": 2, "labelling_work": 1, "first_graph_arcs": 64}, True),
        ({"max_lookahead_entries": 0}, True),
        ({"max_labels": 64}, False),
    ],
)
def test_it_survives_pauses_and_a_lack_of_room(limits, is_exact):
    for machine in single_machines(6, params_with(pricing=limits), CASES):
        values = sorted(machine.value_by_set().values())
        request = PricingRequest(machine.prices, np.array([values[0] + 0.3]), WIDE, 1000, enumerates=True)
        priced = PlainPricer(machine.context, machine.problem.network).price(request)
        expected = [value for value in values if value < priced.complete_below[0] - 1e-9 and value]
        assert priced.columns.values(machine.prices)[: len(expected)] == pytest.approx(expected)
        assert priced.shortest[0] <= values[0] + 1e-9
        assert not is_exact or priced.complete_below[0] == pytest.approx(request.limits[0])


def test_enumeration_misses_no_set_after_reduced_cost_fixing():
    for machine in single_machines(6):
        network = machine.problem.network
        prices = machine.prices
        values = machine.value_by_set()
        limit = min(values.values()) + 0.4
        relaxation = PlainRelaxation(network, machine.context)
        shortest = relaxation.evaluate(prices)[0] - prices @ network.copies
        pricer = PlainPricer(machine.context, relaxation.fix_by_reduced_cost(prices, limit - shortest))
        columns = pricer.price(PricingRequest(prices, np.array([limit]), WIDE, 1000, enumerates=True)).columns
        sets = [tuple(np.bincount(jobs, minlength=len(prices))) for jobs in np.split(columns.jobs, columns.first[1:])]
        expected = {counts: value for counts, value in values.items() if value <= limit and any(counts)}
        assert dict(zip(sets, columns.values(prices), strict=True)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "features",
    [("states",), ("families",), ("shifts",), ("states", "families", "dues"), ("states", "under_way")],
    ids="-".join,
)
def test_enumerating_every_general_schedule_and_partitioning_gives_the_optimum(features):
    random = np.random.default_rng(0)
    tried = 0
    for context, best in tiny_cases(features):
        network = context.problem.network
        if best is None or context.problem.couples_machines or not (pricer := general_pricer(context, network)):
            continue
        tried += 1
        prices = random.normal(1, 0.5, len(network.copies)) + pricer.price_offset
        classes = len(network.machines)
        every = pricer.price(PricingRequest(prices, np.full(classes, 1e6), WIDE, WIDE, enumerates=True))
        for limit, beam in ((1.0, 1), (0.0, 2), (-0.5, WIDE)):
            some = pricer.price(PricingRequest(prices, np.full(classes, limit), beam, WIDE, enumerates=True))
            assert (some.shortest <= every.shortest + 1e-9).all()
            is_promised = every.columns.values(prices) < some.complete_below[every.columns.machine_classes] - 1e-9
            found = dict(zip(some.columns.keys, some.columns.costs, strict=True))
            assert [found[key] for key in every.columns.keys[is_promised]] == pytest.approx(
                every.columns.costs[is_promised]
            )
        dual = DualSolution(prices @ network.copies + every.shortest @ network.machines, prices, every.shortest)
        bound = context.problem.to_money(partition(context, pricer, every.columns, dual))
        assert [checked_cost(context, context.incumbent.plan), bound] == pytest.approx([best] * 2, abs=1e-6)
    assert tried
