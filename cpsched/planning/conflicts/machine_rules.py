"""The rules that machines bring: their work under way, their calendar, their states and their changeovers."""

from abc import abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial

from cpsched.model import Instance, Job, Machine, Option, Span
from cpsched.model.durations import duration
from cpsched.planning.conflicts.phrases import MOST_NAMED, from_to, kilowatts, listed, moment, spans_if_few
from cpsched.planning.conflicts.rule import (
    MOST_SINGLES,
    Change,
    ChangeKind,
    Edit,
    Hardship,
    Rule,
    singly_then_together,
)
from cpsched.planning.conflicts.variants import (
    draws_without_job,
    edit_downtime,
    edit_jobs,
    edit_machines,
    in_reach,
    is_capped_between_jobs,
    limits_power,
)
from cpsched.solvers.infeasibility import MACHINE_TIME


class _MachineRule(Rule):
    """Something that single machines have, and that can be dropped from each."""

    summary: str
    """What stands for the facts of many machines. Their names take the place of the braces."""

    def concerns(self, machine: Machine) -> bool:
        return bool(getattr(machine, self.keys[0]))

    def may_drop(self, instance: Instance) -> bool:
        return True

    @abstractmethod
    def without(self, machine: Machine) -> Machine: ...

    @abstractmethod
    def fact(self, core: Instance, machine: Machine) -> str: ...

    def drop(self, instance: Instance, names: Collection[str] | None = None) -> Instance:
        if not self.may_drop(instance):
            return instance
        return edit_machines(instance, names or instance.machines_by_name, self.without)

    def single_drops(self, core: Instance) -> list[Edit]:
        names = self._names(core)
        return [partial(self.drop, names=[name]) for name in names] if len(names) <= MOST_NAMED else []

    def facts(self, core: Instance) -> list[str]:
        names = self._names(core)
        if len(names) > MOST_SINGLES:
            return [self.summary.format(listed(names))]
        return [self.fact(core, core.machines_by_name[name]) for name in names]

    def _names(self, instance: Instance) -> list[str]:
        return [machine.name for machine in instance.machines if self.concerns(machine)]

    def _removals(self, instance: Instance, names: list[str], text: str) -> ChangeKind:
        """From each of these machines, and then from all. Their names take the place of the braces in `text`."""
        groups = [[name] for name in names[:MOST_NAMED]]
        if len(names) > 1:
            groups.append(names)
        edits = ((partial(edit_machines, names=group, edit=self.without), listed(group)) for group in groups)
        return [[Change.on_or_off(instance, edit, text.format(which))] for edit, which in edits]


class WorkUnderWay(_MachineRule):
    """It is named where it is in the way, but no remedy changes it."""

    keys = ("committed",)
    summary = "the work under way on {}"

    def may_drop(self, instance: Instance) -> bool:
        """A machine that is free instead may draw more."""
        return not is_capped_between_jobs(instance)

    def without(self, machine: Machine) -> Machine:
        return replace(machine, committed=())

    def fact(self, core: Instance, machine: Machine) -> str:
        return f"the work under way on {machine.name} until {moment(core, machine.free_from)}"


class Downtime(_MachineRule):
    """The spans in which a machine cannot work."""

    keys = ("unavailable",)
    hardship = Hardship.DOWNTIME
    summary = "the downtime of {}"

    def without(self, machine: Machine) -> Machine:
        return replace(machine, unavailable=())

    def fact(self, core: Instance, machine: Machine) -> str:
        return f"the downtime of {machine.name}{spans_if_few(core, machine.unavailable)}"

    def single_drops(self, core: Instance) -> list[Edit]:
        def without_span(one: tuple[str, Span], part: Instance) -> Instance:
            return edit_downtime(part, lambda name, span: None if (name, span) == one else span)

        downtimes = _downtimes(core)
        return [partial(without_span, one) for one in downtimes] if len(downtimes) <= MOST_NAMED else []

    def changes(self, instance: Instance, core: Instance) -> Iterator[ChangeKind]:
        if not all(job.may_pause for job in core.jobs):
            text = "let jobs pause over downtime, with --may-pause or a yes in their column may_pause"
            yield [[Change.on_or_off(instance, _all_pausing, text, is_flag=True)]]
        yield [
            [_shorter_downtime(instance, group, at_end) for group in level for at_end in (True, False)]
            for level in singly_then_together(_downtimes(core))
        ]


def _downtimes(instance: Instance) -> list[tuple[str, Span]]:
    matters = in_reach(instance)
    return [(machine.name, span) for machine in instance.machines for span in filter(matters, machine.unavailable)]


def _all_pausing(instance: Instance) -> Instance:
    return edit_jobs(instance, instance.jobs_by_name, lambda job: replace(job, may_pause=True))


def _shorter_downtime(instance: Instance, downtimes: Sequence[tuple[str, Span]], at_end: bool) -> Change:
    chosen = set(downtimes)

    def apply(amount: int) -> Instance:
        def shorten(machine: str, span: Span) -> Span:
            if (machine, span) not in chosen:
                return span
            return (span[0], span[1] - amount) if at_end else (span[0] + amount, span[1])

        return edit_downtime(instance, shorten)

    def describe(amount: int) -> str:
        machines = listed(dict.fromkeys(machine for machine, _ in downtimes))
        which = f"those downtimes of {machines}"
        if len(downtimes) == 1:
            which = f"the downtime of {machines} {from_to(instance, downtimes[0][1])}"
        return f"cut {duration(amount)} off the {'end' if at_end else 'start'} of {which}"

    return Change(apply, describe, max(end - start for _, (start, end) in downtimes))


class StaffedHours(Rule):
    """The spans in which setups may take place."""

    keys = ("setup_windows",)
    hardship = Hardship.STAFFED_HOURS

    def bears_on(self, supply: str) -> bool:
        return supply != MACHINE_TIME

    def drop(self, instance: Instance) -> Instance:
        return replace(instance, setup_windows=None)

    def facts(self, core: Instance) -> list[str]:
        staffed = list(filter(in_reach(core), core.setup_windows or ()))
        return [f"the staffed hours{spans_if_few(core, staffed) if staffed else ' (none in that time)'}"]

    def changes(self, instance: Instance, core: Instance) -> Iterator[ChangeKind]:
        if core.setup_windows:
            yield [[_longer_staffing(instance, at_end) for at_end in (True, False)]]


def _longer_staffing(instance: Instance, at_end: bool) -> Change:
    windows = instance.setup_windows or ()

    def apply(amount: int) -> Instance:
        wider = ((start, end + amount) if at_end else (max(start - amount, 0), end) for start, end in windows)
        return replace(instance, setup_windows=tuple(wider))

    def describe(amount: int) -> str:
        which = "the staffed hours" if len(windows) == 1 else "every stretch of staffed hours"
        return f"end {which} {duration(amount)} later" if at_end else f"start {which} {duration(amount)} earlier"

    return Change(apply, describe, instance.horizon if at_end else max(start for start, _ in windows))


class PowerWithoutJob(_MachineRule):
    """What machines draw when they idle or rest, which can only stand in the way under a cap."""

    keys = ("idle_kw", "rest_states")
    summary = "the power that {} draw without a job"

    def is_in(self, instance: Instance) -> bool:
        return bool(self._names(instance))

    def concerns(self, machine: Machine) -> bool:
        return draws_without_job(machine)

    def may_drop(self, instance: Instance) -> bool:
        """Where the work under way leaves less of the cap, the free machines may still draw what they start with."""
        return not limits_power(instance) or "committed" not in instance.rules

    def without(self, machine: Machine) -> Machine:
        states = tuple(replace(state, kw=0.0, down_kw=0.0, up_kw=0.0) for state in machine.rest_states)
        return replace(machine, idle_kw=0.0, rest_states=states)

    def fact(self, core: Instance, machine: Machine) -> str:
        draws = [f"{kilowatts(machine.idle_kw)} idle"] if machine.idle_kw else []
        if most := max((max(state.kw, state.down_kw, state.up_kw) for state in machine.rest_states), default=0):
            draws.append(f"up to {kilowatts(most)} to rest and come up")
        return f"the power that {machine.name} draws without a job ({', '.join(draws)})"


class FirstState(_MachineRule):
    """The rest state that a machine starts in."""

    keys = ("starts_in", "rest_states")
    summary = "the warm-up of {}"

    def may_drop(self, instance: Instance) -> bool:
        """A machine that is on instead may draw more."""
        return not is_capped_between_jobs(instance)

    def without(self, machine: Machine) -> Machine:
        return replace(machine, starts_in=None)

    def fact(self, core: Instance, machine: Machine) -> str:
        [state] = (state for state in machine.rest_states if state.name == machine.starts_in)
        return f"the warm-up of {machine.name} from {state.name} ({duration(state.up_minutes)})"

    def changes(self, instance: Instance, core: Instance) -> Iterator[ChangeKind]:
        # One with work under way is going down already.
        free = [name for name in self._names(core) if not instance.machines_by_name[name].committed]
        yield self._removals(instance, free, "have {} on when the plan starts (no starts_in)")


class LastState(_MachineRule):
    """The rest state that a machine has to end in."""

    keys = ("ends_in", "rest_states")
    summary = "the going down of {}"

    def without(self, machine: Machine) -> Machine:
        return replace(machine, ends_in=None)

    def fact(self, core: Instance, machine: Machine) -> str:
        [state] = (state for state in machine.rest_states if state.name == machine.ends_in)
        return f"the time that {machine.name} needs to be {state.name} by the end ({duration(state.down_minutes)})"

    def changes(self, instance: Instance, core: Instance) -> Iterator[ChangeKind]:
        yield self._removals(instance, self._names(core), "leave {} on (no ends_in)")


class Changeovers(Rule):
    """Setups whose length depends on the family of the job before."""

    keys = ("family", "changeovers")

    def is_in(self, instance: Instance) -> bool:
        return any(job.family is not None for job in instance.jobs)

    def drop(self, instance: Instance) -> Instance:
        """Every setup becomes as short as it is after any family."""
        if is_capped_between_jobs(instance):  # Idling may draw more than a setup.
            return instance

        def shortest(family: str, option: Option) -> Option:
            matrix = instance.machines_by_name[option.machine].changeovers
            into = {family: 0} | {before: row[family] for before, row in matrix.items() if family in row}
            return replace(option, setup_minutes=min(option.setup_minutes, *into.values()))

        def plain(job: Job) -> Job:
            if job.family is None:
                return job
            return replace(job, family=None, options=tuple(shortest(job.family, option) for option in job.options))

        without = edit_jobs(instance, instance.jobs_by_name, plain)
        return edit_machines(without, without.machines_by_name, lambda m: replace(m, family=None, changeovers={}))

    def facts(self, core: Instance) -> Iterator[str]:
        named = [machine.family for machine in core.machines] + [job.family for job in core.jobs]
        families = dict.fromkeys(family for family in named if family is not None)
        yield f"the changeovers {'between' if len(families) > 1 else 'to'} {listed(families)}"

    def changes(self, instance: Instance, core: Instance) -> Iterator[ChangeKind]:
        machines = [machine for machine in core.machines if any(machine.changeovers.values())]
        names = [machine.name for machine in machines]

        def quicker(amount: int, machine: Machine) -> Machine:
            matrix = {
                before: {after: max(length - amount, 0) for after, length in row.items()}
                for before, row in machine.changeovers.items()
            }
            return replace(machine, changeovers=matrix)

        if machines:
            change = Change(
                lambda amount: edit_machines(instance, names, partial(quicker, amount)),
                lambda amount: f"cut {duration(amount)} off every changeover of {listed(names)}",
                max(max(row.values(), default=0) for machine in machines for row in machine.changeovers.values()),
            )
            yield [[change]]
