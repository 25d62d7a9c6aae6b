"""Rules as they are gathered from sheets and then from flags, in minutes of the plan."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from cpsched.formats.tables.cells import spelling_free
from cpsched.formats.values.cell import Cell
from cpsched.formats.values.moments import TimeAxis
from cpsched.formats.values.numbers import parse_number
from cpsched.formats.values.spans import merged, outside, parse_spans
from cpsched.model import InputError, Instance, Machine, Span, limits
from cpsched.model.declaration import keys_of
from cpsched.model.requirements import hint, require_at_most, shown
from cpsched.model.validation import require_valid

EVERY_MACHINE = ("all", "all machines", "alle", "*", "toutes", "todas", "tutte")


@dataclass
class GatheredRules:
    machines: Sequence[str]
    axis: TimeAxis
    warnings: list[str]
    downtime: dict[str, list[Span]] = field(default_factory=dict)
    opening: dict[str, list[Span]] = field(default_factory=dict)
    """A machine that has no entry is always open."""
    staffed: list[Span] | None = None
    power_cap_kw: float | None = None
    setters: int | None = None
    span_count: int = 0

    def add_downtime(self, machine: str, when: str) -> bool:
        """Whether any of it falls within the plan."""
        return self._add(self.downtime, machine, parse_spans(when, self.axis))

    def add_opening(self, machine: str, when: str | None) -> None:
        """Without a time, the machine is closed but for its other opening hours."""
        self._add(self.opening, machine, [] if when is None else parse_spans(when, self.axis))

    def add_staffed(self, when: str | None) -> None:
        spans = [] if when is None else parse_spans(when, self.axis)
        self._count(len(spans))
        self.staffed = self.staffed or []
        self.staffed += spans

    def set_power_cap(self, kw: float) -> None:
        require_valid("the power cap in kW", kw, keys_of(Instance)["power_cap_kw"])
        self.power_cap_kw = kw

    def set_setters(self, cell: Cell) -> None:
        number = parse_number(cell, None)
        require_valid("the number of setters", int(number) if number % 1 == 0 else number, keys_of(Instance)["setters"])
        self.setters = int(number)

    def applied_to(self, instance: Instance) -> Instance:
        """Downtime adds to what the instance has, and so do closed hours; the others replace it."""
        if self.staffed == []:
            self.warnings.append("none of the staffed hours falls within the planned span, so no setup can run")
        if closed := [name for name, spans in self.opening.items() if not spans]:
            self.warnings.append(f"none of the opening hours of {shown(closed[0])} falls within the planned span")
        return replace(
            instance,
            machines=tuple(map(self._with_downtime, instance.machines)),
            setup_windows=instance.setup_windows if self.staffed is None else merged(self.staffed),
            power_cap_kw=instance.power_cap_kw if self.power_cap_kw is None else self.power_cap_kw,
            setters=instance.setters if self.setters is None else self.setters,
        )

    def continued_in(self, instance: Instance, minute: int) -> Instance:
        """The instance has these rules up to `minute`, and gets them for the rest of its horizon."""

        def later(spans: Iterable[Span]) -> list[Span]:
            return [(max(first, minute), end) for first, end in spans if end > minute]

        downtime = {name: later(self._with_downtime(Machine(name)).unavailable) for name in self.machines}
        staffed = None if self.staffed is None else [*(instance.setup_windows or ()), *later(self.staffed)]
        return GatheredRules(self.machines, self.axis, [], downtime, staffed=staffed).applied_to(instance)

    def _with_downtime(self, machine: Machine) -> Machine:
        closed = outside(self.opening[machine.name], self.axis.horizon) if machine.name in self.opening else []
        added = [*self.downtime.get(machine.name, ()), *closed]
        return replace(machine, unavailable=merged([*machine.unavailable, *added])) if added else machine

    def _add(self, spans_of: dict[str, list[Span]], machine: str, spans: list[Span]) -> bool:
        names = machines_named(machine, self.machines)
        self._count(len(names) * len(spans))
        for name in names:
            spans_of.setdefault(name, []).extend(spans)
        return bool(spans)

    def _count(self, spans: int) -> None:
        self.span_count += spans
        require_at_most("spans of downtime and setup windows", self.span_count, limits.MAX_SPANS)


def machines_named(text: str, names: Sequence[str]) -> Sequence[str]:
    """One, `all`, or several with commas between them."""
    found = [text] if text in names else [name for name in names if spelling_free(name) == spelling_free(text)]
    if len(found) == 1:
        return found
    if text.casefold() in EVERY_MACHINE:
        return names
    if (parts := re.split(r"\s*[,;]\s*", text))[1:]:
        return [name for part in parts for name in machines_named(part, names)]
    raise InputError(f"unknown machine {shown(text)}; {hint(text, names, 8)} ('all' is every machine)")
