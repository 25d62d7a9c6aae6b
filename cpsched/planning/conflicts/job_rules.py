"""The rules that jobs bring: their dates, and what they wait for."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from cpsched.model import Instance, Job, Link
from cpsched.model.durations import duration
from cpsched.model.limits import MAX_HORIZON_MINUTES
from cpsched.planning.conflicts.phrases import MOST_NAMED, added_time_caveat, listed, moment
from cpsched.planning.conflicts.rule import MOST_SINGLES, Change, ChangeKind, Edit, Hardship, Rule, singly_then_together
from cpsched.planning.conflicts.variants import ample_minutes, edit_jobs, with_horizon

Dates = dict[str, int]
"""A minute for each of some jobs."""
JobLink = tuple[str, Link]
"""A link, with the name of the job that waits."""


class _Date(Rule):
    """A minute that a job may have under the rule's key."""

    noun: str

    def drop(self, instance: Instance, names: Collection[str] | None = None) -> Instance:
        return edit_jobs(instance, names or instance.jobs_by_name, lambda job: self._dated(job, None))

    def single_drops(self, core: Instance) -> list[Edit]:
        return [partial(self.drop, names=[name]) for name in self._dates(core)] if len(core.jobs) <= MOST_NAMED else []

    def facts(self, core: Instance) -> Iterator[str]:
        names_by_minute: dict[int, list[str]] = {}
        for name, minute in self._dates(core).items():
            names_by_minute.setdefault(minute, []).append(name)
        for minute, names in sorted(names_by_minute.items()):
            yield f"the {self.noun} of {listed(names)} at {moment(core, minute)}"

    def _dates(self, instance: Instance) -> Dates:
        dates = ((job.name, getattr(job, self.keys[0])) for job in instance.jobs)
        return {name: minute for name, minute in dates if minute is not None}

    def _dated(self, job: Job, minute: int | None) -> Job:
        date: dict[str, Any] = {self.keys[0]: minute}
        return replace(job, **date)

    def _shifted(self, instance: Instance, dates: Dates, shift: int) -> Instance:
        return edit_jobs(instance, dates, lambda job: self._dated(job, max(dates[job.name] + shift, 0)))

    def _describe_shift(self, instance: Instance, dates: Dates, shift: int) -> str:
        text = f"move the {self.noun}{'s' if len(dates) > 1 else ''} of {listed(dates)} "
        text += f"{duration(abs(shift))} {'later' if shift > 0 else 'earlier'}"
        first, *others = set(dates.values())
        return text if others else f"{text}, to {moment(instance, first + shift)}"


class _MovableDate(_Date):
    """A date that a remedy may move."""

    @abstractmethod
    def binding(self, instance: Instance) -> list[tuple[str, int]]:
        """The jobs whose dates can be in the way, with those dates, the tightest first."""

    @abstractmethod
    def loosened(self, instance: Instance, dates: Dates) -> Change: ...

    def changes(self, instance: Instance, core: Instance) -> Iterator[ChangeKind]:
        levels = singly_then_together(self.binding(core), self.binding(instance))
        yield [[self.loosened(instance, dict(group)) for group in level] for level in levels]


class Release(_MovableDate):
    """The minute from which a job's setup may start."""

    keys = ("release",)
    noun = "release"
    hardship = Hardship.RELEASE

    def binding(self, instance: Instance) -> list[tuple[str, int]]:
        dates = [(name, minute) for name, minute in self._dates(instance).items() if minute > 0]
        return sorted(dates, key=lambda date: -date[1])

    def loosened(self, instance: Instance, dates: Dates) -> Change:
        return Change(
            lambda amount: self._shifted(instance, dates, -amount),
            lambda amount: self._describe_shift(instance, dates, -amount),
            max(dates.values()),
        )


class Ready(_Date):
    """It follows from work that is done or under way, so no remedy moves it."""

    keys = ("ready",)
    noun = "earliest processing"


class Deadline(_MovableDate):
    """The minute by which a job has to end."""

    keys = ("deadline",)
    noun = "deadline"
    hardship = Hardship.DEADLINE

    def binding(self, instance: Instance) -> list[tuple[str, int]]:
        dates = [(name, minute) for name, minute in self._dates(instance).items() if minute <= instance.horizon]
        return sorted(dates, key=lambda date: date[1])

    def changes(self, instance: Instance, core: Instance) -> Iterator[ChangeKind]:
        yield from super().changes(instance, core)
        # The flag leaves the deadline of a job that has a due date as well.
        softened = {job.name for job in instance.jobs if job.deadline is not None and job.due is None}
        if softened:
            text = "let jobs be late at a price per hour, with --late-price PRICE"
            yield [[Change.on_or_off(instance, partial(self.drop, names=softened), text, is_flag=True)]]

    def loosened(self, instance: Instance, dates: Dates) -> Change:
        first = min(dates.values())
        last = max(dates.values())

        def past_horizon(amount: int) -> int:
            return max(last + amount - instance.horizon, 0)

        def apply(amount: int) -> Instance:
            return with_horizon(self._shifted(instance, dates, amount), instance.horizon + past_horizon(amount))

        def describe(amount: int) -> str:
            text = self._describe_shift(instance, dates, amount)
            if past_horizon(amount):
                text += f", and extend the horizon by {duration(past_horizon(amount))}{added_time_caveat(instance)}"
            return text

        limit = min(instance.horizon + ample_minutes(instance) - first, MAX_HORIZON_MINUTES - last)
        return Change(apply, describe, limit)


class Routes(Rule):
    """Jobs that wait for others."""

    keys = ("after",)

    def bears_on(self, supply: str) -> bool:
        return False

    def drop(self, instance: Instance) -> Instance:
        return edit_jobs(instance, instance.jobs_by_name, lambda job: replace(job, after=()))

    def single_drops(self, core: Instance) -> list[Edit]:
        return _each_edited(_links(core), lambda _: None)

    def facts(self, core: Instance) -> Iterator[str]:
        links = [(name, link) for name, link in _links(core) if link.wait_minutes or link.max_wait_minutes is None]
        if len(links) > MOST_SINGLES:
            yield f"the order of their operations ({len(links):,} links)"
            return
        for name, link in links:
            wait = f"{duration(link.wait_minutes)} " if link.wait_minutes else ""
            yield f"{name} coming {wait}after {link.job}"

    def changes(self, instance: Instance, core: Instance) -> Iterator[ChangeKind]:
        waits = [(name, link) for name, link in _links(core) if link.wait_minutes]
        yield [[_shorter_waits(instance, group) for group in level] for level in singly_then_together(waits)]


class LongestWaits(Rule):
    """Jobs that have to follow others within a time."""

    keys = ("max_wait_minutes",)
    hardship = Hardship.LONGEST_WAIT

    def bears_on(self, supply: str) -> bool:
        return False

    def drop(self, instance: Instance) -> Instance:
        return _edit_links(instance, _limited_links(instance), _unlimited)

    def single_drops(self, core: Instance) -> list[Edit]:
        return _each_edited(_limited_links(core), _unlimited)

    def facts(self, core: Instance) -> Iterator[str]:
        links = _limited_links(core)
        if len(links) > MOST_SINGLES:
            yield f"the longest waits between their operations ({len(links):,} links)"
            return
        for name, link in links:
            yield f"the longest wait of {duration(link.max_wait_minutes or 0)} between {link.job} and {name}"

    def changes(self, instance: Instance, core: Instance) -> Iterator[ChangeKind]:
        levels = singly_then_together(_limited_links(core), _limited_links(instance))
        yield [[_longer_waits(instance, group) for group in level] for level in levels]


def _links(instance: Instance) -> list[JobLink]:
    return [(job.name, link) for job in instance.jobs for link in job.after]


def _limited_links(instance: Instance) -> list[JobLink]:
    return [(name, link) for name, link in _links(instance) if link.max_wait_minutes is not None]


def _unlimited(link: Link) -> Link:
    return replace(link, max_wait_minutes=None)


def _edit_links(instance: Instance, links: Sequence[JobLink], edit: Callable[[Link], Link | None]) -> Instance:
    """Pass the links between the same jobs as these through `edit`. What comes back as None is dropped."""
    pairs = {(name, link.job) for name, link in links}

    def edited(job: Job) -> Job:
        after = (edit(link) if (job.name, link.job) in pairs else link for link in job.after)
        return replace(job, after=tuple(filter(None, after)))

    return edit_jobs(instance, {name for name, _ in links}, edited)


def _each_edited(links: Sequence[JobLink], edit: Callable[[Link], Link | None]) -> list[Edit]:
    return [partial(_edit_links, links=[link], edit=edit) for link in links] if len(links) <= MOST_NAMED else []


def _between(links: Sequence[JobLink]) -> str:
    which = listed(f"between {link.job} and {name}" for name, link in links)
    return f"wait{'s' if len(links) > 1 else ''} {which}"


def _shorter_waits(instance: Instance, links: Sequence[JobLink]) -> Change:
    def shorter(amount: int, link: Link) -> Link:
        return replace(link, wait_minutes=max(link.wait_minutes - amount, 0))

    return Change(
        lambda amount: _edit_links(instance, links, partial(shorter, amount)),
        lambda amount: f"cut {duration(amount)} off the {_between(links)}",
        max(link.wait_minutes for _, link in links),
    )


def _longer_waits(instance: Instance, links: Sequence[JobLink]) -> Change:
    def longer(amount: int, link: Link) -> Link:
        return link if link.max_wait_minutes is None else replace(link, max_wait_minutes=link.max_wait_minutes + amount)

    def describe(amount: int) -> str:
        first, *others = {link.max_wait_minutes or 0 for _, link in links}
        text = f"add {duration(amount)} to the longest {_between(links)}"
        return text if others else f"{text}, for {duration(first + amount)} in all"

    return Change(lambda amount: _edit_links(instance, links, partial(longer, amount)), describe, instance.horizon)
