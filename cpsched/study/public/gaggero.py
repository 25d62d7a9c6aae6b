"""Gaggero, Paolucci and Ronco: identical parallel machines under time-of-use costs, with proved fronts."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from cpsched.model import Instance
from cpsched.study.public.source import (
    SLOT,
    Published,
    files_of,
    hours,
    machines_and_jobs,
    minutes,
    reading,
    text_of,
    validated,
)

ORIGIN = (
    "ORresearcher/Exact-and-Heuristic-Solution-Approaches-for-Energy-Efficient-Identical-Parallel-Machine-Scheduling"
)


def read(repository: Path) -> Iterator[Published]:
    """Each instance with its whole horizon, and cut to the middle and the shortest makespan of its front."""
    for path in files_of(repository, "instances/Data_c*.txt", ORIGIN):
        number = path.stem.removeprefix("Data_c")
        prices, lengths, kw = (_numbers(path.with_name(f"Data_{kind}{number}.txt")) for kind in "cpe")
        with reading(path.with_name(f"Data_[cpe]{number}.txt")):
            whole = validated(Instance(hours(prices), *machines_and_jobs(lengths, kw), name=f"gaggero-{number}"))
        front = _front(repository / f"results/F2-init/1/res_{number}.csv")
        yield Published(whole, min((cost for _, cost in front), default=None))
        points = (front[len(front) // 2], front[0]) if front else ()
        for makespan, cost in dict.fromkeys(points):
            if makespan < whole.horizon:
                yield Published(replace(whole.finishing_by(makespan), name=f"{whole.name}-by{makespan // SLOT}"), cost)


def _numbers(path: Path) -> list[float]:
    text = text_of(path)
    with reading(path):
        return [float(word) for word in text.split()]


def _front(path: Path) -> list[tuple[int, float]]:
    """Each makespan with its least cost, shortest first."""
    numbers = _numbers(path) if path.exists() else []
    with reading(path):
        front = sorted(zip(map(minutes, numbers[::2]), numbers[1::2], strict=True))
        if front and front[0][0] <= 0:
            raise ValueError("a makespan is not above 0")
        return front
