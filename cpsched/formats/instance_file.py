"""The instance file, format version 1."""

import json
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from cpsched.model import Instance, Job, Machine, Option, Period


def read_instance(path: str | PathLike[str]) -> Instance:
    return instance_from_json(json.loads(Path(path).read_bytes()))


def instance_from_json(data: Any) -> Instance:
    windows = data.get("setup_windows")
    return Instance(
        periods=tuple(Period(**period) for period in data["periods"]),
        machines=tuple(Machine(m["name"], tuple(map(tuple, m.get("unavailable", ())))) for m in data["machines"]),
        jobs=tuple(Job(**job | {"options": tuple(Option(**o) for o in job["options"])}) for job in data["jobs"]),
        setup_mode=data["setup_mode"],
        name=data.get("name"),
        start=datetime.fromisoformat(data["start"]) if "start" in data else None,
        currency=data.get("currency"),
        setup_windows=None if windows is None else tuple(map(tuple, windows)),
        power_cap_kw=data.get("power_cap_kw"),
    )
