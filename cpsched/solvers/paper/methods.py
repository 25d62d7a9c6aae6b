"""The methods milp1, milp2 and frh-milp."""

from cpsched.model import Instance, Schedule
from cpsched.solvers.cores import available_cores
from cpsched.solvers.paper.publishing import Publisher
from cpsched.solvers.paper.translation import corrections_of, money, refuse_if_too_large, shape_of
from cpsched.solvers.run import Run
from cpsched.solvers.start import simple_plan
from mip_reference import Model1, Model2, fix_and_relax, solve_exactly
from mip_reference.cp_sat import PORTFOLIO_WORKERS
from mip_reference.formulation import Formulation
from mip_reference.frh import STEP, WINDOW


def solve_model_1(instance: Instance, run: Run) -> None:
    refuse_if_too_large("milp1", shape_of(instance).model_1_terms(), instance)
    _solve_model(Model1, instance, run)


def solve_model_2(instance: Instance, run: Run) -> None:
    refuse_if_too_large("milp2", shape_of(instance).model_2_terms(), instance)
    _solve_model(Model2, instance, run)


def solve_frh(instance: Instance, run: Run) -> None:
    window, step = run.settings.window_and_step(WINDOW, STEP)
    refuse_if_too_large(
        "frh-milp", shape_of(instance).frh_terms(window, corrections_of(run.settings.as_printed)), instance
    )
    _offer_start(instance, run)
    publisher = Publisher(run)
    workers = run.settings.workers or available_cores()
    fix_and_relax(publisher.translation.problem, publisher, publisher.corrections, window, step, workers)
    publisher.finish()
    if run.cost is not None and not run.settled and (publisher.cost is None or money(publisher.cost) > run.cost):
        own = "found no plan in time" if publisher.cost is None else f"reached {money(publisher.cost):.10g}"
        run.notes.append(f"this plan is the simple start; the heuristic {own}")


def _solve_model(model: type[Formulation], instance: Instance, run: Run) -> None:
    start = _offer_start(instance, run)
    publisher = Publisher(run)
    translation = publisher.translation
    hint = translation.plan(start) if start else None
    workers = run.settings.workers or max(PORTFOLIO_WORKERS, available_cores())
    solve_exactly(translation.problem, model, publisher, publisher.corrections, hint, workers, run.settings.seed)
    publisher.finish()


def _offer_start(instance: Instance, run: Run) -> Schedule | None:
    """A printed model gets none: it may exclude the start, which would then hide its claim."""
    start = None if run.settings.as_printed else simple_plan(instance)
    if start is not None:
        run.offer(start)
    return start
