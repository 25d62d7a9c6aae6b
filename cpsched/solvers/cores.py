"""How many cores this process may keep busy."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath


def available_cores() -> int:
    """A container sees every core of its host, but is throttled to its quota."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(visible, quota(Path("/"))))


def quota(root: Path) -> float:
    """In cores: the tightest of the process's control group and those above it, in version 1 or 2."""
    least = math.inf
    for folder in _control_groups(root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            # No limit reads "max" or -1.
            with suppress(OSError, ValueError):
                allowed, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                least = min(least, allowed / period) if allowed > 0 and period > 0 else least
    return least


def _control_groups(root: Path) -> Iterator[Path]:
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                group = PurePosixPath(path.lstrip("/"))
                yield from (root / "sys/fs/cgroup" / controllers / own for own in (group, *group.parents))
