"""The arguments of a call from Python, as the command of that name would have them."""

import os
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cpsched.formats.frames import as_csv, is_table, zone_of
from cpsched.formats.instance_file import write_instance
from cpsched.formats.project import COMMAND_FLAGS, KEYS, Flags, is_first_plan, is_project, overlaid, read_project
from cpsched.model import InputError, Instance
from cpsched.model.requirements import refuse_unknown, shown
from cpsched.planning.problem import Problem
from cpsched.settings import DECLARED, Settings, gap_fraction
from cpsched.solvers.run import SolveParams

_OWN_FLAGS = {
    "solve": (),
    "tradeoff": (*COMMAND_FLAGS["tradeoff"], "step"),
    "backtest": (*COMMAND_FLAGS["backtest"], "time_limit", "gap", "seed"),
}
"""The keywords beside the settings. Those of a solve are not `read`'s, but `solve`'s."""
_SOLVE_PARAMS = ("time_limit", "gap", "seed", "workers", "backend")
_NUMBERS: dict[str, Callable[[str], float]] = {
    "time_limit": float,
    "gap": gap_fraction,
    **dict.fromkeys(("seed", "workers", "points", "every", "parallel"), int),
}


@dataclass(frozen=True)
class Inputs:
    command: str
    file: Path
    settings: Settings
    flags: Flags
    """Those that are no settings, with numbers as numbers."""
    tables: tuple[str, ...]
    """The names of the arguments whose files are temporary."""

    def params(self, usual: SolveParams) -> SolveParams:
        return replace(usual, **{name: value for name, value in self.flags.items() if name in _SOLVE_PARAMS})

    def problem(self) -> Problem:
        # Imported here, so that `import cpsched` stays quick.
        from cpsched.formats.download import downloaded
        from cpsched.planning.read import read_problem

        problem = read_problem(self.file, downloaded(self.settings))
        self.announce(problem, depth=1)
        # A plan must not remember a file that is about to go, nor how it was read.
        gone = (*self.tables, *(("unit", "area", "timezone") if "prices" in self.tables else ()))
        kept = {name: value for name, value in problem.settings.given().items() if name not in gone}
        return replace(problem, settings=Settings(**kept))

    def announce(self, problem: Problem, depth: int = 0) -> None:
        """Warn the caller of the public function, which lies so many calls above; and save the project if asked."""
        for warning in (*problem.warnings, *problem.confidential_warnings):
            warnings.warn(warning, stacklevel=3 + depth)
        if self.settings.save_project:
            from cpsched.commands.inputs import save_project

            if self.tables:
                raise InputError("a project file names files; save each table as one first")
            save_project(problem, self.settings, self.flags, self.command)


@contextmanager
def as_inputs(jobs: Any, prices: Any, keywords: Mapping[str, object], command: str) -> Iterator[Inputs]:
    """Tables that are in memory lie in a temporary folder meanwhile, which no message names."""
    refuse_unknown(keywords, [*DECLARED, *_OWN_FLAGS[command]])
    if not (isinstance(jobs, str | os.PathLike | Instance) or is_table(jobs)):
        raise InputError(f"the jobs are {shown(jobs)}; give a path, a data frame or a list of dicts")
    given = {name: value for name, value in {"jobs": jobs, "prices": prices, **keywords}.items() if value is not None}
    declared = KEYS | DECLARED
    in_memory = [name for name, value in given.items() if isinstance(value, Instance) or is_table(value)]
    tables = [name for name in in_memory if declared[name].path != "never"]
    with tempfile.TemporaryDirectory() as folder:
        for name in tables:
            given[name] = _as_file(given[name], Path(folder, name))
        flags = {name: declared[name].convert(value) for name, value in given.items()}
        file = Path(str(flags.pop("jobs")))
        if is_project(file):
            file, stored = read_project(file, command)
            if is_first_plan(stored):
                del stored["previous"]
            flags = overlaid(stored, flags)
        settings = Settings.of({"timezone": zone_of(prices)} | {name: flags[name] for name in DECLARED.keys() & flags})
        own = {name: _typed(name, flags[name]) for name in _OWN_FLAGS[command] if name in flags}
        try:
            yield Inputs(command, file, settings, own, tuple(tables))
        except InputError as error:
            raise InputError(str(error).replace(folder + os.sep, "")) from None


def _as_file(value: object, file: Path) -> Path:
    if isinstance(value, Instance):
        write_instance(file, value)
    else:
        file.write_bytes(as_csv(value, "Power (kW)" if file.name in ("site_load", "solar") else "Price"))
    return file


def _typed(name: str, text: Any) -> Any:
    try:
        return _NUMBERS[name](text) if name in _NUMBERS else text
    except ValueError:
        raise InputError(f"{name} is {shown(text)}; give a number") from None
