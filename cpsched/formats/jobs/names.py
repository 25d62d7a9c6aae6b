"""Which rows are one job, which jobs are the operations of one order, and what each is called."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from typing import NamedTuple, TypeVar

from cpsched.formats.jobs.cells import is_nothing
from cpsched.formats.jobs.rows import JobRows, indices_by
from cpsched.formats.jobs.steps import ask_if_steps, description_beyond_machine, do_different_work
from cpsched.formats.tables import Heading, Table, spelling_free, terms
from cpsched.formats.values import Cell, cell_text
from cpsched.model.requirements import shown

Group = TypeVar("Group")

NAMING_COLUMNS = ("job", "order", "part", "batch", "material", "name", "description", "operation")
"""The first of these that a table has names its jobs."""
ENTRY = "entry"
"""The key of an added column, in which the rows agree that were made from one cell's list of machines."""
_TOLD_APART_BY = {
    "job": ("order", "position", "part", "batch"),
    "order": ("position", "part", "material", "batch", "name"),
    "part": ("batch", "name"),
    "batch": ("name",),
}
"""By the naming column: rows that differ in one of these are different jobs."""
_PERHAPS_STEPS = ("position", "name")
_MOST_ORDERS_EXAMINED = 200


class JobName(NamedTuple):
    order: str
    """Its operations follow each other."""
    operation: str | None

    def __str__(self) -> str:
        return self.order if self.operation is None else f"{self.order}/{self.operation}"


Route = list[list[JobName]]
"""An order's stages, the first one first. The operations of one stage may run side by side."""


@dataclass(frozen=True)
class Naming:
    names: list[JobName | None]
    """For each row; None where its cell is empty."""
    routes: dict[str, Route]
    """By order."""
    is_numbered: bool
    """Whether a column or a flag says which rows are operations, so that the rest are known to be alternatives."""
    codes: dict[str, JobName]
    """By a planning system's own key for an operation, `spelling_free`."""


class _Operation(NamedTuple):
    label: str
    stage: tuple[float, str]
    """Stages follow each other in this order."""


def name_jobs(rows: JobRows, machines: Sequence[str | None]) -> Naming:
    table = rows.table
    rows_are = rows.context.settings.rows_are
    key = naming_column(table)
    if key == "job" and _jobs_are_operations(table):
        key = "order"
    orders = rows.read(key)
    heading = _operation_heading(table, orders) if key != "operation" else None
    operations = _read_operations(rows, heading, orders) if heading else None
    for other in _TOLD_APART_BY.get(key, ()):
        describes_a_step = other == "name" if operations else other in _PERHAPS_STEPS and rows_are == "steps"
        if other in table.headings and not describes_a_step:
            orders = _told_apart(rows, other, orders, operations, machines)
    descriptions = _describing_headings(table, besides=[table.headings[key], heading])
    if operations and rows_are != "alternatives":
        operations = _with_parallel_operations(rows, descriptions, orders, operations, machines)
    elif not operations and rows_are == "steps":
        operations = _rows_as_steps(table, orders, machines)
    elif not operations and rows_are is None:
        _ask_about_descriptions(rows, descriptions, orders, machines)
    return _naming(table, orders, operations)


def with_entries_numbered(table: Table) -> Table:
    return table.with_column(ENTRY, Heading(0, ""), map(float, range(len(table.rows))))


def naming_column(table: Table) -> str:
    return next(key for key in NAMING_COLUMNS if key in table.headings)


def _naming(table: Table, orders: Sequence[str | None], operations: Sequence[_Operation | None] | None) -> Naming:
    steps = operations or [None] * len(orders)
    names = [
        JobName(order, step.label if step else None) if order else None
        for order, step in zip(orders, steps, strict=True)
    ]
    stages: dict[str, dict[JobName, tuple[float, str]]] = {}
    for name, step in zip(names, steps, strict=True):
        if name:
            stages.setdefault(name.order, {}).setdefault(name, step.stage if step else (-1, ""))
    routes = {}
    for order, stage_of in stages.items():
        in_turn = sorted(stage_of, key=stage_of.__getitem__)
        routes[order] = [list(stage) for _, stage in groupby(in_turn, key=stage_of.__getitem__)]
    codes: dict[str, JobName] = {}
    for heading in (*table.matches.get("name", ()), *table.matches.get("operation", ())):
        texts = table.names_at(heading.position) if "after" in table.headings else []
        if texts and not _varying(texts, names):
            codes |= {text: name for text, name in zip(texts, names, strict=True) if text and name}
    return Naming(names, routes, operations is not None, codes)


def _varying(groups: Iterable[Group], values: Iterable[object]) -> list[Group]:
    """The groups whose rows differ in value."""
    firsts: dict[Group, object] = {}
    pairs = ((group, value) for group, value in zip(groups, values, strict=True) if value not in ("", None))
    return list(dict.fromkeys(group for group, value in pairs if firsts.setdefault(group, value) != value))


def _jobs_are_operations(table: Table) -> bool:
    """Some systems number each operation of an order as a job."""
    operations = table.cells("operation")
    by_order = "order" in table.headings and _varying(table.cells("order"), operations)
    return bool(by_order) and not _varying(table.cells("job"), operations)


def _operation_number(cell: Cell) -> tuple[float, str] | None:
    """`10`, `0010`, `Op 10`, `10.5`, `10a`."""
    pattern = r"(?:(?:op|ag|avo|afo|step|vg|fase)[^\W\d]{0,7}[ .-]*)?(\d{1,15}(?:[.,]\d{1,6})?)([a-z]?)"
    match = re.fullmatch(pattern, cell_text(cell), re.IGNORECASE)
    return (float(match[1].replace(",", ".")), match[2].lower()) if match else None


def _holds_numbers(table: Table, heading: Heading) -> bool:
    cells = set(table.cells_at(heading.position))
    return all(is_nothing(cell) or _operation_number(cell) is not None for cell in cells)


def _once_per_entry(table: Table, heading: Heading) -> list[Cell]:
    return list(dict(zip(table.cells(ENTRY), table.cells_at(heading.position), strict=True)).values())


def _operation_heading(table: Table, orders: Sequence[str | None]) -> Heading | None:
    """The column that `--column` names, or else the first that numbers the operations, or else one that names them."""
    headings = table.matches.get("operation", ())
    for heading in sorted(headings, key=lambda heading: (not heading.is_stated, not _holds_numbers(table, heading))):
        if _holds_numbers(table, heading):
            # One number for each entry of the whole table is a running number, unless its header says operation.
            numbers = [number for number in _once_per_entry(table, heading) if not is_nothing(number)]
            is_running = "operation" not in heading.terms and len(set(numbers)) == len(numbers) and len(set(orders)) > 1
            if numbers and not is_running:
                return heading
        elif _varying(orders, table.cells_at(heading.position)):
            return heading
    return None


def _read_operations(rows: JobRows, heading: Heading, orders: Sequence[str | None]) -> list[_Operation | None]:
    def numbered(cell: Cell) -> _Operation:
        label = re.sub(r"^0+(?=\d)|[.,]0+$", "", cell_text(cell))
        padded = re.sub(r"(?<=[.,])\d+", lambda part: part[0].zfill(6), label) if is_outline else label
        return _Operation(label, _operation_number(padded) or (0.0, ""))

    column = rows.own.column("operation", heading)
    # As in an outline, 1.10 follows 1.9. Decimals would be written with equally many digits, or without that 0.
    after_points = {cell_text(cell).replace(",", ".").partition(".")[2] for cell in column.distinct}
    is_outline = "10" in after_points and not after_points.isdisjoint("123456789")
    if _holds_numbers(rows.table, heading):
        if rows.context.settings.rows_are == "steps":
            column.warn("--rows-are steps has no effect, as this column numbers the steps")
        return rows.values(column, lambda column: column.parsed(numbered))
    is_scattered = len(list(groupby(orders))) > len(set(orders))
    if is_scattered and rows.context.settings.rows_are != "steps":
        cause = "the operations have no numbers, and an order's rows lie apart, as if sorted by something else"
        column.ask(f"{cause}; number them, or give --rows-are steps if they follow each other as their rows do")
    else:
        column.warn("the operations have no numbers, so they follow each other as their rows do")
    return [_Operation(label, (index, "")) if label else None for index, label in enumerate(rows.values(column))]


def _told_apart(
    rows: JobRows,
    key: str,
    orders: list[str | None],
    operations: Sequence[_Operation | None] | None,
    machines: Sequence[str | None],
) -> list[str | None]:
    """Two parts of one order are two jobs, and not two ways to run one."""
    column = rows.own.column(key)
    labels = [operation and operation.label for operation in operations or [None] * len(orders)]
    values = column.parsed(lambda cell: spelling_free(cell_text(cell)))
    mixed = {order for order, _ in _varying(zip(orders, labels, strict=True), values) if order}
    if not mixed:
        return orders
    names = rows.read(key)
    joined = [
        f"{order}/{name}" if order in mixed and name else order for order, name in zip(orders, names, strict=True)
    ]
    example = next(new for new, old in zip(joined, orders, strict=True) if new != old)
    message = f"rows that differ in it are separate jobs, such as {shown(example)}"
    are_numbered = column.heading.terms == {"id"} and _numbers_steps(rows.table, column.heading)
    if operations or key not in _PERHAPS_STEPS or column.heading.is_stated:
        column.warn(message)
    elif (
        are_numbered
        or "task" in column.heading.terms
        or _one_part_takes_different_work(rows.table, orders, mixed, machines)
    ):
        separate = column.flag(key)
        steps = column.flag("operation") if are_numbered else "--rows-are steps"
        remedy = f"give {steps} if they follow each other, or {separate} if they are separate jobs"
        column.ask(f"rows that differ in it, such as {shown(example)}, look like the steps of one order; {remedy}")
    else:
        column.warn(f"{message}; if they follow each other, give --rows-are steps")
    return joined


def _numbers_steps(table: Table, heading: Heading) -> bool:
    """A running number comes once and goes up by one, while those of steps begin again in each order or leave gaps."""
    numbers = _once_per_entry(table, heading)
    are_tens = all(cell_text(number).endswith("0") for number in numbers)
    return _holds_numbers(table, heading) and (are_tens or len(set(numbers)) < len(numbers))


def _one_part_takes_different_work(
    table: Table, orders: Sequence[str | None], mixed: set[str], machines: Sequence[str | None]
) -> bool:
    products = zip(orders, table.cells("part"), table.cells("material"), strict=True)
    return any(
        order in mixed and do_different_work(machines[index] or "" for index in indices)
        for (order, _, _), indices in indices_by(products).items()
    )


def _describing_headings(table: Table, besides: Sequence[Heading | None]) -> list[tuple[str, Heading]]:
    """The columns, with their keys, that may say in words what is done in a row."""
    found = []
    for key in ("operation", "name", "description"):
        for heading in table.matches.get(key, ()):
            is_of_the_product = heading.terms & {"part", "material", "order"} and key == "description"
            is_a_code = heading.terms == {"id"} or _holds_numbers(table, heading)
            if heading not in besides and not is_of_the_product and not is_a_code:
                found.append((key, heading))
    return found


def _descriptions(table: Table, heading: Heading, machines: Sequence[str | None]) -> list[str]:
    first_of_entry: dict[Cell, str] = {}
    for entry, cell, machine in zip(table.cells(ENTRY), table.cells_at(heading.position), machines, strict=True):
        if entry not in first_of_entry:
            first_of_entry[entry] = description_beyond_machine(cell_text(cell), machine or "")
    return [first_of_entry[entry] for entry in table.cells(ENTRY)]


def _with_parallel_operations(
    rows: JobRows,
    headings: list[tuple[str, Heading]],
    orders: Sequence[str | None],
    operations: list[_Operation | None],
    machines: Sequence[str | None],
) -> list[_Operation | None]:
    """Rows with one number and different names are different operations, which are all needed."""
    stages = [(order, operation and operation.label) for order, operation in zip(orders, operations, strict=True)]
    for key, heading in headings:
        if not _varying(stages, rows.table.cells_at(heading.position)):
            continue
        descriptions = _descriptions(rows.table, heading, machines)
        parallel = {stage for stage in _varying(stages, descriptions) if all(stage)}
        if not parallel:
            continue
        names = rows.values(rows.own.column(key, heading))
        first_names: dict[tuple[object, str], str] = {}
        named: list[_Operation | None] = []
        for stage, operation, description, name in zip(stages, operations, descriptions, names, strict=True):
            if operation and name and stage in parallel:
                first_name = first_names.setdefault((stage, description), name)
                operation = operation._replace(label=f"{operation.label} {first_name}")
            named.append(operation)
        order, label = next(stage for stage in stages if stage in parallel)
        reading = f"rows that differ in it, such as those of {shown(f'{order}/{label}')}, are all planned, side by side"
        rows.own.column(key, heading).warn(f"{reading}; if only one is needed, give --rows-are alternatives")
        return named
    return operations


def _rows_as_steps(
    table: Table, orders: Sequence[str | None], machines: Sequence[str | None]
) -> list[_Operation | None]:
    """Each is named for its machine, so that it keeps its name when earlier steps have left the table."""
    steps: dict[str | None, dict[Cell, _Operation]] = {}
    visits: dict[tuple[str | None, str | None], int] = {}
    entries = table.cells(ENTRY)
    for order, entry, machine in zip(orders, entries, machines, strict=True):
        of_order = steps.setdefault(order, {})
        if entry not in of_order:
            visit = visits[order, machine] = visits.get((order, machine), 0) + 1
            label = f"{machine}" if visit == 1 else f"{machine} ({visit})"
            of_order[entry] = _Operation(label, (len(of_order), ""))
    return [steps[order][entry] for order, entry in zip(orders, entries, strict=True)]


def _ask_about_descriptions(
    rows: JobRows, headings: list[tuple[str, Heading]], orders: Sequence[str | None], machines: Sequence[str | None]
) -> None:
    table = rows.table
    for _, heading in headings:
        varying = [order for order in _varying(orders, _descriptions(table, heading, machines)) if order]
        if varying:
            return ask_if_steps(rows, varying[0], f"differ in {shown(heading.text)}")
    unknown = table.others | {heading.position: heading.text for heading in table.matches.get("operation", ())}
    entries = table.cells(ENTRY)
    several = {order: found for order, found in indices_by(orders).items() if entries[found[0]] != entries[found[-1]]}
    for position, header in unknown.items() if several else ():
        cells = table.cells_at(position)
        # By order: what each of its entries says in this column.
        said = {
            order: list({entries[index]: cell_text(cells[index]) for index in found}.values())
            for order, found in islice(several.items(), _MOST_ORDERS_EXAMINED)
        }
        if all(map(_count_in_tens, said.values())):
            return ask_if_steps(rows, next(iter(said)), f"are numbered in tens under {shown(header)}")
        unlike = [order for order, texts in said.items() if do_different_work(texts)]
        if unlike and "other" not in terms(header):  # a remark may mention any work
            return ask_if_steps(rows, unlike[0], f"name different work under {shown(header)}")


def _count_in_tens(texts: Sequence[str]) -> bool:
    """10, 20, 30, as the steps of a routing do."""
    return all(text.lstrip("0") == f"{step}0" for step, text in enumerate(texts, 1))
