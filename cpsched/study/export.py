"""A method's model as a file, for another solver."""

from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from cpsched.formats.storage import FilePath, require_writable, write_atomically
from cpsched.model import InputError, Instance
from cpsched.model.requirements import shown
from cpsched.model.validation import validate
from cpsched.solvers.registry import METHODS


class Exporter(NamedTuple):
    """What writes a method's model."""

    module: str
    """Has a function `model_file(instance, method, suffix, as_printed) -> bytes`."""
    suffixes: tuple[str, ...]
    """The usual one first."""


EXPORTERS = {
    "milp1": Exporter("cpsched.solvers.paper", (".mps", ".lp")),
    "milp2": Exporter("cpsched.solvers.paper", (".mps", ".lp")),
    "cp": Exporter("cpsched.solvers.cp.export", (".pb", ".pbtxt")),
}


def export(instance: Instance, path: FilePath, method: str = "milp1", *, as_printed: bool = False) -> None:
    """Write the model of `milp1` or `milp2` as .mps or .lp, or that of `cp` as .pb or .pbtxt."""
    validate(instance)
    exporter = exporter_of(method)
    suffix = Path(path).suffix.lower()
    if suffix not in exporter.suffixes:
        raise InputError(f"{path}: the extension picks the format; for {method} use {', '.join(exporter.suffixes)}")
    if as_printed and "as_printed" not in METHODS[method].options:
        raise InputError(f"--as-printed does not apply to {method}; drop it, or use milp1 or milp2")
    if refused := [rule for rule in instance.rules if rule not in METHODS[method].honours]:
        raise InputError(f"the model of {method} cannot honour {', '.join(refused)}; export it with --method cp")
    require_writable(path)
    write_atomically(path, import_module(exporter.module).model_file(instance, method, suffix, as_printed))


def exporter_of(method: str) -> Exporter:
    if method not in EXPORTERS:
        raise InputError(f"there is no model of {shown(method)} to export; choose one of {', '.join(EXPORTERS)}")
    return EXPORTERS[method]
