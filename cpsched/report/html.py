"""What every page shares. A page is one file that works offline, in which users' text stays text."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import cycle, pairwise
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jinja2 import Environment

Coordinates = tuple[float, float]
Tick = tuple[float, str]
"""A position on an axis, and its label."""


LINE_STYLES = {
    "#0072b2": "",
    "#d55e00": "7 3",
    "#009e73": "2 3",
    "#cc79a7": "9 3 2 3",
    "#e69f00": "13 4",
    "#222222": "4 4",
}
"""Okabe and Ito's colours, each with its own dashes, so that lines differ in grey print too."""
CHART_BOX = {"width": 900, "height": 380, "left": 80, "right": 870, "top": 14, "bottom": 330}
"""A line chart's size, and the edges of its plot, in pixels."""
TICKS_WANTED = 5


def render_page(template: str, title: str, **context: Any) -> bytes:
    """Fill a file of `templates/` that extends "page.html"."""
    return _environment().get_template(template).render(title=title, **context).encode(errors="backslashreplace")


def line_chart(
    series: Mapping[str, Sequence[Coordinates]],
    x_label: str,
    y_label: str,
    *,
    steps: bool = False,
    markers: bool = False,
    x_ticks: Sequence[Tick] | None = None,
) -> dict[str, Any]:
    """A chart in pixels, for the templates' macro `line_chart`. With `steps`, a value holds until the next point."""
    xs = [x for line in series.values() for x, _ in line] or [0]
    ys = [y for line in series.values() for _, y in line] or [0]
    y_ticks = round_ticks(ys)
    if x_ticks is None:
        x_ticks = [(x, f"{x:,.10g}") for x in round_ticks(xs)]
    x_pixel = _scale([*xs, *(x for x, _ in x_ticks)], CHART_BOX["left"], CHART_BOX["right"])
    y_pixel = _scale(y_ticks, CHART_BOX["bottom"], CHART_BOX["top"])
    lines = []
    for (name, line), (colour, dashes) in zip(series.items(), cycle(LINE_STYLES.items())):
        points = [(x_pixel(x), y_pixel(y)) for x, y in line]
        lines.append(
            {
                "name": name,
                "corners": _staircase(points) if steps else points,
                "markers": points if markers else [],
                "colour": colour,
                "dashes": dashes,
            }
        )
    return {
        "lines": lines,
        "x_label": x_label,
        "y_label": y_label,
        "x_ticks": [(x_pixel(x), label) for x, label in x_ticks],
        "y_ticks": [(y_pixel(y), f"{y:,.10g}") for y in y_ticks],
        "box": CHART_BOX,
    }


def round_ticks(values: Sequence[float]) -> list[float]:
    """Round numbers at even steps that enclose the values."""
    low = min(values)
    high = max(values)
    rough_step = max(high - low, 1e-6 * abs(high)) / TICKS_WANTED or 1
    power = 10 ** math.floor(math.log10(rough_step))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough_step * 0.999)
    first = math.floor(low / step)
    last = max(math.ceil(high / step), first + 1)
    return [index * step for index in range(first, last + 1)]


def _staircase(points: list[Coordinates]) -> list[Coordinates]:
    corners = points[:1]
    for (_, held), (x, y) in pairwise(points):
        corners += [(x, held), (x, y)]
    return corners


def _scale(values: Sequence[float], start: float, end: float) -> Callable[[float], float]:
    """Maps the lowest value to `start` and the highest to `end`."""
    low = min(values)
    extent = max(values) - low or 1
    return lambda value: round(start + (value - low) / extent * (end - start), 1)


@cache
def _environment() -> "Environment":
    # Imported here, so that a command which writes no page starts sooner.
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("cpsched.report")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
