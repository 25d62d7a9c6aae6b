"""`--output`: what may be replaced is settled before the work starts, and no result is lost when a write fails.

The reports are imported where they are used, so that --help does not pay for them.
"""

import os
import re
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cpsched.formats.plans.file import PLAN_SUFFIXES, PlanFile
from cpsched.formats.plans.record import BLANK_CHECKSUM, is_unedited, settings_record, with_checksum
from cpsched.formats.storage import (
    FilePath,
    free_path,
    json_bytes,
    os_reason,
    read_bytes,
    read_json,
    require_writable,
    write_atomically,
    write_elsewhere,
)
from cpsched.model import InputError, Result
from cpsched.planning.read import Problem
from cpsched.report import console
from cpsched.report.wording import some

if TYPE_CHECKING:
    from cpsched.report.plan import PlanSummary

Renderers = Mapping[str, Callable[[], bytes]]
"""By extension, what makes a file's content."""

UNCHARGED_SECONDS = 0.35
"""Not taken off the time limit: with a solver's grace to hand in its plan, the process still ends within a second."""
SECONDS_PER_ROW = 1e-4
"""To check, price and format one job, for the screen and again for each file."""
SECONDS_PER_WORKBOOK_ROW = 3e-4
"""On top of that, for its styled cells."""
SECONDS_TO_IMPORT = {".xlsx": 0.3, ".html": 0.1}

_PAGE_MARK = b"content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'\""
"""In the head of each page that any release has written."""


def require_outputs(
    paths: Iterable[Path],
    suffixes: Collection[str],
    *,
    inputs: Collection[FilePath] = (),
    is_own: Callable[[Path], bool],
    overwrite: bool,
) -> None:
    """Raise InputError for a path that has none of the suffixes, cannot be written, or holds something else.

    A file that is there may be replaced if `is_own` finds it to be an earlier output, or with `overwrite`. One of the
    `inputs` never is.
    """
    faults = []
    for path in paths:
        if path.suffix.lower() not in suffixes:
            raise InputError(f"--output {path}: the extension picks the format; use {', '.join(suffixes)}")
        require_writable(path)
        if any(_is_same_file(path, other) for other in inputs):
            raise InputError(f"--output {path} would overwrite an input file; choose another name")
        if _has_content(path) and not overwrite and not _passes(is_own, path):
            faults.append(str(path))
    if faults:
        remedy = "choose another name, or give --overwrite"
        raise InputError(f"--output would replace {some(faults)}, which this command did not write; {remedy}")


class Outputs:
    """Where one command's result goes: to files, each in the format of its extension, and to standard output.

    The arguments are those of `require_outputs`, and are checked at once. With `as_json`, the JSON is printed in place
    of the report.
    """

    def __init__(
        self,
        paths: Iterable[Path] | None,
        suffixes: Collection[str],
        *,
        inputs: Collection[FilePath],
        is_own: Callable[[Path], bool],
        overwrite: bool,
        as_json: bool,
    ) -> None:
        self.paths = list({os.path.realpath(path): path for path in paths or ()}.values())
        self.as_json = as_json
        require_outputs(self.paths, suffixes, inputs=inputs, is_own=is_own, overwrite=overwrite)

    def solving_seconds(self, limit: float, started: float, rows: int) -> float:
        """What is left of the time limit for the method, as reading and writing count against it.

        However slow the reading was, the method gets a chance to find a plan.
        """
        suffixes = [path.suffix.lower() for path in self.paths]
        imports = sum(SECONDS_TO_IMPORT.get(suffix, 0) for suffix in set(suffixes))
        per_row = SECONDS_PER_ROW * (1 + len(suffixes)) + SECONDS_PER_WORKBOOK_ROW * suffixes.count(".xlsx")
        charged = time.monotonic() - started + imports + per_row * rows - UNCHARGED_SECONDS
        return max(limit - max(charged, 0), min(limit / 2, 1))

    def deliver(
        self, document: dict[str, Any], renderers: Renderers, print_report: Callable[[list[Path]], None]
    ) -> None:
        """Write the files, and print the JSON `document` or the report, which is told the files that were written.

        Files come first, as printing may be held up by a pager. One that fails costs neither the others nor the
        report: its error is raised last.
        """
        renderers = {".json": lambda: json_bytes(document), **renderers}
        written = []
        errors = []
        for path in self.paths:
            try:
                self._write(path, renderers[path.suffix.lower()])
                written.append(path)
            except InputError as error:
                errors.append(str(error))
        if self.as_json:
            console.print_json(document)
        else:
            print_report(written)
        if errors:
            raise InputError("\n".join(errors))

    def deliver_no_plan(
        self, document: dict[str, Any], problem: Problem, result: Result, as_printed: bool = False
    ) -> None:
        """Say why there is none. Beside the JSON `document`, that goes to standard error."""
        from cpsched.report.plan import print_no_plan

        if self.as_json:
            console.print_json(document)
        print_no_plan(console.err if self.as_json else console.out, problem, result, as_printed)
        self._give_up_files()

    def _give_up_files(self) -> None:
        if self.paths:
            older = "; any file that is there is an older one" if any(map(os.path.exists, self.paths)) else ""
            console.warn(f"there is no valid plan to write to {', '.join(map(str, self.paths))}{older}")
        self.paths = []

    def _write(self, path: Path, render: Callable[[], bytes]) -> None:
        content = rendered(path, render)
        try:
            self._before_replacing(path)
            write_atomically(path, content)
        except InputError as error:
            rescue = write_elsewhere(path, content)
            raise InputError(f"{error}. It was written to {rescue} instead" if rescue else str(error)) from None

    def _before_replacing(self, path: Path) -> None:
        """Raises InputError if the file has to stay."""


class PlanOutputs(Outputs):
    """The files of a plan. The plan that one of them replaces is kept as a copy, unless nothing would be lost."""

    def __init__(
        self,
        paths: Iterable[Path] | None,
        *,
        inputs: Collection[FilePath],
        previous: str | None,
        overwrite: bool,
        as_json: bool = False,
    ) -> None:
        self._previous = previous
        self._overwrite = overwrite
        self._replan_start: datetime | None = None
        suffixes = (*PLAN_SUFFIXES, ".html")
        super().__init__(paths, suffixes, inputs=inputs, is_own=self._is_plan, overwrite=overwrite, as_json=as_json)

    def deliver_plan(self, summary: "PlanSummary", print_report: Callable[["PlanSummary", list[Path]], None]) -> None:
        """As `deliver`. A plan that breaks a rule is printed, but never written."""
        from cpsched.report.plan import plan_to_json

        problem = summary.problem
        if not summary.verdict.valid:
            self._give_up_files()
        if problem.replan:
            self._replan_start = problem.instance.start
        record = {}
        if self.paths or self.as_json:
            record = settings_record(problem.settings, problem.path, is_replan=problem.replan is not None)
        document = plan_to_json(summary) | {"read_with": record}
        self.deliver(document, plan_renderers(summary, document, record), partial(print_report, summary))

    def _is_plan(self, path: Path) -> bool:
        if path.suffix.lower() == ".html":
            return _is_page(path)
        return self._is_previous(path) or PlanFile(path).has_own_layout

    def _is_previous(self, path: Path) -> bool:
        return self._previous is not None and _is_same_file(path, self._previous)

    def _before_replacing(self, path: Path) -> None:
        """Judged now, since someone may have saved the file during the solve."""
        if path.suffix.lower() == ".html" or not _has_content(path):
            return
        if self._overwrite and not _passes(self._is_plan, path):
            return
        content = read_bytes(path)
        if self._is_previous(path):
            console.note(f"the previous plan is kept as {self._keep_copy(path, content)}")
        elif not is_unedited(content):
            console.note(f"{path} may have been edited, so it is kept as {self._keep_copy(path, content)}")

    def _keep_copy(self, path: Path, content: bytes) -> Path:
        """Under a name that is free, so that no earlier copy is replaced."""
        copy = free_path(path.with_stem(f"{path.stem}.before-{self._replan_start or datetime.now():%Y-%m-%d-%H%M}"))
        try:
            write_atomically(copy, content, like=path)
        except InputError as error:
            raise InputError(f"{path} is left as it is, as no copy of it can be kept: {error}") from None
        return copy


def rendered(path: Path, render: Callable[[], bytes]) -> bytes:
    """The content for a file. Making it can fail too, since a workbook is put together in the temporary folder."""
    try:
        return render()
    except OSError as error:
        remedy = "make room in the temporary folder, or choose another format"
        raise InputError(f"{path}: cannot be written ({os_reason(error)}); {remedy}") from None


def plan_renderers(summary: "PlanSummary", document: dict[str, Any], record: dict[str, Any]) -> Renderers:
    """A workbook gets its checksum outside its cells."""
    from cpsched.report.plan import plan_csv, plan_page, plan_workbook

    with_blank = record | {"checksum": BLANK_CHECKSUM}
    return {
        ".html": lambda: plan_page(summary),
        ".csv": lambda: with_checksum(plan_csv(summary, with_blank)),
        ".xlsx": lambda: with_checksum(plan_workbook(summary, record)),
        ".json": lambda: with_checksum(json_bytes(document | {"read_with": with_blank})),
    }


def having_fields(*, json_keys: Collection[str] = (), csv_columns: Collection[str] = ()) -> Callable[[Path], bool]:
    """Knows a command's earlier output by some of its keys or columns. Any page of cpsched's counts too."""

    def is_own(path: Path) -> bool:
        match path.suffix.lower():
            case ".html":
                return _is_page(path)
            case ".json":
                document = read_json(path)
                return isinstance(document, dict) and document.keys() >= set(json_keys)
            case _:
                header = read_bytes(path).partition(b"\n")[0].decode(errors="replace")
                return set(re.findall(r"\w+", header)) >= set(csv_columns)

    return is_own


def _is_page(path: Path) -> bool:
    return _PAGE_MARK in read_bytes(path)


def _passes(is_own: Callable[[Path], bool], path: Path) -> bool:
    """A file that cannot be read is not known to be ours."""
    try:
        return is_own(path)
    except InputError:
        return False


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _is_same_file(path: Path, other: FilePath) -> bool:
    """Also where neither exists yet."""
    with suppress(OSError, ValueError):
        return os.path.realpath(path) == os.path.realpath(other) or path.samefile(other)
    return False
