"""Who uses which resource when under a plan, and what that costs. The checker judges this, and reports draw it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import NamedTuple

from cpsched.model.exact import EXACT, exact
from cpsched.model.instance import Instance
from cpsched.model.phases import PlacedJob
from cpsched.model.resources import Need, Resource
from cpsched.model.shop import Commitment
from cpsched.model.step_function import StepFunction

SETTER = Need("setters", during="setup")


class Claim(NamedTuple):
    """An amount of a resource that one job takes for a while."""

    start: int
    end: int
    amount: Decimal
    machine: str
    job: str | None
    """None for the work under way."""


class ResourceUse(NamedTuple):
    resource: Resource
    claims: list[Claim]
    amounts: StepFunction
    """The sum of the claims."""
    exact_cost: Fraction


def resource_uses(instance: Instance, placed: Iterable[PlacedJob]) -> list[ResourceUse]:
    """One for each of the instance's resources that the plan or the work under way needs, in their order."""
    if not instance.resources:
        return []
    claims = defaultdict(list)
    for start, end, machine, commitment in _under_way(instance):
        for need in commitment.needs:
            claims[need.resource].append(Claim(start, end, exact(need.amount), machine, None))
    for each in placed:
        for need in each.option.needs:
            claims[need.resource] += _claims(each, need)
    return [_use(each, claims[each.name], instance.horizon) for each in instance.resources if claims.get(each.name)]


def setter_use(instance: Instance, placed: Iterable[PlacedJob]) -> ResourceUse:
    """The instance's `setters`, as a resource of which every setup needs one."""
    under_way = _under_way(instance)
    claims = [Claim(start, end, Decimal(1), machine, None) for start, end, machine, each in under_way if each.is_setup]
    claims += (claim for each in placed for claim in _claims(each, SETTER))
    return _use(Resource(SETTER.resource, instance.setters), claims, instance.horizon)


def total_of(claims: Iterable[Claim]) -> StepFunction:
    return StepFunction.sum_of(claim[:3] for claim in claims)


def _under_way(instance: Instance) -> Iterator[tuple[int, int, str, Commitment]]:
    for machine in instance.machines:
        for start, end, commitment in machine.timed_commitments(instance.horizon):
            yield start, end, machine.name, commitment


def _claims(placed: PlacedJob, need: Need) -> Iterator[Claim]:
    row = placed.row
    if need.during == "processing":
        spans = placed.working_spans
    else:
        spans = [(row.setup_start, placed.setup_end if need.during == "setup" else row.end)]
    return (Claim(start, end, exact(need.amount), row.machine, row.job) for start, end in spans if start < end)


def _use(resource: Resource, claims: list[Claim], horizon: int) -> ResourceUse:
    amounts = total_of(claims)
    cost = Fraction(0)
    if prices := resource.prices(horizon):
        with localcontext(EXACT):
            cost = Fraction(sum(amount * prices.integral(start, end) for start, end, amount in amounts.pieces())) / 60
    return ResourceUse(resource, claims, amounts, cost)
