"""The attributes that decide a setup, such as a mould and a colour, compiled into the model's one family.

A change of mould or of family takes the row's setup, or what a matrix says instead. The matrix of any further attribute
comes on top. With several attributes, each combination of values is a family, named as in `T1 | black`.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from cpsched.formats.jobs.cells import ColumnCells
from cpsched.formats.jobs.changeovers import Changeover, Matrices, families_named, matrices_of
from cpsched.formats.jobs.columns import CellType
from cpsched.formats.jobs.jobs import JobsRead
from cpsched.formats.jobs.needs import counts_a_resource
from cpsched.formats.jobs.rows import JobRows, filled_from_same_job, indices_by
from cpsched.formats.tables import Heading, column_flag, flag_text, listed, lookalikes, spelling_free, terms
from cpsched.formats.values import cell_text
from cpsched.model import Job, Machine, limits
from cpsched.model.requirements import require_at_most, shown

BETWEEN_VALUES = " | "
MOST_ATTRIBUTES = 10
_MAY_BE_FAMILIES = ("family", "tool", "job", "part", "material", "name", "description")
_NUMBER_OF_A_VARIANT = re.compile(r" #\d+$")

Values = tuple[str | None, ...]
"""One for each attribute."""


class _Attribute(NamedTuple):
    column: ColumnCells
    values: list[str | None]
    """By row."""
    spellings: dict[str, str]
    """Of the values that a job, a machine or a changeover has, by their `spelling_free`."""
    matrices: Matrices
    is_on_top: bool

    def minutes(self, machine: str, before: str | None, after: str | None) -> int | None:
        if before is None:
            return self.matrices.from_any.get((machine, after or ""))
        return self.matrices.minutes[machine].get(before, {}).get(after or "")


class _Run(NamedTuple):
    """What the jobs of one family have in common on one machine."""

    values: Values
    setup_minutes: int


@dataclass(frozen=True)
class Families:
    attributes: Sequence[_Attribute]
    runs: Mapping[str, Mapping[str, _Run]]
    """By machine and family. With one attribute there are none, as its matrix is the machine's as it stands."""

    def set_up_for(self, machine: Machine, family: str | None) -> Machine:
        """The machine with that family at the start, which no job need have. It may name only some of the values."""
        if family is None or not self.attributes:
            return replace(machine, family=family)
        parts = [spelling_free(part) for part in _NUMBER_OF_A_VARIANT.sub("", family).split(BETWEEN_VALUES)]
        before = tuple(_value_among(parts, at, attribute) for at, attribute in enumerate(self.attributes))
        if not self.runs:
            return replace(machine, family=before[0] or family)
        runs = self.runs.get(machine.name, {})
        changeovers = (
            machine.changeovers if family in runs else machine.changeovers | self.row(machine.name, family, before)
        )
        return replace(machine, family=family, changeovers=changeovers)

    def row(self, machine: str, family: str, before: Values) -> dict[str, dict[str, int]]:
        """The changeovers from one family, where they differ from the model's own rule."""
        row = {}
        for then, run in self.runs.get(machine, {}).items():
            minutes = self._setup(machine, before, run)
            if minutes != (0 if then == family else run.setup_minutes):
                row[then] = minutes
        return {family: row} if row else {}

    def _setup(self, machine: str, before: Values, run: _Run) -> int:
        own = []
        on_top = 0
        for attribute, last, then in zip(self.attributes, before, run.values, strict=True):
            stated = attribute.minutes(machine, last, then)
            if attribute.is_on_top:
                on_top += stated or 0
            elif last or then:
                own.append((0 if last == then else run.setup_minutes) if stated is None else stated)
        return max(own, default=run.setup_minutes) + on_top


def _value_among(parts: list[str], position: int, attribute: _Attribute) -> str | None:
    return next(filter(None, map(attribute.spellings.get, [*parts[position : position + 1], *parts])), None)


def with_families(
    machines: Sequence[Machine], read: JobsRead, changeovers: Sequence[Changeover]
) -> tuple[list[Machine], list[Job], Families]:
    attributes = _read_attributes(machines, read, changeovers)
    jobs = list(read.jobs)
    if not attributes:
        return [replace(machine, family=None) for machine in machines], jobs, Families((), {})
    by_row = list(zip(*(attribute.values for attribute in attributes), strict=True))
    values = [[by_row[index] for index in indices] for indices in read.indices.values()]
    if attributes[0].matrices.from_any:
        jobs = [_with_first_setups(job, of_job, attributes[0]) for job, of_job in zip(jobs, values, strict=True)]
    if len(attributes) == 1 and all(len(set(of_job)) == 1 for of_job in values):
        jobs = [replace(job, family=of_job[0][0]) for job, of_job in zip(jobs, values, strict=True)]
        families = Families(attributes, {})
        matrices = attributes[0].matrices.minutes
    else:
        runs: dict[str, dict[str, _Run]] = {machine.name: {} for machine in machines}
        jobs = [replace(job, family=_family_for(job, of_job, runs)) for job, of_job in zip(jobs, values, strict=True)]
        what = f"changeovers between the combinations of {listed(each.column.heading.text for each in attributes)}"
        require_at_most(what, sum(len(of_machine) ** 2 for of_machine in runs.values()), limits.MAX_CHANGEOVERS)
        families = Families(attributes, runs)
        matrices = {name: {} for name in runs}
        for name, of_machine in runs.items():
            for family, run in of_machine.items():
                matrices[name] |= families.row(name, family, run.values)
    shop = [families.set_up_for(replace(each, changeovers=matrices[each.name]), each.family) for each in machines]
    return shop, jobs, families


def _with_first_setups(job: Job, values: Sequence[Values], attribute: _Attribute) -> Job:
    """A changeover from any family also holds where the last one is not known, unless the row has a setup for that."""
    options = (
        replace(option, setup_minutes=option.setup_minutes or attribute.minutes(option.machine, None, own[0]) or 0)
        for option, own in zip(job.options, values, strict=True)
    )
    return replace(job, options=tuple(options))


def _family_for(job: Job, values: Sequence[Values], runs: dict[str, dict[str, _Run]]) -> str | None:
    """It is added to `runs`. A matrix has one time for a family, so a job with another setup gets a numbered one."""
    if not any(map(any, values)):
        return None
    names = ("/".join(dict.fromkeys(filter(None, of_attribute))) or "-" for of_attribute in zip(*values, strict=True))
    stem = BETWEEN_VALUES.join(names)[: limits.MAX_NAME_LENGTH - 10]
    own = {option.machine: _Run(row, option.setup_minutes) for option, row in zip(job.options, values, strict=True)}
    family = stem
    number = 1
    while any(runs[machine].get(family, run) != run for machine, run in own.items()):
        number += 1
        family = f"{stem} #{number}"
    for machine, run in own.items():
        runs[machine][family] = run
    return family


def _read_attributes(
    machines: Sequence[Machine], read: JobsRead, changeovers: Sequence[Changeover]
) -> list[_Attribute]:
    """The first is one whose change takes the row's setup."""
    rows = read.rows
    families = [column for column in rows.columns("family") if column.distinct]
    own = [column for column in families if column.heading.is_stated] or families[:1]
    if changeovers or any(option.setup_minutes for job in read.jobs for option in job.options):
        own += [c for c in rows.columns("tool") if not counts_a_resource("tool", c.heading, c.distinct)]
    by_column = _changeovers_by_column(rows, own, changeovers)
    require_at_most("columns that decide the changeovers", len(by_column), MOST_ATTRIBUTES)
    take_own_setup = [
        column for column, found in by_column.items() if not found or "tool" in terms(column.heading.text)
    ]
    take_own_setup = take_own_setup or list(by_column)[:1]
    # With several attributes, it is not known to which of them a machine's first value belongs.
    set_up = [machine.family for machine in machines if machine.family and len(by_column) == 1]
    at_start = [part for family in set_up for part in family.split(BETWEEN_VALUES)]
    attributes = []
    for column in sorted(by_column, key=lambda column: column not in take_own_setup):
        values = filled_from_same_job(rows.values(column, CellType.NAME), read.indices.values())
        of_jobs = list(dict.fromkeys(filter(None, values)))
        named = [name for changeover in by_column[column] for name in (changeover.before, changeover.after)]
        others = [*at_start, *(name for name in named if "*" not in name)]
        spellings = {spelling_free(name): name for name in (*at_start, *of_jobs)}
        matrices = matrices_of(by_column[column], spellings, [machine.name for machine in machines])
        known = set(map(spelling_free, of_jobs))
        of_no_job = [name for name in others if spelling_free(name) not in known]
        pairs = lookalikes([*of_jobs, *of_no_job] if column.key == "family" else ())
        column.remark_on_lookalikes("families", [pair for pair in pairs if pair[0] in of_jobs])
        spellings = {spelling_free(name): name for name in matrices.named} | spellings
        attributes.append(_Attribute(column, values, spellings, matrices, column not in take_own_setup))
        if by_column[column]:
            _remark_on_unnamed_values(attributes[-1], read, by_column[column][0].sheet.place())
        if column.key == "family" and "tool" in terms(column.heading.text):
            column.warn("as a family, one may be on several machines at once; without --column, it is on one at a time")
    return attributes


def _changeovers_by_column(
    rows: JobRows, own: list[ColumnCells], changeovers: Sequence[Changeover]
) -> dict[ColumnCells, list[Changeover]]:
    """Those of the `own` columns, and of any other whose cells the changeovers name, whatever it is called."""
    by_column: dict[ColumnCells, list[Changeover]] = {column: [] for column in own}
    candidates = [*own, *_other_columns(rows, own)] if changeovers else []
    cells = {column: {spelling_free(cell_text(cell)) for cell in column.distinct} for column in candidates}
    for indices in indices_by(changeover.sheet.name for changeover in changeovers).values():
        of_sheet = [changeovers[index] for index in indices]
        names = [families_named(changeover) for changeover in of_sheet]
        every = set().union(*names)
        ranked = sorted((c for c in candidates if cells[c] & every), key=lambda column: -len(cells[column] & every))
        ranked = ranked or [column for column in own if column.key == "family" or not every]
        if not ranked:
            sheet = of_sheet[0].sheet
            remedy = f"name their column with {column_flag('HEADER', 'family')}"
            remedy += f", or plan without them with {flag_text('--ignore', sheet.name or '')}"
            fault = f"no job has any of these changeovers' families, such as {shown(of_sheet[0].after)}"
            rows.context.remarks.ask(f"{sheet.place()}: {fault}; {remedy}")
            continue
        for changeover, named in zip(of_sheet, names, strict=True):
            # One list may hold the changes of colour and those of material.
            fitting = (c for c in ranked if named and named <= cells[c] and named.isdisjoint(cells[ranked[0]]))
            by_column.setdefault(next(fitting, ranked[0]), []).append(changeover)
    return by_column


def _other_columns(rows: JobRows, own: list[ColumnCells]) -> Iterator[ColumnCells]:
    for sheet in filter(lambda sheet: sheet.is_of_jobs, rows.sheets):
        table = sheet.cells.table
        known = {h.position: h.text for key in _MAY_BE_FAMILIES for h in table.matches.get(key, ()) if not h.is_stated}
        taken = {column.heading.position for column in own if column.source is sheet.cells}
        headings = [Heading(at, text, frozenset(terms(text))) for at, text in (table.others | known).items()]
        for heading in sorted(headings, key=lambda heading: ("trait" not in heading.terms, heading.position)):
            if heading.position not in taken:
                yield sheet.cells.column("family", heading)


def _remark_on_unnamed_values(attribute: _Attribute, read: JobsRead, place: str) -> None:
    """Those of jobs that none of the changeovers is about."""
    takes_no_time: dict[str, bool] = {}
    for job, indices in zip(read.jobs, read.indices.values(), strict=True):
        for index, option in zip(indices, job.options, strict=True):
            value = attribute.values[index]
            if value is not None and value not in attribute.matrices.named:
                has_matrix = bool(attribute.matrices.minutes[option.machine])
                is_free = has_matrix and (attribute.is_on_top or not option.setup_minutes)
                takes_no_time[value] = takes_no_time.get(value) or is_free
    remarks = read.rows.context.remarks
    if free := [value for value, is_free in takes_no_time.items() if is_free]:
        fault = f"the changeovers do not name {listed(free, 6)}, so changing to those would take no time"
        remarks.ask(f"{place}: {fault}; add them, if only with 0, or add a changeover from * to *")
    elif takes_no_time:
        remarks.warn(
            f"{place}: the changeovers do not name {listed(takes_no_time, 6)}, so those jobs take their own setup time"
        )
