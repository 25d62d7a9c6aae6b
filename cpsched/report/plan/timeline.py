"""A plan drawn in the terminal: a line for each machine, under a strip of the prices."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from cpsched.model import Instance, Span
from cpsched.model.billing import Meter
from cpsched.model.grouping import grouped
from cpsched.model.step_function import StepFunction
from cpsched.report.console import printable, safe
from cpsched.report.layout import bar_heights
from cpsched.report.plan.summary import PlanSummary
from cpsched.report.wording import amount


class Mark(NamedTuple):
    """How a machine's state is drawn. The shapes differ without colour too."""

    name: str
    character: str
    ascii_character: str
    colour: str


MARKS = {
    "processing": Mark("processing", "▆", "#", "blue"),
    "setup": Mark("setup", "▃", "s", "yellow"),
    "pause": Mark("paused", "═", "=", "blue"),
    "up": Mark("coming up", "/", "/", "magenta"),
    "down": Mark("going down", "\\", "\\", "magenta"),
    "downtime": Mark("downtime", "x", "x", "red"),
    "wait": Mark("waiting", "╌", "-", "yellow"),
    "rest": Mark("at rest", "_", "_", "bright_black"),
    "unstaffed": Mark("unstaffed", "░", ":", "bright_black"),
    "idle": Mark("idle", "·", ".", "bright_black"),
}
"""By the kind of phase, or what else holds. Where several share a column, the first shows."""
PRICE_COLOURS = ("green", "yellow", "red")
"""For the lowest, the middle and the highest third."""
LONGEST_LABEL = 16
TICK_MINUTES = (1, 5, 15, 30, 60, 120, 180, 360, 720, 1440)
LEAST_COLUMNS_PER_TICK = 8


@dataclass(frozen=True)
class PlanTimeline:
    """For rich to print, as wide as the terminal."""

    summary: PlanSummary

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        summary = self.summary
        instance = summary.instance
        labels = ["Price" if summary.estimated_from is None else "Estimate", *summary.agenda]
        label_width = min(max(cell_len(printable(label)) for label in labels), LONGEST_LABEL)
        strips = _Strips(instance, max(options.max_width - label_width - 1, 10), options.ascii_only)

        def line(name: str, strip: Text) -> Text:
            label = safe(name)
            label.truncate(label_width, overflow="crop" if options.ascii_only else "ellipsis", pad=True)
            return Text.assemble(label, " ", strip, no_wrap=True)

        yield line("", strips.axis())
        yield line("Price", strips.prices())
        if summary.estimated_from is not None:
            yield line("Estimate", strips.marked([(summary.estimated_from, instance.horizon)], "~", "yellow"))
        drawn = set()
        for machine in summary.agenda:
            states = strips.states(_spans_by_state(summary, machine))
            drawn.update(states)
            yield line(machine, Text.assemble(*(strips.mark(state, len(list(run))) for state, run in groupby(states))))
        if summary.dues:
            last_minutes = [(due - 1, due) for due in summary.dues.values()]
            yield line("Due", strips.marked(last_minutes, "^" if options.ascii_only else "▲", "red"))
        if instance.power_cap_kw:
            yield line("Load", strips.load(summary.load, instance.power_cap_kw))
        if summary.instance.has_site:
            yield line("Grid", strips.load(Meter.of(instance).net_load(summary.load), summary.verdict.bill.peak_kw))
        legend = [Text.assemble(strips.mark(state), f" {mark.name}") for state, mark in MARKS.items() if state in drawn]
        yield Text("  ").join(legend)
        yield safe(_scales(summary), "dim")


@dataclass(frozen=True)
class _Strips:
    """Draws lines in which each column of the terminal stands for an equal stretch of the horizon."""

    instance: Instance
    columns: int
    ascii_only: bool

    @property
    def bars(self) -> str:
        return "12345678" if self.ascii_only else "▁▂▃▄▅▆▇█"

    def shares(self, spans: Iterable[Span]) -> dict[int, float]:
        """By column, how much of it the spans fill."""
        horizon = self.instance.horizon
        shares: dict[int, float] = defaultdict(float)
        for span in spans:
            # Scaled so that a column is `horizon` units wide, which keeps its edges whole numbers.
            start, end = (min(max(minute, 0), horizon) * self.columns for minute in span)
            for column in range(start // horizon, math.ceil(end / horizon)):
                shares[column] += (min(end, (column + 1) * horizon) - max(start, column * horizon)) / horizon
        return shares

    def mark(self, state: str, columns: int = 1) -> tuple[str, str]:
        mark = MARKS[state]
        return (mark.ascii_character if self.ascii_only else mark.character) * columns, mark.colour

    def marked(self, spans: Iterable[Span], character: str, colour: str) -> Text:
        shares = self.shares(spans)
        return Text("".join(character if shares[column] else " " for column in range(self.columns)).rstrip(), colour)

    def states(self, spans: dict[str, list[Span]]) -> list[str]:
        """What each column shows of one machine. Any work in it does, so that no short job vanishes."""
        shares = {state: self.shares(spans.get(state, ())) for state in MARKS}
        states = []
        for column in range(self.columns):
            present = {state: shares[state][column] for state in MARKS if shares[state][column]}
            if present.get("unstaffed", 1) < 0.5:
                del present["unstaffed"]
            if present.get("setup", 0) > present.get("processing", 0):
                states.append("setup")
            else:
                states.append(next(iter(present), "idle"))
        return states

    def prices(self) -> Text:
        means = [0.0] * self.columns
        for start, period in zip(self.instance.boundaries, self.instance.periods, strict=False):
            for column, share in self.shares([(start, start + period.minutes)]).items():
                means[column] += share * period.price
        strip = Text()
        for height in bar_heights(means, len(self.bars)):
            strip.append(self.bars[height], PRICE_COLOURS[len(PRICE_COLOURS) * height // len(self.bars)])
        return strip

    def load(self, load: StepFunction, full_kw: float) -> Text:
        """Each column's peak. Work under way may exceed a cap, and then fills the bar."""
        peaks = [0.0] * self.columns
        for start, end, kw in load.pieces():
            for column in self.shares([(start, end)]):
                peaks[column] = max(peaks[column], min(float(kw), full_kw))
        top = len(self.bars) - 1
        return Text("".join(self.bars[round(peak / full_kw * top)] if peak else " " for peak in peaks), "cyan")

    def axis(self) -> Text:
        """Labels at round times, each starting with a bar in the column where that time falls."""
        minutes_per_column = self.instance.horizon / self.columns
        step = next((step for step in TICK_MINUTES if step >= LEAST_COLUMNS_PER_TICK * minutes_per_column), 1440)
        axis = ""
        for column in range(self.columns):
            start, end = (math.ceil(edge * self.instance.horizon / self.columns) for edge in (column, column + 1))
            clock = self.instance.clock(start)
            minute_of_day = 60 * clock.hour + clock.minute if clock else start
            tick = start + -minute_of_day % step
            if tick < end and column >= len(axis):
                label = self._tick_label(tick, step)
                if column + len(label) <= self.columns:
                    axis = f"{axis.ljust(column)}{label} "
        return Text(axis.rstrip(), "dim")

    def _tick_label(self, minute: int, step: int) -> str:
        clock = self.instance.clock(minute)
        if clock is None:
            return f"|{minute}"
        if step == 1440 or clock.hour == clock.minute == 0:
            return f"|{clock:%a %d}"
        return f"|{clock:%H:%M}"


def _spans_by_state(summary: PlanSummary, machine: str) -> dict[str, list[Span]]:
    phases = (phase for entry in summary.agenda[machine] for phase in entry.phases)
    spans: dict[str, list[Span]] = grouped((phase.kind, (phase.start, phase.end)) for phase in phases)
    return spans | {"downtime": summary.downtime(machine), "unstaffed": summary.unstaffed}


def _scales(summary: PlanSummary) -> str:
    """What the heights of the bars mean."""
    instance = summary.instance
    prices = [period.price for period in instance.periods]
    unit = f"{instance.currency} per kWh" if instance.currency else "per kWh"
    text = f"Prices from {amount(min(prices))} to {amount(max(prices))} {unit}"
    if instance.power_cap_kw:
        text += f"; a full load bar is the cap, {amount(instance.power_cap_kw, 0)} kW"
    if summary.instance.has_site:
        text += f"; a full grid bar is {amount(summary.verdict.bill.peak_kw, 0)} kW"
    return text
