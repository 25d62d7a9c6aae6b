"""A plan file in any format, which is told from its content."""

import codecs
from dataclasses import astuple, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cpsched.formats.plans.document import Plan, PlanDocument
from cpsched.formats.plans.memory import Memory, memory_from_json
from cpsched.formats.storage import FilePath, at_place, json_text, parse_json, read_bytes
from cpsched.formats.values.clock import minute_of
from cpsched.model import Instance
from cpsched.settings import Settings

if TYPE_CHECKING:
    from cpsched.formats.plans.table import PlanTable

PLAN_SUFFIXES = (".json", ".csv", ".xlsx")


class PlanFile:
    """It says how its problem was read before that is at hand. Whether it keeps the rules is for the checker."""

    def __init__(self, path: FilePath, settings: Settings | None = None) -> None:
        self.path = Path(path)
        content = read_bytes(path)
        with at_place(path):
            text = json_text(content)
            document = None if text is None else PlanDocument(parse_json(text), path)
        self._content = document or _as_table(content, path, settings or Settings())

    def record(self, key: str) -> Any:
        """What is stored beside the rows, unchecked."""
        return self._content.record(key)

    @cached_property
    def memory(self) -> Memory:
        with at_place(self.path):
            return memory_from_json(self.record("memory"))

    @property
    def has_own_layout(self) -> bool:
        """Whether it has the keys or the columns that every release has written a plan with."""
        return self._content.has_own_layout()

    @property
    def is_export(self) -> bool:
        """Whether it comes from a planning system, and names its jobs as a job table does."""
        return not isinstance(self._content, PlanDocument) and self._content.is_export

    @property
    def is_replan(self) -> bool:
        """Whether it says itself what had begun when it was made."""
        return (
            self.is_export or self.memory.before is not None or self._notes_a_replan() or self._content.has_begun_jobs()
        )

    def first_minute(self, instance: Instance) -> int:
        """The minute of the instance at which the plan began, or 0 if it does not say."""
        if isinstance(self._content, PlanDocument):
            return self._content.first_minute(instance)
        return minute_of(self.memory.start, instance.start) if self.memory.start and instance.start else 0

    def plan(self, instance: Instance) -> Plan:
        written = self.memory.shifted(self.first_minute(instance)).rows
        content = self._content
        plan = content.plan(instance) if isinstance(content, PlanDocument) else content.plan(instance, written)
        if written is None:
            return plan
        unedited = set(written)
        edited = {row for row in plan.schedule if astuple(row) not in unedited}
        return replace(plan, pinned=plan.pinned | edited)

    def _notes_a_replan(self) -> bool:
        record = self.record("read_with")
        return isinstance(record, dict) and "replan" in record


def _as_table(content: bytes, path: FilePath, settings: Settings) -> "PlanTable":
    # Imported here, so that neither --help nor a JSON plan pays for the table readers.
    from cpsched.formats.plans.table import PlanTable
    from cpsched.formats.tables import parse_sheets

    # cpsched writes UTF-8 with this mark, whatever encoding the user's other files are in.
    is_marked = content.startswith(codecs.BOM_UTF8)
    return PlanTable(parse_sheets(content, str(path), "utf-8" if is_marked else settings.encoding), settings)
