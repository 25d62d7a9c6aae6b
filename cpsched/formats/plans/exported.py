"""A plan as a planning system exports it: orders, operations and work centres, with a start and a finish."""

from dataclasses import dataclass, replace

from cpsched.formats.jobs import find_run_table, run_names
from cpsched.formats.plans.columns import ACTION, COLUMNS, cell_name, csv_name
from cpsched.formats.tables import Heading, Sheet, Table, find_table
from cpsched.model import InputError, Instance
from cpsched.settings import Settings


@dataclass(frozen=True)
class ExportedPlan:
    runs: Table
    settings: Settings

    def plan_table(self, instance: Instance) -> Table:
        """With the columns of a plan, and each job under the name that the job table gives it."""
        runs = self.runs
        written = csv_name if runs.sheet.name is None else cell_name
        names = []
        for name in run_names(runs, self.settings):
            # A job table need not number the only operation of an order.
            is_whole_order = name and str(name) not in instance.jobs_by_name and name.order in instance.jobs_by_name
            names.append("" if name is None else written(name.order if is_whole_order else str(name)))
        starts = ("setup_start", "processing_start")
        keys: dict[str, str] = dict(
            zip((key for key in ("setup_start", "start") if key in runs.headings), starts, strict=False)
        )
        keys |= {"machine": "machine", "end": "end"}
        headings = {ours: runs.headings[theirs] for theirs, ours in keys.items() if theirs in runs.headings}
        return replace(runs, headings=headings).with_column("job", Heading(0, "job"), names)


def find_export(sheets: list[Sheet], settings: Settings) -> ExportedPlan | None:
    """None for a table that a plan's own columns describe, as one that is typed by hand."""
    try:
        typed = find_table(sheets, (*COLUMNS, ACTION))
    except InputError:
        return ExportedPlan(find_run_table(sheets, settings), settings)
    try:
        runs = find_run_table(sheets, settings)
    except InputError:
        return None
    own_positions = {heading.position for heading in typed.headings.values()}
    keys = runs.headings.keys() & {"operation", "start", "end"}
    says_more = any(runs.headings[key].position not in own_positions for key in keys)
    return ExportedPlan(runs, settings) if says_more else None
