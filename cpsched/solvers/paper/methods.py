"""The paper's methods `milp1`, `milp2` and `frh-milp`, as functions of a run."""

import logging
import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

from cpsched.model import InputError, RejectedSchedule, Solution
from cpsched.processes import Child, ChildFailed, ChildStopped, Parent, available_cores
from cpsched.solvers.construction import offer_constructed
from cpsched.solvers.paper.translation import (
    Translation,
    corrections_for,
    model_of,
    money,
    refuse_if_too_large,
    shape_of,
)
from cpsched.solvers.run import Run, SolveParams
from mip_reference import (
    Model1,
    Model2,
    Monitor,
    Plan,
    Problem,
    fix_and_relax,
    solve_exactly,
    solve_mip,
    solve_relaxation,
)
from mip_reference.cp_sat import PORTFOLIO_WORKERS
from mip_reference.formulation import Formulation, admits_every_plan
from mip_reference.frh import STEP, WINDOW
from mip_reference.mip import WIDEST_COST_RATIO, cost_ratio

logger = logging.getLogger(__name__)
"""Gets the solver's own log, at INFO."""

MOST_DIGITS = 200
STOP_SECONDS = 0.25
"""How long SCIP or HiGHS gets to hand in its plan after a stop."""
NOT_A_PROOF = (
    "the printed (28) forbids some valid schedules of this instance, so the model's {claim} is not a proof about the"
    " problem; drop --as-printed to solve the corrected model"
)


def solve_model_1(run: Run) -> None:
    _solve_model(model_of("milp1", run.instance), run)


def solve_model_2(run: Run) -> None:
    _solve_model(model_of("milp2", run.instance), run)


def relax_model_1(run: Run) -> None:
    _solve_relaxation(Model1, run)


def relax_model_2(run: Run) -> None:
    _solve_relaxation(Model2, run)


def solve_frh(run: Run) -> None:
    window, step = run.params.window_and_step(WINDOW, STEP)
    corrections = corrections_for(run.params.as_printed)
    refuse_if_too_large("frh-milp", shape_of(run.instance).frh_terms(window, corrections), run.instance)
    monitor = _RunMonitor(run)
    _refuse_if_beyond_doubles(monitor.translation.problem)
    _offer_start(run)
    workers = run.params.workers or available_cores()
    fix_and_relax(monitor.translation.problem, monitor, corrections, window, step, workers)
    monitor.finish()
    best = run.incumbent.cost
    if best is None or run.is_settled:
        return
    if monitor.cost is None:
        run.findings.notes.append("this plan is the simple start; the heuristic found no plan in time")
    elif money(monitor.cost) > best:
        run.findings.notes.append(f"this plan is the simple start; the heuristic reached {money(monitor.cost):.10g}")


def _solve_model(model: type[Formulation], run: Run) -> None:
    start = _offer_start(run)
    monitor = _RunMonitor(run)
    translation = monitor.translation
    hint = translation.plan(start.schedule) if start else None
    if run.params.backend == "cp-sat":
        workers = run.params.workers or max(PORTFOLIO_WORKERS, available_cores())
        corrections = corrections_for(run.params.as_printed)
        solve_exactly(translation.problem, model, monitor, corrections, hint, workers, run.params.seed)
    else:
        _solve_in_child(model, run, monitor, hint)
    monitor.finish()


def _solve_relaxation(model: type[Formulation], run: Run) -> None:
    monitor = _RunMonitor(run)
    if cost_ratio(monitor.translation.problem) <= WIDEST_COST_RATIO:
        solve_relaxation(monitor.translation.problem, model, monitor, corrections_for(run.params.as_printed))


def _solve_in_child(model: type[Formulation], run: Run, monitor: "_RunMonitor", hint: Plan | None) -> None:
    """HiGHS cannot be interrupted, and OR-Tools 9.15 prints errors if SCIP is to be. A child can be killed."""
    problem = monitor.translation.problem
    if cost_ratio(problem) > WIDEST_COST_RATIO:
        raise InputError(
            f"the dearest minute of work costs over {WIDEST_COST_RATIO:,} times the cheapest, which is beyond the"
            f" precision of {run.params.backend}; round the smallest prices or powers to 0, or use --backend cp-sat"
        )

    def hear(message: tuple[str, tuple[Any, ...]]) -> None:
        method, arguments = message
        getattr(monitor, method)(*arguments)

    try:
        with Child() as child:
            with run.budget.paused():  # Starting Python is not solving.
                child.call(f"{__name__}:money", 0, should_stop=run.should_stop)
            monitor.infeasible = child.converse(
                f"{__name__}:solve_for_parent",
                *(problem, model, hint, replace(run.params, time_limit=run.budget.remaining), monitor.wants_log),
                should_stop=lambda: run.budget.is_spent,
                on_message=hear,
                grace_seconds=STOP_SECONDS,
            )
    except ChildStopped:
        monitor.note(f"{run.params.backend} was stopped before it handed in a plan or a bound")
    except ChildFailed as failure:
        monitor.note(f"{run.params.backend} failed: {failure}")


def solve_for_parent(
    parent: Parent, problem: Problem, model: type[Formulation], hint: Plan | None, params: SolveParams, wants_log: bool
) -> bool:
    """Runs in the child. Returns whether the model is infeasible."""
    monitor = _ChildMonitor(parent, params.time_limit, wants_log)
    solve_mip(
        problem, model, monitor, params.backend, corrections_for(params.as_printed), hint, params.seed, params.gap
    )
    return monitor.infeasible


def _offer_start(run: Run) -> Solution | None:
    """The first plan. A printed model gets none: it may exclude the start, which would then hide its claim."""
    if not run.params.as_printed:
        offer_constructed(run)
    return run.incumbent.solution


class _RunMonitor(Monitor):
    """Passes a solve's reports on to a run: each plan through the checker, and only bounds that are proofs."""

    def __init__(self, run: Run) -> None:
        super().__init__()
        self.translation = Translation(run.instance)
        self.notes = run.findings.notes
        self.wants_log = logger.isEnabledFor(logging.INFO)
        self._run = run
        self._proves = admits_every_plan(self.translation.problem, corrections_for(run.params.as_printed))
        self._rejection: RejectedSchedule | None = None

    def seconds_left(self) -> float:
        return self._run.budget.remaining

    def should_stop(self) -> bool:
        return self._run.should_stop()

    def built(self, variables: int, constraints: int) -> None:
        self._run.findings.variables = variables
        self._run.findings.constraints = constraints

    def found(self, plan: Plan, cost: Fraction) -> None:
        super().found(plan, cost)
        rejection = self._offer(plan, money(cost))
        if rejection and not self._run.params.as_printed:
            raise rejection
        # A printed model may go on to a better solution that is valid: the verdict is on its best one.
        if self.plan is plan:
            self._rejection = rejection

    def bounded(self, bound: Fraction) -> None:
        super().bounded(bound)
        if self._proves:
            self._run.incumbent.raise_bound(money(bound))

    def log(self, lines: str) -> None:
        logger.info("%s", lines)

    def machine_name(self, i: int) -> str:
        return self.translation.machines[i]

    def finish(self) -> None:
        """Pass on what is known only at the end."""
        if self._rejection:
            raise self._rejection
        if not self._proves and self.infeasible:
            self.note(NOT_A_PROOF.format(claim="claim that there is no schedule"))
        elif not self._proves and self.bound is not None:
            self.note(NOT_A_PROOF.format(claim=f"bound of {money(self.bound):.10g}"))
        if self.infeasible:
            self._run.incumbent.prove_infeasible()

    def _offer(self, plan: Plan, claimed: float) -> RejectedSchedule | None:
        """The objection, if the plan is invalid or does not cost what the model says."""
        try:
            cost = self._run.incumbent.offer(Solution(self.translation.schedule(plan)))
        except RejectedSchedule as error:
            problems = error.problems
        else:
            if math.isclose(cost, claimed, rel_tol=1e-9):
                return None
            problems = (f"run without interruption, its jobs cost {cost:.10g}",)
        model = "the model as printed" if self._run.params.as_printed else "the model"
        message = f"{model} claims a cost of {claimed:.10g}, but the checker rejects its schedule: {problems[0]}"
        remedy = "; drop --as-printed to solve the corrected model" if self._run.params.as_printed else ""
        return RejectedSchedule(message + remedy, problems, claimed)


class _ChildMonitor(Monitor):
    """Passes each report on to the parent's monitor, as a method's name and its arguments."""

    def __init__(self, parent: Parent, time_limit: float, wants_log: bool) -> None:
        super().__init__(time_limit)
        self.wants_log = wants_log
        self._parent = parent

    def should_stop(self) -> bool:
        return self._parent.stop.is_set() or super().should_stop()

    def built(self, variables: int, constraints: int) -> None:
        self._parent.tell(("built", (variables, constraints)))

    def found(self, plan: Plan, cost: Fraction) -> None:
        self._parent.tell(("found", (plan, cost)))

    def bounded(self, bound: Fraction) -> None:
        self._parent.tell(("bounded", (bound,)))

    def note(self, message: str) -> None:
        self._parent.tell(("note", (message,)))

    def log(self, lines: str) -> None:
        self._parent.tell(("log", (lines,)))


def _refuse_if_beyond_doubles(problem: Problem) -> None:
    """The heuristic computes in doubles, with prices and powers as whole multiples of their last digit."""
    powers = [*problem.rho.values(), *problem.rho_prime.values()]
    if max(1, *map(abs, problem.d.values())) * max(1, *powers) > 10**MOST_DIGITS:
        raise InputError(
            f"the prices and powers span over {MOST_DIGITS} digits, too many for frh-milp; round the smallest to 0"
        )
