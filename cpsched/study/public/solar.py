"""The fixed-consumption set of "On incorporating variable consumption functions within energy-efficient parallel
machine scheduling": solar power, an export price and a cap."""

import json
from collections.abc import Iterator
from pathlib import Path

from cpsched.model import Assignment, Instance, Period, check
from cpsched.study.public.source import (
    SLOT,
    Published,
    files_of,
    job_name,
    machines_and_jobs,
    minutes,
    reading,
    text_of,
    validated,
)

ORIGIN = "regor-unimore/Energy-Efficient-Scheduling-Variable-Consumption"
DECIMALS = 6
CAP_ROOM_KW = 0.0001
"""The source's thirds are rounded, and powers that add up to the cap exactly must still fit."""


def read(repository: Path) -> Iterator[Published]:
    """The published cost is that of the cheaper published schedule, as the checker prices it."""
    for path in files_of(repository, "base configurations/instance_*.txt", ORIGIN):
        text = text_of(path)
        with reading(path):
            lines = (line.partition(":") for line in text.splitlines() if line.strip())
            data = {key.strip(): json.loads(value) for key, _, value in lines}
            slots = zip(data["Cost of energy"], data["Energy from panels"], data["Revenue of energy"], strict=True)
            instance = Instance(
                tuple(Period(SLOT, price, 0.0, round(kw, DECIMALS), export) for price, kw, export in slots),
                *machines_and_jobs(
                    data["Processing time"], [round(kw, DECIMALS) for kw in data["Average consumption"]]
                ),
                name=f"solar-{path.stem.removeprefix('instance_')}",
                power_cap_kw=round(data["Energy budget"] + CAP_ROOM_KW, DECIMALS),
            )
            validated(instance)
        solutions = repository.glob(f"solutions/*/fixed/sol_{path.name}")
        costs = (_cost(solution, instance, data["Processing time"]) for solution in solutions)
        yield Published(instance, min((cost for cost in costs if cost is not None), default=None))


def _cost(path: Path, instance: Instance, lengths: list[int]) -> float | None:
    """Of a list of job, machine and start, each counted from 0. None if it is no valid schedule."""
    text = text_of(path)
    with reading(path):
        rows = []
        for job, machine, slot in json.loads(text):
            start, length = minutes(slot), minutes(lengths[job])
            rows.append(Assignment(job_name(length), f"M{machine + 1}", start, start, start + length))
        verdict = check(instance, rows)
    return verdict.cost if verdict.valid else None
