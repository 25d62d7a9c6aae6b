"""`--output` for a plan. The reports are imported where they are used, so that --help does not pay for them."""

from collections.abc import Callable, Collection, Iterable
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cpsched.commands.outputs import Outputs, Renderers, has_content, is_page, is_same_file, is_surely
from cpsched.formats.plans.file import PLAN_SUFFIXES, PlanFile
from cpsched.formats.plans.record import BLANK_CHECKSUM, is_unedited, settings_record, with_checksum
from cpsched.formats.storage import (
    FilePath,
    free_path,
    json_bytes,
    read_bytes,
    write_atomically,
)
from cpsched.model import InputError
from cpsched.report import console

if TYPE_CHECKING:
    from cpsched.report.plan import PlanSummary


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
            return is_page(path)
        return self._is_previous(path) or PlanFile(path).has_own_layout

    def _is_previous(self, path: Path) -> bool:
        return self._previous is not None and is_same_file(path, self._previous)

    def _before_replacing(self, path: Path) -> None:
        """Judged now, since someone may have saved the file during the solve."""
        if path.suffix.lower() == ".html" or not has_content(path):
            return
        if self._overwrite and not is_surely(self._is_plan, path):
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
