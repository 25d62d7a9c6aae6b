"""`--output`: what may be replaced is settled before the work starts, and no result is lost when a write fails."""

import os
import re
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from cpsched.formats.storage import (
    FilePath,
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
        if any(is_same_file(path, other) for other in inputs):
            raise InputError(f"--output {path} would overwrite an input file; choose another name")
        if has_content(path) and not overwrite and not is_surely(is_own, path):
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
        from cpsched.report.plan import print_no_plan  # here, so that --help does not pay for it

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


def rendered(path: Path, render: Callable[[], bytes]) -> bytes:
    """The content for a file. Making it can fail too, since a workbook is put together in the temporary folder."""
    try:
        return render()
    except OSError as error:
        remedy = "make room in the temporary folder, or choose another format"
        raise InputError(f"{path}: cannot be written ({os_reason(error)}); {remedy}") from None


def having_fields(*, json_keys: Collection[str] = (), csv_columns: Collection[str] = ()) -> Callable[[Path], bool]:
    """Knows a command's earlier output by some of its keys or columns. Any page of cpsched's counts too."""

    def is_own(path: Path) -> bool:
        match path.suffix.lower():
            case ".html":
                return is_page(path)
            case ".json":
                document = read_json(path)
                return isinstance(document, dict) and document.keys() >= set(json_keys)
            case _:
                header = read_bytes(path).partition(b"\n")[0].decode(errors="replace")
                return set(re.findall(r"\w+", header)) >= set(csv_columns)

    return is_own


def is_page(path: Path) -> bool:
    return _PAGE_MARK in read_bytes(path)


def is_surely(is_own: Callable[[Path], bool], path: Path) -> bool:
    """A file that cannot be read is not known to be ours."""
    try:
        return is_own(path)
    except InputError:
        return False


def has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def is_same_file(path: Path, other: FilePath) -> bool:
    """Also where neither exists yet."""
    with suppress(OSError, ValueError):
        return os.path.realpath(path) == os.path.realpath(other) or path.samefile(other)
    return False
