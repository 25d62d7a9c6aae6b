"""The methods by name, imported on demand, and what each can honour."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from cpsched.model import InputError, Instance
from cpsched.model.limits import MAX_MINUTE
from cpsched.model.requirements import require_whole, shown
from cpsched.solvers.run import SolveParams

SHOP_FLOOR_RULES = ("release", "deadline", "unavailable", "setup_windows", "power_cap_kw", "ready", "committed")
EVERY_RULE = (
    *SHOP_FLOOR_RULES,
    *("base_kw", "solar_kw", "export_price", "demand_charges"),
    *("due", "late_price", "skip_price", "planned", "move_price"),
    *("may_pause", "setters"),
    *("idle_kw", "rest_states", "starts_in", "ends_in"),
    *("family", "changeovers"),
    *("after", "max_wait_minutes"),
    *("resources", "needs", "price", "profile", "import_limit_kw", "step_minutes"),
)
BACKENDS = ("cp-sat", "scip", "highs")
MOST_WORKERS = 1024


@dataclass(frozen=True)
class Method:
    module: str
    function: str
    honours: tuple[str, ...] = SHOP_FLOOR_RULES
    """Keys of the instance file. Any other rule is refused by name."""
    options: tuple[str, ...] = ()
    """The settings that only some methods take."""
    relaxation: str | None = None
    """The module's function that raises a run's bound to the optimum of the model's linear relaxation."""


METHODS = {
    "auto": Method("cpsched.solvers.auto", "solve", honours=EVERY_RULE),
    "cp": Method("cpsched.solvers.cp", "solve", honours=EVERY_RULE),
    "frh": Method("cpsched.solvers.cp", "solve_frh", options=("window", "step")),
    "milp1": Method(
        "cpsched.solvers.paper", "solve_model_1", (), ("as_printed", "backend"), relaxation="relax_model_1"
    ),
    "milp2": Method(
        "cpsched.solvers.paper", "solve_model_2", (), ("as_printed", "backend"), relaxation="relax_model_2"
    ),
    "frh-milp": Method("cpsched.solvers.paper", "solve_frh", honours=(), options=("as_printed", "window", "step")),
}


def validate_params(method: str, params: SolveParams) -> None:
    """Raise InputError for an unknown method, or a parameter that is out of range or that it does not take."""
    if method not in METHODS:
        raise InputError(f"there is no method {method!r}; choose one of {', '.join(METHODS)}")
    if not (isinstance(params.time_limit, Real) and 0 < params.time_limit < math.inf):
        raise InputError(f"the time limit is {shown(params.time_limit)}; give a number of seconds above 0")
    if not (isinstance(params.gap, Real) and 0 <= params.gap < math.inf):
        raise InputError(f"the gap is {shown(params.gap)}; give a fraction such as 0.01 for 1%")
    if not isinstance(params.seed, Integral):
        raise InputError(f"the seed is {shown(params.seed)}; give a whole number")
    for name, most in ("workers", MOST_WORKERS), ("window", MAX_MINUTE), ("step", MAX_MINUTE):
        if (value := getattr(params, name)) is not None:
            require_whole(f"--{name}", value, 1, most)
    if params.backend not in BACKENDS:
        raise InputError(f"there is no backend {params.backend!r}; choose one of {', '.join(BACKENDS)}")
    for name in ("as_printed", "window", "step", "backend"):
        if getattr(params, name) != getattr(SolveParams, name) and name not in METHODS[method].options:
            takers = " or ".join(key for key, entry in METHODS.items() if name in entry.options)
            raise InputError(f"--{name.replace('_', '-')} does not apply to {method}; drop it, or use {takers}")


def refuse_unusable(method: str, instance: Instance, params: SolveParams) -> None:
    """Raise InputError for what `validate_params` refuses, or for a rule that the method cannot honour."""
    validate_params(method, params)
    if not instance.jobs and "committed" not in METHODS[method].honours:
        raise InputError(f"there is no job for {method} to plan; give at least one")
    if refused := [rule for rule in instance.rules if rule not in METHODS[method].honours]:
        able = ", ".join(key for key, entry in METHODS.items() if set(instance.rules) <= set(entry.honours))
        raise InputError(f"method {method} cannot honour {', '.join(refused)}; use one of {able}")
