"""Public benchmarks, read from a copy of their authors' repository. None is shipped."""

from collections.abc import Callable, Iterator
from pathlib import Path

from cpsched.study.public import benedikt, gaggero, solar
from cpsched.study.public.source import Published

SETS: dict[str, Callable[[Path], Iterator[Published]]] = {
    "gaggero": gaggero.read,
    "benedikt": benedikt.read,
    "solar": solar.read,
}
