"""What the machines share, sorted by how the annealer prices it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from cpsched.model.exact import common_divisor, exact
from cpsched.solvers.forms import Activity, Draw, Forms, Segment

MOST_UNITS = 1 << 22
"""In the highest load. Single precision holds four times as many exactly, which leaves room for sums of changes."""
MOST_RIVALS = 64
"""With more users, a row of the load is quicker than looking at each pair."""


class Quantity:
    """The machines' power, or their demand on a resource, in whole units.

    The unit divides every amount if it can. If not, amounts are rounded up, so what fits in units truly fits.
    """

    def __init__(self, amounts: dict[str, set[Decimal]]) -> None:
        """`amounts` are those that each machine can have."""
        distinct = set().union(*amounts.values())
        self._highest = sum(Fraction(max(each)) for each in amounts.values())
        highest = self._highest or Fraction(1)
        divisor = common_divisor(distinct) or highest
        # Each divisor gets a whole number of units, unless the highest load has more divisors than there are units.
        self.units_per_one = (MOST_UNITS * divisor // highest) / divisor or MOST_UNITS / highest
        self.typical = float(sum(distinct)) / max(sum(map(bool, distinct)), 1) or 1.0
        """An amount that is not 0."""
        self.units = lru_cache(maxsize=None)(self._units)

    def _units(self, amount: Decimal) -> int:
        return math.ceil(Fraction(amount) * self.units_per_one)

    def units_within(self, capacity: Decimal) -> int:
        """A capacity that holds the highest load also holds it once its amounts are rounded up."""
        if Fraction(capacity) >= self._highest:
            return 2 * MOST_UNITS
        return math.floor(Fraction(capacity) * self.units_per_one)


class Sharing:
    """Each resource is a limit on the power, or disjunctive, or a quantity of its own."""

    def __init__(self, forms: Forms) -> None:
        self._forms = forms
        powers: dict[str, set[Decimal]] = defaultdict(set)
        amounts: dict[int, dict[str, set[Decimal]]] = defaultdict(lambda: defaultdict(set))
        on_power = set(range(len(forms.resources)))
        for machine, phase in _phases(forms):
            kw = exact(phase.kw)
            powers[machine].add(kw)
            on_power = {index for index in on_power if phase.demands[index] == kw}
            for index, amount in phase.demands.items():
                amounts[index][machine].add(amount)
        in_segments = {index: {m: set(each) for m, each in by_machine.items()} for index, by_machine in amounts.items()}
        holders: dict[int, dict[str, Activity]] = defaultdict(dict)
        for activity in forms.activities:
            for mode in activity.modes:
                for index, held in mode.held.items():
                    holders[index][activity.name] = activity
                    on_top = in_segments.get(index, {}).get(mode.machine, ())
                    amounts[index][mode.machine] |= {held, *(held + each for each in on_top)}
        self.on_power = sorted(index for index in on_power - holders.keys() if forms.resources[index].price is None)
        self.disjunctive: list[list[Activity]] = []
        """For each such resource, the jobs of which only one can hold it at a time."""
        for index, users in holders.items():
            if index not in in_segments and self._is_disjunctive(index, list(users.values())):
                self.disjunctive.append(list(users.values()))
                del amounts[index]
        self.own = {index: number + 1 for number, index in enumerate(sorted(amounts.keys() - {*self.on_power}))}
        """By resource, its quantity."""
        self.quantities = [Quantity(powers), *(Quantity(amounts[index]) for index in self.own)]

    def _is_disjunctive(self, index: int, users: list[Activity]) -> bool:
        resource = self._forms.resources[index]
        amounts = [mode.held[index] for activity in users for mode in activity.modes]
        return (
            resource.price is None
            and sum(activity.quantity for activity in users) <= MOST_RIVALS
            and max(amounts) <= min(resource.capacity.values)
            and 2 * min(amounts) > max(resource.capacity.values)
        )


def _phases(forms: Forms) -> Iterator[tuple[str, Draw | Segment]]:
    for name, machine in forms.machines.items():
        yield from ((name, phase) for phase in machine.phases_without_job)
    for activity in forms.activities:
        for mode in activity.modes:
            yield from ((mode.machine, segment) for segment in (mode.setup, *mode.run))
