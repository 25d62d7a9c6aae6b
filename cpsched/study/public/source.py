"""What the public sets have in common: time in slots, each of which becomes an hour, and jobs that are often equal."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from cpsched.formats.storage import at_place, decode, read_bytes
from cpsched.model import InputError, Instance, Job, Machine, Option, Period
from cpsched.model.limits import MAX_MACHINES, MAX_OPTIONS
from cpsched.model.requirements import require_at_most, shown
from cpsched.model.validation import validate

SLOT = 60


class Published(NamedTuple):
    instance: Instance
    cost: float | None
    """The best that its authors report."""


def files_of(repository: Path, pattern: str, origin: str) -> list[Path]:
    if files := sorted(repository.glob(pattern)):
        return files
    raise InputError(f"{repository} holds no {pattern}; give the top folder of a copy of https://github.com/{origin}")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """These files are a program's output, so whatever is amiss in one has the same remedy."""
    with at_place(path):
        try:
            yield
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
            fault = f"it lacks {shown(error.args[0])}" if isinstance(error, KeyError) else str(error)[:100]
            raise InputError(f"this is not as it was published ({fault}); get the file again") from None


def text_of(path: Path) -> str:
    content = read_bytes(path)
    with at_place(path):
        return decode(content)[0]


def minutes(slots: float) -> int:
    if slots != int(slots):
        raise ValueError(f"{slots} is no whole number of slots")
    return SLOT * int(slots)


def machines_and_jobs(lengths: Iterable[float], kw: Sequence[float]) -> tuple[tuple[Machine, ...], tuple[Job, ...]]:
    """Machines that differ in their power alone. Jobs of one length are copies of one job, such as P3."""
    copies = sorted(Counter(map(minutes, lengths)).items())
    require_at_most("machines", len(kw), MAX_MACHINES)
    require_at_most("options", len(kw) * len(copies), MAX_OPTIONS)
    machines = tuple(Machine(f"M{i + 1}") for i in range(len(kw)))
    return machines, tuple(
        Job(
            job_name(length), tuple(Option(m.name, length, power) for m, power in zip(machines, kw, strict=True)), count
        )
        for length, count in copies
    )


def job_name(length_minutes: int) -> str:
    return f"P{length_minutes // SLOT}"


def hours(prices: Iterable[float]) -> tuple[Period, ...]:
    return tuple(Period(SLOT, price) for price in prices)


def validated(instance: Instance) -> Instance:
    validate(instance)
    return instance
