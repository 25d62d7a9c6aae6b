"""The options of a problem, and the spans of time at which each may be placed.

A span is a run of placements along which nothing changes: what is allowed, how long the run pauses, and the linear
function that prices the run itself, lateness and moving.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import record
from cpsched.solvers.engine.kernels.tables import BOTH, OPTION, RUN, SETUP, SPAN
from cpsched.solvers.engine.network import Indices
from cpsched.solvers.engine.scaling import Units
from cpsched.solvers.forms import Activity, Forms, MachineForm, Mode, features_named

UNRESTRICTED = features_named("quantity", "may_wait")
"""With no other feature, every start within the horizon is allowed and costs only its energy."""
_CUTS_AT_ONCE = 1_000_000
"""Bounds the memory that cutting spans takes."""
_NEVER = 2**30
_TERMS = record(
    earliest=np.int64,  # Of the setup's start.
    ready=np.int64,  # The earliest start of the run.
    latest=np.int64,  # Of the run's end.
    may_pause=np.bool_,
    has_family=np.bool_,
    late_from=np.int64,
    late_rate=np.float64,  # For each step.
    overdue=np.float64,
    moved=np.float64,
)
"""An activity's rules, in the engine's units."""


class OptionForm(NamedTuple):
    """What an option stands for in the forms."""

    job: int
    machine_class: int
    activity: Activity
    mode: Mode


class Calendar:
    """One machine class's downtime, closed by a break that never comes."""

    def __init__(self, downtime: Indices) -> None:
        self.begins, self.ends = np.vstack([downtime, [[_NEVER, _NEVER]]]).T
        self._closed_before = np.concatenate([[0], (self.ends - self.begins).cumsum()[:-1]])

    def next_break(self, times: Indices) -> Indices:
        """The first that ends after each time."""
        return np.searchsorted(self.ends, times, side="right")

    def worked(self, times: Indices) -> Indices:
        """The open steps before each time."""
        following = self.next_break(times)
        return np.minimum(times, self.begins[following]) - self._closed_before[following]

    def open_step(self, worked: Indices) -> Indices:
        """The open step that has so many before it."""
        passed = np.searchsorted(self.begins[:-1] - self._closed_before[:-1], worked, side="right")
        return worked + self._closed_before[passed]


def list_option_forms(jobs: Sequence[Activity], machines: Sequence[MachineForm]) -> list[OptionForm]:
    """By option, which is by machine class and then by job. `jobs` and `machines` hold one of each class."""
    numbers = {machine.name: number for number, machine in enumerate(machines)}
    by_class: list[list[OptionForm]] = [[] for _ in machines]
    for job, activity in enumerate(jobs):
        for mode in activity.modes:
            if mode.machine in numbers:
                number = numbers[mode.machine]
                by_class[number].append(OptionForm(job, number, activity, mode))
    return [option_form for option_forms in by_class for option_form in option_forms]


def option_table(forms: Forms, option_forms: Sequence[OptionForm], step_minutes: int) -> NDArray[Any]:
    """The options, with their setups' powers still in kW, and without their runs' powers and their spans."""
    options = np.zeros(len(option_forms), OPTION)
    options["job"] = [option_form.job for option_form in option_forms]
    options["machine_class"] = [option_form.machine_class for option_form in option_forms]
    options["run"] = [option_form.mode.run_minutes // step_minutes for option_form in option_forms]
    options["setup"] = [option_form.mode.setup.minutes // step_minutes for option_form in option_forms]
    options["shortest_setup"] = options["setup"]
    has_setup = options["setup"] > 0
    for index, option_form in enumerate(option_forms if forms.families else ()):
        lengths = forms.setup_lengths(option_form.activity, option_form.mode)
        options["shortest_setup"][index] = min(lengths) // step_minutes
        has_setup[index] = max(lengths) > 0
    options["setup_kw"] = np.where(has_setup, [option_form.mode.setup.kw for option_form in option_forms], 0.0)
    # Where nothing restricts the starts, a setup that draws nothing may as well end as its run starts.
    may_gain = options["setup_kw"] > 0 if forms.features <= UNRESTRICTED else has_setup
    options["waits"] = forms.may_wait & may_gain
    return options


def allowed_spans(
    forms: Forms,
    units: Units,
    machines: Sequence[MachineForm],
    option_forms: Sequence[OptionForm],
    options: NDArray[Any],
) -> NDArray[Any]:
    """In order of option and time. `machines` holds one of each class."""
    terms = np.array([_terms(forms, units, alike[0]) for alike in forms.activity_classes], _TERMS)
    setup_windows = None if forms.setup_windows is None else units.steps(forms.setup_windows)
    first_option = np.searchsorted(options["machine_class"], np.arange(len(machines) + 1))
    parts = [np.zeros(0, SPAN)]
    first_break = 0
    for machine, first, last in zip(machines, first_option, first_option[1:], strict=False):
        calendar = Calendar(units.steps(machine.downtime))
        planned = _planned_starts(option_forms[first:last]) // units.step_minutes
        cuts = 7 * len(calendar.begins) + 2 * planned.shape[1] + (0 if setup_windows is None else setup_windows.size)
        batch = max(1, _CUTS_AT_ONCE // cuts)
        for at in range(first, last, batch):
            own = options[at : min(at + batch, last)]
            own_terms = terms[own["job"]]
            own_terms["earliest"] = own_terms["earliest"].clip(machine.initial.free_from // units.step_minutes)
            spans = _spans(own, own_terms, planned[at - first :][: len(own)], calendar, setup_windows)
            spans["option"] += at
            spans["first_break"] += first_break
            parts.append(spans)
        first_break += len(calendar.begins)
    spans = np.concatenate(parts)
    if "run_price" in forms.features:
        run_prices = np.array([option_form.mode.run_price for option_form in option_forms]) / units.money
        spans["penalty"] += run_prices[spans["option"]]
    return spans


def within_penalty(spans: NDArray[Any], highest: float) -> NDArray[Any]:
    """Without the runs that pay a penalty of more than `highest`. Their setups stay, for runs that wait."""
    first = spans["penalty"] + spans["slope"] * spans["begin"]
    last = spans["penalty"] + spans["slope"] * (spans["end"] - 1)
    if not (last > highest).any():
        return spans
    affordable = np.where(first <= highest, spans["end"] - spans["begin"], 0)
    is_cut = (first <= highest) & (last > highest)
    affordable[is_cut] = (highest - first[is_cut]) // spans["slope"][is_cut] + 1
    both = np.repeat(spans, 2)
    kept = both[::2]
    dear = both[1::2]
    kept["end"] = dear["begin"] = spans["begin"] + affordable
    dear["allows"] &= SETUP
    dear["penalty"] = dear["slope"] = 0.0
    return both[(both["begin"] < both["end"]) & (both["allows"] > 0)]


def _terms(forms: Forms, units: Units, job: Activity) -> tuple[Any, ...]:
    step = units.step_minutes
    per_minute = job.late_price / 60 / units.money
    return (
        job.release // step,
        job.ready // step,
        forms.latest_end(job) // step,
        job.may_pause,
        job.family is not None,
        job.late_from // step,
        per_minute * step,
        per_minute * job.overdue_minutes,
        job.move_price / units.money,
    )


def _planned_starts(option_forms: Sequence[OptionForm]) -> Indices:
    """By option, the minutes at which it pays no move price, padded with a time before the horizon."""
    width = max((len(option_form.mode.planned_starts) for option_form in option_forms), default=0)
    starts = np.full((len(option_forms), width), -_NEVER, np.int64)
    for row, option_form in enumerate(option_forms if width else ()):
        starts[row, : len(option_form.mode.planned_starts)] = list(option_form.mode.planned_starts)
    return starts


def _spans(
    options: NDArray[Any], terms: NDArray[Any], planned: Indices, calendar: Calendar, setup_windows: Indices | None
) -> NDArray[Any]:
    """Those of some options of one machine class. What holds at a span's first placement holds along it."""
    cuts = _cuts(options, terms, planned, calendar, setup_windows)
    option, column = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
    run_at = cuts[option, column]
    spans = np.zeros(len(option), SPAN)
    spans["option"] = option
    spans["begin"] = run_at
    spans["end"] = cuts[option, column + 1]
    own = terms[option]
    setup = options["shortest_setup"][option]
    run = options["run"][option]
    following = calendar.next_break(run_at)
    is_planned = (planned[option] == run_at[:, None]).any(axis=1)

    # Starting inside a break gains nothing, unless the job was planned there or its setup ends as the break begins.
    fits = calendar.begins[following] >= run_at + np.where(own["may_pause"], 0, run)
    may_run = (fits | (own["may_pause"] & is_planned)) & (run_at >= own["ready"])
    end_with_pauses = calendar.open_step(calendar.worked(run_at) + run - 1) + 1
    end = np.where(own["may_pause"] & may_run, end_with_pauses, run_at + run)
    spans["pause"] = end - run_at - run
    spans["first_break"] = np.where(spans["pause"], following, 0)
    spans["slope"] = np.where(end > own["late_from"], own["late_rate"], 0.0)
    spans["penalty"] = spans["slope"] * (end - run_at - own["late_from"]) + own["overdue"] + own["moved"] * ~is_planned

    setup_from = np.maximum(own["earliest"], np.append(0, calendar.ends)[following])
    setup_from[calendar.begins[following] < run_at] = _NEVER
    if setup_windows is not None:
        window = np.searchsorted(np.maximum.accumulate(setup_windows[:, 1]), run_at)
        setup_from = np.maximum(setup_from, np.append(setup_windows[:, 0], _NEVER)[window])
    spans["setup_from"] = np.where(own["has_family"], setup_from, 0)
    spans["allows"] = SETUP * ((setup == 0) | (run_at - setup >= setup_from)) + RUN * may_run
    return _joined(spans[np.where(options["waits"][option], spans["allows"] > 0, spans["allows"] == BOTH)])


def _cuts(
    options: NDArray[Any], terms: NDArray[Any], planned: Indices, calendar: Calendar, setup_windows: Indices | None
) -> Indices:
    """By option, in order, every time at which a placement may differ from the one before."""
    setup = options["shortest_setup"][:, None].astype(np.int64)
    run = options["run"][:, None].astype(np.int64)
    terms = terms[:, None]
    down = np.tile(calendar.begins[:-1], (len(options), 1))
    up = np.tile(calendar.ends[:-1], (len(options), 1))

    def first_to_outlast(time: Indices) -> Indices:
        return 1 + np.where(terms["may_pause"], calendar.open_step(calendar.worked(time) - run), time - run)

    first = terms["earliest"] + setup
    end = first_to_outlast(terms["latest"])
    cuts = [first, end, terms["ready"], first_to_outlast(terms["late_from"]), planned, planned + 1]
    cuts += [first_to_outlast(down), down, down + 1, up, up + setup]
    if setup_windows is not None:
        cuts += [setup_windows[:, 0] + setup, np.tile(setup_windows[:, 1] + 1, (len(options), 1))]
    return np.sort(np.hstack(cuts).clip(first, np.maximum(first, end)), axis=1)


def _joined(spans: NDArray[Any]) -> NDArray[Any]:
    """Neighbours that differ in nothing but their times become one."""
    opens = np.ones(len(spans), bool)
    opens[1:] = spans["begin"][1:] != spans["end"][:-1]
    for field in set(SPAN.names or ()) - {"begin", "end"}:
        opens[1:] |= spans[field][1:] != spans[field][:-1]
    joined = spans[opens]
    joined["end"] = spans["end"][np.roll(opens, -1)]
    return joined
