"""What proofs rest on, derived from every field of the forms, so that a new field cannot be forgotten.

Each derivation errs on the safe side for a field that it has never heard of: the field tells machines and jobs apart,
its whole numbers refine the time grid, and it is a feature that no fast path supports until it names it.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import chain
from typing import Any

from cpsched.model.grouping import grouped
from cpsched.model.step_function import StepFunction
from cpsched.solvers.forms.activities import Activity, Lag, Mode
from cpsched.solvers.forms.billing import Billing
from cpsched.solvers.forms.machines import InitialState, MachineForm

Features = frozenset[str]
"""The rules in use: the forms' fields that are somewhere not at their default, and `_STRUCTURAL_FEATURES`."""

_STRUCTURAL_FEATURES = (
    *("may_wait", "setup_windows", "resources", "resource_prices"),
    *("lags", "idle_power", "changeovers", "profiles"),
)
"""Those that are not a field with a default. `profiles` are runs of several segments."""
_FORMS_WITH_DEFAULTS = (Activity, Mode, Lag, MachineForm, InitialState, Billing)
_NOT_TIMES = {"quantity", "overdue_minutes"}
"""The whole numbers that need not lie on the time grid."""


def features_named(*names: str) -> Features:
    """For a model or a fast path to declare what it supports: `forms.features <= SUPPORTED`."""
    known = {*_STRUCTURAL_FEATURES, *(name for form in _FORMS_WITH_DEFAULTS for name in form._field_defaults)}
    if unknown := set(names) - known:
        raise ValueError(f"the forms have no feature {', '.join(sorted(unknown))}")
    return frozenset(names)


def fields_in_use(forms: Iterable[Sequence[Any]]) -> set[str]:
    """The fields that differ from their default in any of these forms, or in any form within them."""
    return {
        name
        for group in forms
        for form, name, values in _fields(group)
        if name in form._field_defaults and values.count(form._field_defaults[name]) < len(values)
    }


def time_divisor(values: Sequence[Any]) -> int:
    """The greatest common divisor of all whole numbers within these values, which are of one type or None."""
    values = [value for value in values if value is not None]
    if not values or isinstance(values[0], bool | float | Decimal | str):
        return 0
    if isinstance(values[0], int):
        return math.gcd(*values)
    if not hasattr(values[0], "_fields"):
        return time_divisor(_members(values))
    divisor = 0
    for name, column in zip(values[0]._fields, zip(*values, strict=True), strict=True):
        if divisor != 1 and name not in _NOT_TIMES:
            divisor = math.gcd(divisor, time_divisor(column))
    return divisor


def activity_classes(activities: Sequence[Activity], lags: Sequence[Lag]) -> list[list[Activity]]:
    """Activities that differ only in name and quantity. One with a lag is a class of its own."""
    linked = {name for lag in lags for name in (lag.earlier, lag.later)}
    classes = defaultdict(list)
    for activity in activities:
        name = activity.name if activity.name in linked else ""
        classes[activity._replace(name=name, quantity=0, modes=tuple(sorted(activity.modes)))].append(activity)
    return list(classes.values())


def machine_classes(machines: Iterable[MachineForm], activities: Sequence[Activity]) -> list[list[MachineForm]]:
    """Machines that differ only in name, and on which every activity runs alike or not at all."""
    modes = grouped(
        (mode.machine, (index, mode[1:])) for index, activity in enumerate(activities) for mode in activity.modes
    )
    classes = defaultdict(list)
    for machine in machines:
        fields = machine._replace(name="")
        key = tuple(frozenset(value.items()) if isinstance(value, Mapping) else value for value in fields)
        classes[key, tuple(modes.get(machine.name, ()))].append(machine)
    return list(classes.values())


def _fields(values: Sequence[Any]) -> Iterator[tuple[Any, str, tuple[Any, ...]]]:
    """Each field of the forms within these values: the form's class, the field's name, and all of its values."""
    values = [value for value in values if value is not None]
    if not values or not isinstance(values[0], tuple):
        return
    if not hasattr(values[0], "_fields"):
        yield from _fields(_members(values))
        return
    form = type(values[0])
    for name, column in zip(form._fields, zip(*values, strict=True), strict=True):
        yield form, name, column
        yield from _fields(column)


def _members(containers: Sequence[Any]) -> list[Any]:
    if isinstance(containers[0], StepFunction):
        containers = [function.minutes for function in containers]
    elif isinstance(containers[0], Mapping):
        containers = [mapping.values() for mapping in containers]
    return list(chain.from_iterable(containers))
