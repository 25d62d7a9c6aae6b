"""Benedikt, Módos and Hanzálek: one machine with power-saving states, and proved optima."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from cpsched.formats.storage import read_json
from cpsched.model import InputError, Instance, RestState
from cpsched.study.public.source import Published, files_of, hours, machines_and_jobs, minutes, reading, validated

ORIGIN = "CTU-IIG/EnergyStatesAndCostsSchedulingData"


def read(repository: Path) -> Iterator[Published]:
    for path in files_of(repository, "datasets/benedikt2020a_*/*.json", ORIGIN):
        dataset, data = path.parent.name, read_json(path)
        with reading(path):
            instance = _instance(data, f"benedikt-{dataset.removeprefix('benedikt2020a_')}-{path.stem}")
        costs = (_cost(result) for result in repository.glob(f"results/*/{dataset}/*/{path.name}"))
        yield Published(instance, min((cost for cost in costs if cost is not None), default=None))


def _instance(data: Any, name: str) -> Instance:
    """The source's machine is off in the first and the last slot, which cost nothing and are dropped."""
    if data["MachinesCount"] != 1 or data["LengthInterval"] != 1 or data["OffPowerConsumption"][0] != 0:
        raise InputError("only one machine, slots of length 1 and no power when off are converted; remove the file")
    if any(time is not None for time in (*data["OffIdleTime"], *data["IdleOffTime"])):
        raise InputError("a direct change between off and idle has no rule in cpsched; remove the file")
    keys = "OffPowerConsumption", "OnOffTime", "OnOffPowerConsumption", "OffOnTime", "OffOnPowerConsumption"
    states = tuple(
        RestState(f"standby {k}" if k else "off", kw, minutes(down), down_kw, minutes(up), up_kw)
        for k, (kw, down, down_kw, up, up_kw) in enumerate(zip(*(data[key] for key in keys), strict=True))
    )
    [machine], jobs = machines_and_jobs((job["ProcessingTime"] for job in data["Jobs"]), [data["OnPowerConsumption"]])
    machine = replace(machine, idle_kw=data["IdlePowerConsumption"], rest_states=states, starts_in="off", ends_in="off")
    return validated(Instance(hours(data["EnergyCosts"][1:-1]), (machine,), jobs, name=name))


def _cost(path: Path) -> float | None:
    """None where a method found no schedule."""
    result = read_json(path)
    with reading(path):
        return float(result["Objective"]) if result["StartTimes"] and result["Objective"] is not None else None
