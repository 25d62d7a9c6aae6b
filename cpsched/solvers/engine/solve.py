"""The engine from start to end: a search for plans and a proof of their worth, side by side."""

import math
from contextlib import closing, suppress

from threadpoolctl import threadpool_limits

from cpsched.model import Solution
from cpsched.processes import available_cores
from cpsched.solvers.engine.bound.lagrangian import LagrangianBound
from cpsched.solvers.engine.components import Components, choose_components, refuse_unsupported
from cpsched.solvers.engine.context import Context, Deadlines, Stopped
from cpsched.solvers.engine.exact.branch_and_price import branch_and_price
from cpsched.solvers.engine.exact.flow_mip import flow_retry_cost, prove_by_flows, solve_flows
from cpsched.solvers.engine.exact.start_branching import branch_on_starts
from cpsched.solvers.engine.kernels.compiling import load_kernels
from cpsched.solvers.engine.network import count_placements, places_every_job
from cpsched.solvers.engine.params import DEFAULT_ENGINE_PARAMS, EngineParams
from cpsched.solvers.engine.problem import build_problem
from cpsched.solvers.engine.search.pacing import Searches
from cpsched.solvers.run import Run


def solve(
    run: Run, seconds: float = math.inf, patience: float = math.inf, params: EngineParams = DEFAULT_ENGINE_PARAMS
) -> None:
    """Improve the run's plan and bound until it should stop, or until neither search nor proof gets any further.

    The engine leaves early after `seconds`, or after `patience` seconds without any plan.
    """
    refuse_unsupported(run.forms)
    deadlines = Deadlines(run.budget.seconds + seconds, run.budget.seconds + patience)
    workers = min(run.params.workers or available_cores(), available_cores())
    while True:
        problem = build_problem(run.forms, params, run.incumbent.cost)
        if not places_every_job(problem.network):
            run.incumbent.prove_infeasible()
            return
        if not problem.machine_classes:
            run.incumbent.offer(Solution())
        run.incumbent.raise_bound(problem.cost_range.lowest)
        if run.should_stop():
            return
        components = choose_components(problem)
        load_kernels(run, components.kernels)
        context = Context(problem, run, workers, deadlines)
        _search_and_prove(context, components)
        # A first plan may pay a huge price that a better one avoids. The tables are then built again without it.
        if run.should_stop() or not context.incumbent.needs_rescaling:
            _leave_job_prices(context)
            return


def prepare(run: Run) -> None:
    """Load the kernels that `solve` would, so that a timed solve need not."""
    load_kernels(run, choose_components(build_problem(run.forms, DEFAULT_ENGINE_PARAMS)).kernels)


def prove(context: Context, components: Components) -> LagrangianBound:
    """Raise the bound, from the cheapest argument to the dearest. Once it meets the plan, `Stopped` ends this."""
    params = context.params.bound
    if components.branches_on_starts:
        branch_on_starts(context, context.problem.network, context.params.starts.first_work)
    lagrangian = components.bound(context)
    if not lagrangian.is_worth_raising:
        return lagrangian
    if not components.pricer and count_placements(lagrangian.network) <= context.params.flows.direct_placements:
        prove_by_flows(context, lagrangian, components.flows)
    lagrangian.raise_until(params.rough_rise)
    if components.pricer and (pricer := components.pricer(context, lagrangian.network)):
        branch_and_price(context, pricer, lagrangian)
    if components.branches_on_starts:
        branch_on_starts(context, lagrangian.network, 1e9 * context.params.starts.time_share * context.remaining)
    lagrangian.raise_until(params.fine_rise)
    prove_by_flows(context, lagrangian, components.flows)
    return lagrangian


def _search_and_prove(context: Context, components: Components) -> None:
    problem = context.problem
    if not problem.copies:
        # Only the machines' rests are left to choose, which needs neither job prices nor moves.
        with closing(context), suppress(Stopped):
            context.incumbent.raise_bound(solve_flows(context, problem.network, 10**9, is_guided=True).bound)
    else:
        searches = Searches(context, components.searches(context))
        # On a long vector BLAS would start threads, which spin on the workers' cores.
        with closing(context), suppress(Stopped), threadpool_limits(1, "blas"):
            context.spend()
            with searches.alongside():
                lagrangian = prove(context, components)
            while searches.take_over(until_cost=flow_retry_cost(context, lagrangian)):
                with searches.alongside():
                    prove_by_flows(context, lagrangian, components.flows)
        searches.raise_failures()
    context.incumbent.publish()


def _leave_job_prices(context: Context) -> None:
    """For the warm start of a similar instance."""
    problem = context.problem
    if context.guidance.job_prices is not None:
        prices = zip(problem.jobs, (context.guidance.job_prices * problem.units.money).tolist(), strict=True)
        context.run.findings.job_prices = {job.name: price for alike, price in prices for job in alike}
