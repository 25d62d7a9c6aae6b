"""A plan file in any format, which is told from its content."""

import codecs
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from cpsched.formats.plans.document import Plan, PlanDocument
from cpsched.formats.storage import FilePath, at_place, json_text, parse_json, read_bytes
from cpsched.formats.values.clock import DateOrder
from cpsched.model import Instance

if TYPE_CHECKING:
    from cpsched.formats.plans.table import PlanTable

PLAN_SUFFIXES = (".json", ".csv", ".xlsx")


class PlanFile:
    """It says how its problem was read before that is at hand. Whether it keeps the rules is for the checker."""

    def __init__(self, path: FilePath, encoding: str | None = None) -> None:
        content = read_bytes(path)
        with at_place(path):
            text = json_text(content)
            document = None if text is None else PlanDocument(parse_json(text), path)
        self._content = document or _as_table(content, path, encoding)

    def record(self, key: str) -> Any:
        """What is stored beside the rows, unchecked."""
        return self._content.record(key)

    @property
    def has_own_layout(self) -> bool:
        """Whether it has the keys or the columns that every release has written a plan with."""
        return self._content.has_own_layout()

    @property
    def is_replan(self) -> bool:
        """Whether it goes on from an earlier plan."""
        return self._notes("memory", "before") or self._notes("read_with", "replan") or self._content.has_begun_jobs()

    def plan(self, instance: Instance, date_order: DateOrder | None = None) -> Plan:
        plan = self._content.plan(instance, date_order)
        memory = self.record("memory")
        return replace(plan, memory=memory) if isinstance(memory, dict) else plan

    def _notes(self, key: str, entry: str) -> bool:
        record = self.record(key)
        return isinstance(record, dict) and entry in record


def _as_table(content: bytes, path: FilePath, encoding: str | None) -> "PlanTable":
    # Imported here, so that neither --help nor a JSON plan pays for the table readers.
    from cpsched.formats.plans.table import PlanTable
    from cpsched.formats.tables import parse_sheets

    # cpsched writes UTF-8 with this mark, whatever encoding the user's other files are in.
    is_marked = content.startswith(codecs.BOM_UTF8)
    return PlanTable(parse_sheets(content, str(path), "utf-8" if is_marked else encoding))
