import pytest

from cpsched.report.html import line_chart, render_page, round_ticks
from cpsched.report.layout import TextTable


def test_a_line_chart_escapes_names_and_copes_with_one_point():
    chart = line_chart({"<script>": [(5, 0)]}, "x", "y", steps=True, markers=True)
    empty = dict.fromkeys(("figures", "warnings", "is_of_log", "comparison"), ())
    page = render_page("backtest.html", "", chart=chart, months=TextTable((), (), ()), **empty).decode()
    assert "<script" not in page and page.count("<circle") == 1


@pytest.mark.parametrize("values", [[0], [3, 3], [-1e-6, 4e-6], [17, 2.5e9], [-8, -2]])
def test_ticks_enclose_the_values(values):
    ticks = round_ticks(values)
    assert 2 <= len(ticks) <= 8 and ticks[0] <= min(values) + 1e-12 and ticks[-1] >= max(values) - 1e-12
