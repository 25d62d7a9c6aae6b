"""An instance with the rules that the sheets and the flags state."""

from collections.abc import Sequence
from dataclasses import replace

from cpsched.formats.remarks import Remarks
from cpsched.formats.rules.calendar import CalendarRule, ShopCalendar, lay_calendar
from cpsched.formats.rules.calendar_flags import calendar_flags
from cpsched.formats.rules.limit_sheets import Limit, agreed_limits
from cpsched.formats.rules.resources import (
    CountedResource,
    ResourceRule,
    with_import_limits,
    with_resources,
)
from cpsched.formats.rules.without_effect import flags_without_effect, has_setups, remark_on_rules_for_setups
from cpsched.formats.values import TimeAxis
from cpsched.model import Instance, Machine, Span
from cpsched.model.spans import intersection, union
from cpsched.settings import Settings

SheetRule = CalendarRule | Limit | ResourceRule | CountedResource


def with_rules(
    instance: Instance, rule_sheets: Sequence[SheetRule], settings: Settings, axis: TimeAxis, remarks: Remarks
) -> Instance:
    """Downtime and closed hours add to what the instance has, and the other rules replace its own."""
    entries, calendar = _calendar(instance, rule_sheets, settings, axis, remarks)
    stated_limits = agreed_limits(rule_sheets, settings, remarks)
    stated_limits.pop("import_limit_kw", None)
    setup_mode = settings.setup_mode or instance.setup_mode
    instance = replace(_with_calendar(instance, calendar), setup_mode=setup_mode, **stated_limits)
    for warning in flags_without_effect(instance, settings):
        remarks.warn(warning)
    instance = _with_shared_limits(instance, rule_sheets, settings, axis, remarks)
    if not has_setups(instance):
        remark_on_rules_for_setups(instance, entries, "setters" in stated_limits, settings, remarks)
    return instance


def with_rules_extended(
    instance: Instance, from_minute: int, rule_sheets: Sequence[SheetRule], settings: Settings, axis: TimeAxis
) -> Instance:
    """The instance has its calendar up to `from_minute`, and gets it for the rest of its horizon."""
    _, calendar = _calendar(instance, rule_sheets, settings, axis, Remarks())

    def later(spans: list[Span]) -> list[Span]:
        return intersection(union(spans), [(from_minute, axis.horizon)])

    downtime = {name: later(spans) for name, spans in calendar.downtime.items()}
    staffed = None if calendar.staffed is None else [*(instance.setup_windows or ()), *later(calendar.staffed)]
    instance = _with_calendar(instance, ShopCalendar(downtime, staffed))
    return _with_shared_limits(instance, rule_sheets, settings, axis, Remarks(), from_minute)


def _calendar(
    instance: Instance, rule_sheets: Sequence[SheetRule], settings: Settings, axis: TimeAxis, remarks: Remarks
) -> tuple[list[CalendarRule], ShopCalendar]:
    machines = [machine.name for machine in instance.machines]
    entries = [rule for rule in rule_sheets if isinstance(rule, CalendarRule)]
    entries += calendar_flags(machines, settings, axis, remarks)
    return entries, lay_calendar(entries, machines, axis, remarks)


def _with_shared_limits(
    instance: Instance,
    rule_sheets: Sequence[SheetRule],
    settings: Settings,
    axis: TimeAxis,
    remarks: Remarks,
    from_minute: int = 0,
) -> Instance:
    stated = [rule for rule in rule_sheets if isinstance(rule, ResourceRule)]
    counted = [rule for rule in rule_sheets if isinstance(rule, CountedResource)]
    instance = with_resources(instance, stated, counted, settings, axis, remarks, from_minute)
    always = agreed_limits(rule_sheets, settings, remarks).get("import_limit_kw")
    return with_import_limits(instance, always, settings, axis, remarks, from_minute)


def _with_calendar(instance: Instance, calendar: ShopCalendar) -> Instance:
    def with_downtime(machine: Machine) -> Machine:
        added = calendar.downtime.get(machine.name)
        return replace(machine, unavailable=tuple(union([*machine.unavailable, *added]))) if added else machine

    windows = instance.setup_windows if calendar.staffed is None else tuple(union(calendar.staffed))
    return replace(instance, machines=tuple(map(with_downtime, instance.machines)), setup_windows=windows)
