"""The columns that are not read.

One that plainly holds a rule is asked about, since a plan without that rule could not be run. It takes evidence from
the cells as well as from the header: an export has dozens of harmless columns, which are only named in a warning.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from cpsched.formats.jobs.cells import ReadContext, axis_for, is_no_date, is_nothing, yes_or_no
from cpsched.formats.jobs.columns import COLUMNS, TOOL_DEFAULTS
from cpsched.formats.jobs.jobs import JobsRead
from cpsched.formats.jobs.names import ENTRY
from cpsched.formats.jobs.status import LEFT_OUT, status_of
from cpsched.formats.tables import (
    CLOCK_RANGE,
    IGNORE,
    Row,
    Table,
    Uncalculated,
    column_flag,
    is_understood,
    names_a_day,
    names_a_time_of_day,
    says_out_of_order,
    spelling_free,
    states_a_rule,
    terms,
)
from cpsched.formats.values import (
    TIME,
    Cell,
    TimeAxis,
    cell_text,
    is_dated,
    is_day_alone,
    is_number,
    number_part,
    parse_number,
)
from cpsched.formats.values.clock import DAY_MINUTES, OpenDateOrder
from cpsched.model import InputError, Job, Span
from cpsched.model.requirements import shown

MOST_CELLS_EXAMINED = 5000
_MOST_CAVITIES = 200
_SAMPLE = 100
"""So many distinct cells tell whether a column holds dates."""

_TERMS_OF_A_BEGINNING = {"start", "earliest", "from", "release", "released", "material", "after"}
_TERMS_OF_AN_END = {"end", "due", "deadline", "latest", "delivery", "required", "to", "before"}
_TERMS_OF_AN_END |= {"?pickup", "?collection", "?truck", "?leaves", "?departure", "?abholung", "?cutoff", "?lkw"}
_TERMS_OF_A_DATE_OF_ORDER = {"order", "ordered", "date", "sales", "customer", "?po"}
_PREDECESSOR = re.compile(r"\b(?:after|before|follows?|nach|vor|après|avant|tras|dopo|na) (?:\w+ )??(\S*\d[\w/-]*)")


@dataclass(frozen=True)
class UnusedColumn:
    """A column that is not read, with the cells that bear on this plan."""

    table: Table
    header: str
    filled: list[tuple[Cell, Job | None]]
    """Each cell that holds anything, with the job that it is about; None on a sheet that is not about jobs."""
    read: JobsRead

    @cached_property
    def terms(self) -> frozenset[str]:
        return frozenset(terms(self.header))

    @cached_property
    def cells(self) -> list[Cell]:
        """The distinct ones."""
        return list(dict.fromkeys(cell for cell, _ in self.filled))[:MOST_CELLS_EXAMINED]

    @cached_property
    def numbers(self) -> list[float]:
        """Empty unless all cells are numbers, perhaps with a unit."""
        parts = [number_part(cell.rstrip(" %") if isinstance(cell, str) else cell) for cell in self.cells]
        return [parse_number(part) for part in parts] if all(map(is_number, parts)) else []

    @property
    def is_of_jobs(self) -> bool:
        return self.filled[0][1] is not None

    @property
    def is_history(self) -> bool:
        """Whether it tells what has happened to the order. `Received by` looks ahead."""
        is_date_of_order = self.terms & {"order", "ordered"} and self.terms <= _TERMS_OF_A_DATE_OF_ORDER
        looks_ahead = re.search(r"(?i)(?:received|entered) by|expected|erwartet", self.header)
        return bool(is_date_of_order or self.terms & {"created", "actual", "?last"}) and not looks_ahead


@dataclass(frozen=True)
class Suspicion:
    """What a column seems to hold, and the keys under which it could be read, if any."""

    holds: str
    keys: tuple[str, ...] = ()


def _says_anything(column: UnusedColumn) -> bool:
    return any(column.numbers) or (not column.numbers and any(yes_or_no(cell) is not False for cell in column.cells))


def _says_no(column: UnusedColumn) -> bool:
    return any(yes_or_no(cell) is False for cell in column.cells)


def _has_words(column: UnusedColumn) -> bool:
    return _says_anything(column) and not column.numbers and "time" not in column.terms


def _has_figures(column: UnusedColumn) -> bool:
    return _says_anything(column) and all(re.search(r"\d", cell_text(cell)) for cell in column.cells)


def _is_shared_between_machines(column: UnusedColumn) -> bool:
    """Whether two jobs could need the same thing at once."""
    users: dict[str, dict[str, Job]] = {}
    for cell, job in column.filled:
        if job and yes_or_no(cell) is not False:
            users.setdefault(spelling_free(cell_text(cell)), {})[job.name] = job
    return any(len(jobs) > 1 and len(_machines_of(jobs.values())) > 1 for jobs in users.values())


def _machines_of(jobs: Iterable[Job]) -> set[str]:
    return {option.machine for job in jobs for option in job.options}


def _has_times(column: UnusedColumn) -> bool:
    """Its header or its cells have a unit of time. `Cooling water` has none."""
    said = column.terms | set(terms(cell_text(column.cells[0])))
    return _has_figures(column) and not said.isdisjoint({"time", *TIME.units} - {"m"}) and "per" not in said


def _has_profiles(column: UnusedColumn) -> bool:
    return all(re.search(r"(?i)\d ?kw\b.*\d ?kw\b", cell_text(cell)[:500]) for cell in column.cells)


def _changes_the_pieces(column: UnusedColumn) -> bool:
    is_share = "%" in column.header or column.terms & {"rate", "factor"} or "%" in cell_text(column.cells[0])
    is_neutral = set(column.numbers) <= ({0, 1, 100} if "yield" in column.terms else {0})
    is_timed_by_quantity = column.read.rows.heading("quantity") and column.read.quantity_meaning != "total"
    return bool((is_share or column.terms == {"yield"}) and is_timed_by_quantity) and not is_neutral


def _are_pieces_done(column: UnusedColumn) -> bool:
    is_known = column.read.rows.heading("pieces_done") or "remaining" in column.read.rows.says("quantity")
    return any(column.numbers) and not is_known


def _is_the_only_quantity(column: UnusedColumn) -> bool:
    return column.is_of_jobs and not column.read.rows.heading("quantity") and _counts_several(column)


def _counts_several(column: UnusedColumn) -> bool:
    return any(number > 1 for number in column.numbers)


def _are_few(column: UnusedColumn) -> bool:
    return _counts_several(column) and max(column.numbers) <= _MOST_CAVITIES


def _are_bases(column: UnusedColumn) -> bool:
    said = {terms(cell_text(cell)) for cell in column.cells[:_SAMPLE]}
    return ("each",) in said and not said.isdisjoint({("perrun",), ("fixed",)})


def _counts_machines(column: UnusedColumn) -> bool:
    is_bare = column.terms <= {"quantity", "count", "capacity", "id", "machine", "workcenter", "piece"}
    return not column.is_of_jobs and is_bare and any(1 < number <= 20 for number in column.numbers)


def _is_of_machines(column: UnusedColumn) -> bool:
    return not column.is_of_jobs and _says_anything(column)


@dataclass(frozen=True)
class UnplannedRule:
    """A rule that shops keep in a column, and that cannot be planned for or that is not read under this header."""

    names: str
    """The terms that the header must have, among any others: several choices, each joined by `+`; or none."""
    holds: str
    binds: Callable[[UnusedColumn], bool] = _says_anything
    """Whether its cells make any difference."""
    keys: tuple[str, ...] = ()
    unless: str = "price money"
    """Terms with which the header is about something else."""
    allows_unknown_words: bool = True
    """Not where the term often only says whose figure it is, as in `Mould temperature`."""

    def is_in(self, column: UnusedColumn) -> bool:
        is_named = any(column.terms.issuperset(name.split("+")) for name in self.names.split()) or not self.names
        if not (self.allows_unknown_words or is_understood(column.header)):
            return False
        return is_named and column.terms.isdisjoint(self.unless.split()) and self.binds(column)


_UNPLANNED_RULES = (
    UnplannedRule(
        "tool crane needs further+machine",
        "what a job needs besides its machine",
        _is_shared_between_machines,
        ("needs",),
        unless="price money description time other size status",
        allows_unknown_words=False,
    ),
    UnplannedRule(
        "max+wait max+cooling max+queue max+move max+after", "a longest wait", _has_times, ("max_wait_minutes",)
    ),
    UnplannedRule("", "a power profile", _has_profiles, ("power_profile",)),
    UnplannedRule(
        "fixed", "a fixed start or time", unless="price money workcenter machine scrap", allows_unknown_words=False
    ),
    UnplannedRule(
        "done+quantity confirmed+quantity confirmed+piece",
        "the pieces that are done already",
        _are_pieces_done,
        ("pieces_done",),
        unless="price money scrap",
    ),
    UnplannedRule(
        "done",
        "how much of the job is done, which is read as pieces or as a remaining time",
        _are_pieces_done,
        allows_unknown_words=False,
        unless="price money scrap time",
    ),
    UnplannedRule(
        "yield scrap", "a yield, which is read beside a time per piece if its header has a %", _changes_the_pieces
    ),
    UnplannedRule("teardown+time teardown+min teardown+h", "time for which the machine is held", _has_figures),
    UnplannedRule(
        "wait cooling after+min after+h",
        "a wait after the operation",
        _has_times,
        ("wait_minutes",),
        unless="price money kw power rate max",
    ),
    UnplannedRule(
        "setup+time setup+min setup+h", "a setup time", _has_figures, ("setup_minutes",), unless="price actual other"
    ),
    UnplannedRule("up+time up+min up+h", "a warm-up", _has_figures, ("up_minutes",), allows_unknown_words=False),
    UnplannedRule(
        "due+h due+hours due+days deadline+h deadline+hours deadline+days",
        "due dates",
        _has_figures,
        ("due",),
    ),
    UnplannedRule("due+week delivery+week", "weeks in which jobs are due, which are read as dates", _has_figures),
    UnplannedRule(
        "capacity+piece load+piece", "how many pieces one cycle makes", _counts_several, ("pieces_per_cycle",)
    ),
    UnplannedRule("?impressions ?ups id+up", "how many pieces one cycle makes", _are_few, ("pieces_per_cycle",)),
    UnplannedRule("", "whether a row's time is for a piece or for all, which takes a column for each", _are_bases),
    UnplannedRule("?multiplier ?repeat ?repetitions ?passes", "a factor on the work", _counts_several),
    UnplannedRule(
        "late+price late+penalty penalty",
        "the price of being late",
        _has_figures,
        ("late_price (per h)", "late_price (per day)"),
        unless="",
    ),
    UnplannedRule(
        "quantity",
        "the quantity",
        _is_the_only_quantity,
        ("quantity",),
        unless="price scrap done confirmed pack other min material",
    ),
    UnplannedRule("only", "a restriction on when or where the job runs", allows_unknown_words=False),
    UnplannedRule(
        "night shift+eligible shift+required",
        "a restriction on when the job runs",
        lambda column: True,
        unless="price money rate delivery",
    ),
    UnplannedRule("active", "whether the row counts", _says_no, unless="customer material time power kw"),
    UnplannedRule("hold", "a hold on the job", _has_words),
    UnplannedRule("quantity count capacity id+machine", "how many such machines there are", _counts_machines),
    UnplannedRule("shift h+day h+week", "the machine's working hours", _is_of_machines),
)


def _by_header(column: UnusedColumn) -> Suspicion | None:
    rule = next((rule for rule in _UNPLANNED_RULES if rule.is_in(column)), None)
    if rule is None:
        return None
    keys = [key.split()[0] for key in rule.keys]
    if any(column.read.rows.heading(key) and not COLUMNS[key].several for key in keys):
        return None  # another column gives that already
    return Suspicion(rule.holds, rule.keys if column.is_of_jobs else ())


def _dates(column: UnusedColumn) -> Suspicion | None:
    """Dates that would bind as a release or as a due date. One that has passed tells of the order's history."""
    said = column.terms
    rows = column.read.rows
    has_due_dates = bool(rows.heading("due") or rows.heading("deadline"))
    if column.is_history or _is_old_schedule(column, has_due_dates):
        return None
    begins = not said.isdisjoint(_TERMS_OF_A_BEGINNING)
    ends = not said.isdisjoint(_TERMS_OF_AN_END)
    axis = axis_for(column.table, rows.context.axis)
    cells = [cell for cell in column.cells if not is_no_date(cell)]
    sample = [moment_in(cell, axis, ends=True) for cell in cells[:_SAMPLE]]
    if 2 * sample.count(None) >= len(sample):
        return None
    moments = {cell: moment_in(cell, axis, ends=not begins) for cell in cells}
    may_be_overdue = bool(said & {"due", "deadline"}) and not has_due_dates
    windows = _windows(column.read)

    def binds(cell: Cell, minute: int, job: Job | None) -> bool:
        earliest, latest = windows[job.name] if job else (0, axis.horizon + 1)
        if begins:
            return minute > earliest
        if job and not ends and minute <= DAY_MINUTES and is_day_alone(cell_text(cell)):
            return False  # the plan's first day may be that on which the order came in
        return (minute > 0 or may_be_overdue) and minute < latest

    dated = ((cell, moments.get(cell), job) for cell, job in column.filled)
    if not any(minute is not None and binds(cell, minute, job) for cell, minute, job in dated):
        return None
    if "valid" in said:
        return Suspicion("dates between which its row holds")
    keys = []
    if not begins:
        keys.append("deadline" if rows.heading("due") else "due")
    if begins or not ends:
        keys.append("release")
    return Suspicion("dates that bear on the plan", tuple(keys) if column.is_of_jobs else ())


def _windows(read: JobsRead) -> dict[str, Span]:
    """By job: its release and its due date, or else those of its order, or else the ends of the plan."""
    releases: dict[str, list[int]] = defaultdict(list)
    due_dates: dict[str, list[int]] = defaultdict(list)
    for name, job in zip(read.indices, read.jobs, strict=True):
        for key in (job.name, f"{name.order}/"):
            releases[key] += [job.release] if job.release is not None else []
            due_dates[key] += [date for date in (job.due, job.deadline) if date is not None]
    beyond = read.rows.context.axis.horizon + 1
    return {
        str(name): (
            min(releases[str(name)] or releases[f"{name.order}/"], default=0),
            min(due_dates[str(name)], default=max(due_dates[f"{name.order}/"], default=beyond)),
        )
        for name in read.indices
    }


def _is_old_schedule(column: UnusedColumn, has_due_dates: bool) -> bool:
    """A planning system's own start and end, which this plan replaces. That end may be the only due date there is."""
    said = column.terms
    if "planned" in said:
        return "start" in said or has_due_dates
    if not has_due_dates:
        return False
    bare = {frozenset(terms(header)) - {"date", "time"} for header in column.table.unread}
    pair = {frozenset({"start"}), frozenset({"end"})}
    is_one_of_a_pair = pair <= bare and said - {"date", "time"} in pair
    return is_one_of_a_pair or {"earliest", "end"} <= said or {"latest", "start"} <= said


def moment_in(cell: Cell, axis: TimeAxis, ends: bool) -> int | None:
    """The minute of a date, or of a weekday. A bare number or time of day is none."""
    text = cell_text(cell)
    if is_number(cell) or not (is_dated(text) or names_a_day(text)):
        return None
    try:
        return replace(axis, first_weekday=True).minute(cell, ends=ends)
    except OpenDateOrder:  # whichever lies within the plan counts
        minutes = [moment_in(cell, replace(axis, date_order=order), ends) for order in ("dmy", "mdy")]
        return next((minute for minute in minutes if minute and 0 < minute <= axis.horizon), minutes[0])
    except InputError:
        return None


def _times(column: UnusedColumn) -> Suspicion | None:
    """Hours of the day; or moments without their day or their year, under a header that speaks of an end."""
    are_customers_hours = "hours" in column.terms and column.terms & {"customer", "?receiving"}
    if column.is_history or are_customers_hours:
        return None
    if any(CLOCK_RANGE.search(cell_text(cell)) for cell in column.cells):
        return Suspicion("hours of the day")
    axis = column.read.rows.context.axis

    def lacks_its_date(cell: Cell) -> bool:
        is_moment = names_a_day(cell) or names_a_time_of_day(cell)
        return is_moment and not is_dated(cell_text(cell)) and moment_in(cell, axis, ends=True) is None

    is_of_an_end = column.terms & {*_TERMS_OF_AN_END, "released", "off"} and "planned" not in column.terms
    if is_of_an_end and all(map(lacks_its_date, column.cells)):
        return Suspicion("times by which jobs are due, which are read once they have their whole date")
    return None


def _names_of_ours(column: UnusedColumn) -> Suspicion | None:
    """Other jobs of the table are predecessors or successors, and other machines are alternatives."""
    if not column.is_of_jobs or column.numbers or column.is_history:
        return None
    said = [
        (name, job)
        for cell, job in column.filled[:MOST_CELLS_EXAMINED]
        for name in re.split(r"\s*[,;]\s*", spelling_free(cell_text(cell)))
        if job
    ]
    names = {name for name, _ in said}
    if names <= column.read.machine_names:
        if any(name not in map(spelling_free, _machines_of([job])) for name, job in said):
            return Suspicion("further machines, which are read as alternatives under the header Alternative machine")
    elif names <= column.read.job_names and all(name not in _own_names(job) for name, job in said):
        return Suspicion("the names of other jobs", ("after", "before"))
    return None


def _own_names(job: Job) -> set[str]:
    """An operation also goes by its order's name."""
    name = spelling_free(job.name)
    return {name, name.rpartition("/")[0], *name.split("/")}


def _statuses(column: UnusedColumn) -> Suspicion | None:
    texts = [cell for cell in column.cells if isinstance(cell, str)]
    if not column.is_of_jobs:
        is_down = any(says_out_of_order(text) for text in texts if len(text) < 30)
        says_no = "released" in column.terms and _says_no(column)
        is_a_label = column.terms & {"name", "description", "group", "other"} and "status" not in column.terms
        return Suspicion("that a machine is out of order") if (is_down and not is_a_label) or says_no else None
    statuses = [status_of(text) for text in texts[:50]]
    is_of_something_else = column.terms & {"material", "created", "delivery", "tool", "setup", "price"}
    if not is_of_something_else and 2 * statuses.count(None) < len(statuses) and set(statuses) & set(LEFT_OUT):
        return Suspicion("statuses", ("status",))
    return None


def _remarks(column: UnusedColumn) -> Suspicion | None:
    if column.terms <= {"customer", "part", "material", "name"}:
        return None
    for cell in column.cells:
        names_a_job = column.read.job_names.intersection(_PREDECESSOR.findall(spelling_free(cell_text(cell)[:500])))
        if names_a_job or states_a_rule(cell):
            return Suspicion(f"a rule in words, {shown(cell)}")
    return None


_CHECKS = (_by_header, _dates, _times, _names_of_ours, _statuses, _remarks)


def unused_headers(table: Table, context: ReadContext) -> dict[int, str]:
    """By position. A column may be known and still not needed, as the part is beside the order."""
    known = [heading for key, headings in table.matches.items() if key != ENTRY for heading in headings]
    headers = {h.position: h.text for h in known if any(row.cell(h.position) != "" for row in table.rows)}
    headers |= table.others
    return {at: headers[at] for at in sorted(headers) if (table.sheet.name, at) not in context.used}


def remark_on_unused_columns(table: Table, rows: Sequence[tuple[Row, Job | None]], read: JobsRead) -> None:
    """`rows` are those of the table that bear on the plan, each with its job."""
    context = read.rows.context
    harmless = []
    for position, header in unused_headers(table, context).items():
        cells = ((row.cell(position), job) for row, job in rows)
        filled = [(cell, job) for cell, job in cells if not is_nothing(cell) and not isinstance(cell, Uncalculated)]
        column = UnusedColumn(table, header, filled, read)
        suspicion = next(filter(None, (check(column) for check in _CHECKS)), None) if filled else None
        if suspicion is None:
            harmless.append(header)
            continue
        if table.header.cell(position) == "":
            remedy = "give it a header, or delete it"
        elif suspicion.keys:
            meanings = " or ".join(column_flag(header, key) for key in suspicion.keys)
            remedy = f"say what it means with {meanings}, or plan without it with {column_flag(header, IGNORE)}"
        else:
            remedy = f"to plan without it, give {column_flag(header, IGNORE)}"
        fault = f"column {shown(header)} is not read, yet seems to hold {suspicion.holds}"
        context.remarks.ask(f"{table.sheet.place()}: {fault}; {remedy}")
    table.warn_of_unused(harmless, context.remarks)
    remark = table.headings.get("remark")
    if remark and not remark.is_stated and remark.text != "remark":
        filled = [(row.cell(remark.position), job) for row, job in rows]
        if suspicion := _remarks(UnusedColumn(table, remark.text, filled, read)):
            remedy = f"give the rule a column or a flag; {column_flag(remark.text, 'remark')} only copies the remarks"
            context.remarks.ask(f"{table.sheet.place()}: column {shown(remark.text)} holds {suspicion.holds}; {remedy}")


def ask_about_unused_tool_defaults(table: Table, read: JobsRead) -> None:
    """Cavities and times on a sheet of moulds reach a job only through the job table's own column of moulds."""
    context = read.rows.context
    unused = unused_headers(table, context)
    for column in TOOL_DEFAULTS:
        heading = table.headings.get(column.key)
        if heading and heading.position in unused and not read.rows.heading(column.key):
            remedy = f"give the job table a column Mould, or plan without it with {column_flag(heading.text, IGNORE)}"
            context.remarks.ask(f"{table.column_place(heading.text)}: it is not said which jobs it is about; {remedy}")
