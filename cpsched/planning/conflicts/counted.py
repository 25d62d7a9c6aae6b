"""The conflicts that need no solver: a job or a chain that does not fit alone, and jobs that overload a supply."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from cpsched.model import Conflict, Instance
from cpsched.planning.conflicts import messages
from cpsched.planning.conflicts.cores import horizon_matters, keys_in, restricted, rules_in, with_fewer_rules
from cpsched.planning.conflicts.phrases import MOST_NAMED, listed
from cpsched.planning.conflicts.remedies import Remedy, advise, remedies
from cpsched.planning.conflicts.variants import edit_jobs, only_jobs, only_resources, with_other_jobs_optional
from cpsched.solvers.construction import construct
from cpsched.solvers.forms import Activity, compile_forms
from cpsched.solvers.infeasibility import EmptyShop, Workload, find_overload, has_few_modes, is_refuted, supplies_of

NO_REMEDY_YET = "Loosen one of these rules, extend the horizon or leave out a job. How much is needed is not known."
SETTLES_CONFLICT = "That settles this conflict; there may be others."


class Diagnosis(NamedTuple):
    """A `Conflict`, with the instance that it stands for."""

    core: Instance
    """An infeasible part of the instance, with only the rules that make it so."""
    message: str
    remedy: str = NO_REMEDY_YET

    @property
    def conflict(self) -> Conflict:
        return Conflict(tuple(self.core.jobs_by_name), keys_in(self.core), self.message, self.remedy)


def diagnose_by_counting(instance: Instance) -> Diagnosis | None:
    """A proof that an `unpriced` instance has no plan, if counting gives one. None proves nothing."""
    shop = _empty_shop(instance)
    if shop.machines_are_stuck():
        core, names_horizon = _small_core(instance, [], EmptyShop.machines_are_stuck)
        return Diagnosis(core, messages.describe_core(core, names_horizon))
    if misfits := shop.misfits():
        return _misfit(instance, shop, *misfits)
    if chain := shop.overlong_chain():
        core, names_horizon = _small_core(instance, chain, EmptyShop.overlong_chain)
        jobs = [instance.jobs_by_name[activity.name] for activity in chain]
        return Diagnosis(core, messages.describe_chain(core, jobs, names_horizon))
    if route := shop.route_with_overlong_wait():
        core, names_horizon = _small_core(instance, route, EmptyShop.route_with_overlong_wait)
        return Diagnosis(core, messages.describe_core(core, names_horizon))
    if workload := find_overload(shop):
        return _overload(instance, _fewest_jobs(workload), has_few_modes(shop.forms))
    return None


def _empty_shop(instance: Instance) -> EmptyShop:
    return EmptyShop(compile_forms(instance))


def _small_core(
    instance: Instance, activities: Sequence[Activity], proof: Callable[[EmptyShop], object]
) -> tuple[Instance, bool]:
    """These jobs with only what the proof needs, and whether that includes the horizon."""

    def fits(part: Instance) -> bool | None:
        return False if proof(_empty_shop(with_other_jobs_optional(part, instance))) else None

    core = with_fewer_rules(only_jobs(instance, (activity.name for activity in activities)), fits)
    return core, horizon_matters(core, fits)


def _misfit(instance: Instance, shop: EmptyShop, activity: Activity, *others: Activity) -> Diagnosis:
    def one_copy_fits(alone: Instance) -> bool | None:
        forms = compile_forms(edit_jobs(alone, [activity.name], lambda job: replace(job, quantity=1)))
        if is_refuted(forms):
            return False
        return None if construct(forms) is None else True

    core, names_horizon = _small_core(instance, [activity], EmptyShop.misfits)
    too_long = messages.describe_too_long(instance, shop, activity) if "unavailable" in core.rules else None
    message = too_long or messages.describe_misfit(
        core, _empty_shop(with_other_jobs_optional(core, instance)), names_horizon
    )
    if others:
        names = listed(other.name for other in others)
        message += f" Nor {'does' if len(others) == 1 else 'do'} {names}{' fit' if too_long else ''}."

    best: list[Remedy] = []
    for found in remedies(restricted(instance, [activity.name], rules_in(core)), core, one_copy_fits):
        best = found
    if not best:
        return Diagnosis(core, message)
    outcome = SETTLES_CONFLICT if activity.quantity == 1 else "That makes room for one of its copies."
    return Diagnosis(core, message, advise(best, outcome))


def _fewest_jobs(workload: Workload) -> Workload:
    """The largest jobs alone, if a few of them are too much. Otherwise all: a long list is no clearer for a cut."""
    largest = sorted(workload.needs, key=lambda need: need.amount, reverse=True)[:MOST_NAMED]
    for count in range(1, len(largest) + 1):
        few = Workload(workload.supply, largest[:count])
        if few.is_overload:
            return few
    return workload


def _overload(instance: Instance, workload: Workload, is_small: bool) -> Diagnosis:
    """The core keeps the rules that the count depends on. In a large shop, it keeps those that it may depend on."""
    core = only_jobs(instance, (need.activity.name for need in workload.needs))

    def is_needless(looser: Instance, bears_on_supply: bool) -> bool:
        if is_small:
            return _counts_the_same(with_other_jobs_optional(looser, instance), workload)
        return not bears_on_supply

    if workload.supply.label and is_needless(looser := only_resources(core, [workload.supply.label]), False):
        core = looser
    for rule in reversed(rules_in(core)):
        if is_needless(looser := rule.drop(core), rule.bears_on(workload.supply.name)):
            core = looser
    return Diagnosis(core, messages.describe_overload(instance, workload), messages.describe_shortfall(workload))


def _counts_the_same(core: Instance, workload: Workload) -> bool:
    for supply in supplies_of(_empty_shop(core)):
        if (supply.name, supply.label) == (workload.supply.name, workload.supply.label):
            other = Workload(supply, supply.needs)
            return other.needed == workload.needed and other.offered == workload.offered
    return False
