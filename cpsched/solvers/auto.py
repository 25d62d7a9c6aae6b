"""The default method, and the one place that picks between the engine and CP-SAT.

The solvers are imported when their turn comes, so that the first plan does not wait for numba or OR-Tools to load.
"""

import math

from cpsched.solvers.construction import offer_constructed, offer_repaired
from cpsched.solvers.forms import Forms
from cpsched.solvers.infeasibility import is_refuted
from cpsched.solvers.run import Run

MAX_SMALL_COPIES = 16
"""Up to so many jobs on machines that are coupled, CP-SAT closes the gap sooner than the engine does."""
ENGINE_SHARE = 0.25
"""The share of the time that the engine gets before CP-SAT takes over."""
MAX_ENGINE_SECONDS_WHEN_SMALL = 5.0
MAX_SHORT_MINUTES = 120
ENGINE_SHARE_ON_SHORT_HORIZONS = 0.08
"""Over so few minutes the engine has a proof at once or not at all, while CP-SAT may need most of the time for one."""
CP_SHARE_ON_LONG_HORIZONS = 0.4
"""Of the time left after that. If CP-SAT has no proof by then, the engine's bound and plan gain more from the rest."""
MAX_PACKED_COPIES = 50
"""Up to so many jobs that share resources, CP-SAT is the quickest to fit them all in, or to prove that it cannot."""
FEASIBILITY_SHARE = 0.5
"""The share of the time left that each attempt to find any plan at all may take."""


def solve(run: Run) -> None:
    """A constructed plan at once, then the engine, and CP-SAT where that is known to do better."""
    forms = run.forms
    is_small = forms.copies <= MAX_SMALL_COPIES
    # CP-SAT's optimising searches do not repeat themselves, as a solve that counts its work must.
    cp_may_optimise = not run.budget.counts_work
    cp_finishes = cp_may_optimise and is_small and forms.couples_machines and not _has_long_metered_horizon(forms)

    if run.incumbent.solution is None and not offer_constructed(run) and is_refuted(forms):
        run.incumbent.prove_infeasible()
    if cp_may_optimise and not run.should_stop():
        _try_cp_first(run)
    if run.incumbent.solution is None and not run.should_stop():
        offer_repaired(run, FEASIBILITY_SHARE * run.budget.remaining)

    share = ENGINE_SHARE_ON_SHORT_HORIZONS if cp_finishes and forms.horizon <= MAX_SHORT_MINUTES else ENGINE_SHARE
    engine_seconds = min(share * run.budget.remaining, MAX_ENGINE_SECONDS_WHEN_SMALL if is_small else math.inf)
    _run_engine(run, engine_seconds if cp_finishes else math.inf, patience=engine_seconds)
    if run.should_stop() or (run.incumbent.solution is not None and not cp_finishes):
        return

    from cpsched.solvers import cp

    if run.incumbent.solution is None:
        cp.find_plan(run, FEASIBILITY_SHARE * run.budget.remaining)
    if cp_finishes and not run.should_stop():
        cp.solve_within(run, run.budget.remaining * (1 if cp.is_tiny(forms) else CP_SHARE_ON_LONG_HORIZONS))
    _run_engine(run)


def _has_long_metered_horizon(forms: Forms) -> bool:
    """Under a demand charge, CP-SAT proves only tiny models, and would interrupt the engine's branching on starts."""
    if not forms.billing.peak_charges or forms.horizon <= MAX_SHORT_MINUTES:
        return False
    from cpsched.solvers import cp

    return not cp.is_tiny(forms)


def _try_cp_first(run: Run) -> None:
    """CP-SAT beats the engine where finding any order is the hard part."""
    forms = run.forms
    is_packing = run.incumbent.solution is None and "resources" in forms.features and forms.copies <= MAX_PACKED_COPIES
    if not (forms.lags or is_packing):
        return
    from cpsched.solvers import cp

    if cp.is_job_shop(forms):
        cp.solve_within(run, run.budget.remaining)
    elif is_packing:
        cp.find_plan(run, FEASIBILITY_SHARE * run.budget.remaining)


def _run_engine(run: Run, seconds: float = math.inf, patience: float = math.inf) -> None:
    if run.should_stop():
        return
    with run.budget.paused():  # Loading numba belongs to compiling, which is not counted.
        from cpsched.solvers.engine.solve import solve as solve_with_engine

    solve_with_engine(run, seconds, patience)
