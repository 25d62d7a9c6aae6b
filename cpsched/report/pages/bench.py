"""`cpsched bench` as a page with performance profiles."""

import math
from collections.abc import Sequence

from cpsched.report import bench
from cpsched.report.pages.shell import Series, line_chart, render_page
from cpsched.study.bench.cells import Study


def study_page(study: Study) -> bytes:
    page = render_page(
        "bench.html",
        title="Benchmark (unfinished)" if study.missing else "Benchmark",
        study=study,
        say=bench,
        proof_chart=_profile(study, study.proof_profile(), 1, 2, "Times the quickest proof's seconds", "Proved, %"),
        cost_chart=_profile(study, study.cost_profile(), 0.001, 10, "Percent above the best plan", "Planned, %"),
    )
    return page.encode(errors="backslashreplace")


def _profile(study: Study, values: dict[str, list[float]], least: float, base: int, x_label: str, y_label: str) -> str:
    """For each method, the share of the instances on which its value is at most x, on a logarithmic axis."""
    logs = {method: sorted(math.log(max(v / least, 1), base) for v in found) for method, found in values.items()}
    last = math.floor(max((x for found in logs.values() for x in found), default=0)) + 1
    series = [Series(method, _steps(found, len(study.comparisons), last)) for method, found in logs.items()]
    ticks = [(float(power), f"{least * base**power:,.10g}") for power in range(0, last + 1, math.ceil(last / 12))]
    return line_chart(series, x_label, y_label, steps=True, x_ticks=ticks)


def _steps(rising: Sequence[float], instances: int, last: float) -> list[tuple[float, float]]:
    shares = {0.0: 0.0} | {x: 100 * reached / instances for reached, x in enumerate(rising, 1)}
    return [*shares.items(), (last, max(shares.values()))]
