"""Public benchmarks, read from a copy of their authors' repository. None is shipped.

All count time in slots, each of which becomes an hour, and their jobs of equal length become copies of one job.
"""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from cpsched.formats.storage import at_place, decode, read_bytes, read_json
from cpsched.model import Assignment, InputError, Instance, Job, Machine, Option, Period, RestState, check
from cpsched.model.limits import MAX_MACHINES, MAX_OPTIONS
from cpsched.model.requirements import require_at_most, shown
from cpsched.model.validation import validate

SLOT_MINUTES = 60
GAGGERO_ORIGIN = (
    "ORresearcher/Exact-and-Heuristic-Solution-Approaches-for-Energy-Efficient-Identical-Parallel-Machine-Scheduling"
)
BENEDIKT_ORIGIN = "CTU-IIG/EnergyStatesAndCostsSchedulingData"
SOLAR_ORIGIN = "regor-unimore/Energy-Efficient-Scheduling-Variable-Consumption"
SOLAR_DECIMALS = 6
SOLAR_CAP_ROOM_KW = 0.0001
"""The source's thirds are rounded, and powers that add up to the cap exactly must still fit."""


class Converted(NamedTuple):
    """An instance, and the best cost that its authors report."""

    instance: Instance
    cost: float | None


def read_gaggero(repository: Path) -> Iterator[Converted]:
    """Gaggero, Paolucci and Ronco: identical parallel machines under time-of-use costs, with proved fronts.

    Each instance comes with its whole horizon, and cut to the middle and the shortest makespan of its front.
    """
    for path in _files(repository, "instances/Data_c*.txt", GAGGERO_ORIGIN):
        number = path.stem.removeprefix("Data_c")
        prices = _numbers(path)
        lengths = _numbers(path.with_name(f"Data_p{number}.txt"))
        kw = _numbers(path.with_name(f"Data_e{number}.txt"))
        with _reading(path.with_name(f"Data_[cpe]{number}.txt")):
            whole = Instance(_hours(prices), *_machines_and_jobs(lengths, kw), name=f"gaggero-{number}")
            validate(whole)
        front = _gaggero_front(repository / f"results/F2-init/1/res_{number}.csv")
        yield Converted(whole, _least(cost for _, cost in front))
        points = (front[len(front) // 2], front[0]) if front else ()
        for makespan, cost in dict.fromkeys(points):
            if makespan < whole.horizon:
                name = f"{whole.name}-by{makespan // SLOT_MINUTES}"
                yield Converted(replace(whole.finishing_by(makespan), name=name), cost)


def _gaggero_front(path: Path) -> list[tuple[int, float]]:
    """Each makespan with its least cost, shortest first."""
    numbers = _numbers(path) if path.exists() else []
    with _reading(path):
        front = sorted(zip(map(_minutes, numbers[::2]), numbers[1::2], strict=True))
        if front and front[0][0] <= 0:
            raise ValueError("a makespan is not above 0")
        return front


def read_benedikt(repository: Path) -> Iterator[Converted]:
    """Benedikt, Módos and Hanzálek: one machine with power-saving states, and proved optima."""
    for path in _files(repository, "datasets/benedikt2020a_*/*.json", BENEDIKT_ORIGIN):
        dataset = path.parent.name
        data = read_json(path)
        with _reading(path):
            instance = _benedikt_instance(data, f"benedikt-{dataset.removeprefix('benedikt2020a_')}-{path.stem}")
            validate(instance)
        results = repository.glob(f"results/*/{dataset}/*/{path.name}")
        yield Converted(instance, _least(map(_benedikt_cost, results)))


def _benedikt_instance(data: Any, name: str) -> Instance:
    """The source's machine is off in the first and the last slot, which cost nothing and are dropped."""
    if data["MachinesCount"] != 1 or data["LengthInterval"] != 1 or data["OffPowerConsumption"][0] != 0:
        raise InputError("only one machine, slots of length 1 and no power when off are converted; remove the file")
    if any(time is not None for time in (*data["OffIdleTime"], *data["IdleOffTime"])):
        raise InputError("a direct change between off and idle has no rule in cpsched; remove the file")
    keys = "OffPowerConsumption", "OnOffTime", "OnOffPowerConsumption", "OffOnTime", "OffOnPowerConsumption"
    states = tuple(
        RestState(f"standby {k}" if k else "off", kw, _minutes(down), down_kw, _minutes(up), up_kw)
        for k, (kw, down, down_kw, up, up_kw) in enumerate(zip(*(data[key] for key in keys), strict=True))
    )
    [machine], jobs = _machines_and_jobs((job["ProcessingTime"] for job in data["Jobs"]), [data["OnPowerConsumption"]])
    machine = replace(machine, idle_kw=data["IdlePowerConsumption"], rest_states=states, starts_in="off", ends_in="off")
    return Instance(_hours(data["EnergyCosts"][1:-1]), (machine,), jobs, name=name)


def _benedikt_cost(path: Path) -> float | None:
    """None where a method found no schedule."""
    result = read_json(path)
    with _reading(path):
        return float(result["Objective"]) if result["StartTimes"] and result["Objective"] is not None else None


def read_solar(repository: Path) -> Iterator[Converted]:
    """The fixed-consumption set of "On incorporating variable consumption functions within energy-efficient parallel
    machine scheduling": solar power, an export price and a cap.

    The published cost is that of the cheaper published schedule, as the checker prices it.
    """
    for path in _files(repository, "base configurations/instance_*.txt", SOLAR_ORIGIN):
        text = read_text(path)
        with _reading(path):
            lines = (line.partition(":") for line in text.splitlines() if line.strip())
            data = {key.strip(): json.loads(value) for key, _, value in lines}
            instance = _solar_instance(data, f"solar-{path.stem.removeprefix('instance_')}")
            validate(instance)
        solutions = repository.glob(f"solutions/*/fixed/sol_{path.name}")
        yield Converted(instance, _least(_solar_cost(file, instance, data["Processing time"]) for file in solutions))


def _solar_instance(data: Any, name: str) -> Instance:
    slots = zip(data["Cost of energy"], data["Energy from panels"], data["Revenue of energy"], strict=True)
    periods = tuple(
        Period(SLOT_MINUTES, price, base_kw=0.0, solar_kw=round(kw, SOLAR_DECIMALS), export_price=export_price)
        for price, kw, export_price in slots
    )
    powers = [round(kw, SOLAR_DECIMALS) for kw in data["Average consumption"]]
    machines, jobs = _machines_and_jobs(data["Processing time"], powers)
    cap_kw = round(data["Energy budget"] + SOLAR_CAP_ROOM_KW, SOLAR_DECIMALS)
    return Instance(periods, machines, jobs, name=name, power_cap_kw=cap_kw)


def _solar_cost(path: Path, instance: Instance, lengths: list[int]) -> float | None:
    """The file lists job, machine and start, each counted from 0. None if that is no valid schedule."""
    text = read_text(path)
    with _reading(path):
        rows = []
        for job, machine, slot in json.loads(text):
            start = _minutes(slot)
            length = _minutes(lengths[job])
            rows.append(Assignment(_job_name(length), f"M{machine + 1}", start, start, start + length))
        verdict = check(instance, rows)
    return verdict.cost if verdict.valid else None


SETS: dict[str, Callable[[Path], Iterator[Converted]]] = {
    "gaggero": read_gaggero,
    "benedikt": read_benedikt,
    "solar": read_solar,
}


def _files(repository: Path, pattern: str, origin: str) -> list[Path]:
    if files := sorted(repository.glob(pattern)):
        return files
    raise InputError(f"{repository} holds no {pattern}; give the top folder of a copy of https://github.com/{origin}")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """These files are a program's output, so whatever is amiss in one has the same remedy."""
    with at_place(path):
        try:
            yield
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
            fault = f"it lacks {shown(error.args[0])}" if isinstance(error, KeyError) else str(error)[:100]
            raise InputError(f"this is not as it was published ({fault}); get the file again") from None


def read_text(path: Path) -> str:
    content = read_bytes(path)
    with at_place(path):
        return decode(content)[0]


def _numbers(path: Path) -> list[float]:
    text = read_text(path)
    with _reading(path):
        return [float(word) for word in text.split()]


def _least(costs: Iterable[float | None]) -> float | None:
    return min((cost for cost in costs if cost is not None), default=None)


def _minutes(slots: float) -> int:
    if slots != int(slots):
        raise ValueError(f"{slots} is no whole number of slots")
    return SLOT_MINUTES * int(slots)


def _hours(prices: Iterable[float]) -> tuple[Period, ...]:
    return tuple(Period(SLOT_MINUTES, price) for price in prices)


def _machines_and_jobs(lengths: Iterable[float], kw: Sequence[float]) -> tuple[tuple[Machine, ...], tuple[Job, ...]]:
    """Machines that differ in their power alone, and a job such as P3 for each length."""
    copies = sorted(Counter(map(_minutes, lengths)).items())
    require_at_most("machines", len(kw), MAX_MACHINES)
    require_at_most("options", len(kw) * len(copies), MAX_OPTIONS)
    machines = tuple(Machine(f"M{i + 1}") for i in range(len(kw)))
    jobs = []
    for length, count in copies:
        options = tuple(Option(machine.name, length, power) for machine, power in zip(machines, kw, strict=True))
        jobs.append(Job(_job_name(length), options, count))
    return machines, tuple(jobs)


def _job_name(length_minutes: int) -> str:
    return f"P{length_minutes // SLOT_MINUTES}"
