"""What electricity costs the site, and what the rest of the site draws and generates."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Annotated, Literal

from cpsched.model.declaration import KW, LABEL, PRICE, PRICE_PER_KWH, SOME_MINUTES, Choice, Key, Spans, Whole
from cpsched.model.exact import EXACT, exact
from cpsched.model.spans import Span, clipped
from cpsched.model.step_function import UNLIMITED, ZERO, StepFunction


@dataclass(frozen=True, slots=True)
class Period:
    minutes: Annotated[int, Key(SOME_MINUTES, "How long the period lasts.")]
    price: Annotated[float, Key(PRICE_PER_KWH, "Per kWh; may be zero or negative.")]
    base_kw: Annotated[float, Key(KW, "What the rest of the site draws.", rule=True)] = 0.0
    solar_kw: Annotated[float, Key(KW, "What the site generates.", rule=True)] = 0.0
    export_price: Annotated[float, Key(PRICE_PER_KWH, "Paid per kWh fed in; may exceed the price.", rule=True)] = 0.0
    import_limit_kw: Annotated[
        float | None, Key(KW, "The most that the whole site may take from the grid in any minute.", rule=True)
    ] = None

    @property
    def room_kw(self) -> Decimal:
        """What the import limit leaves to the machines; `UNLIMITED` without one."""
        if self.import_limit_kw is None:
            return UNLIMITED
        with localcontext(EXACT):
            return max(exact(self.import_limit_kw) - exact(self.base_kw) + exact(self.solar_kw), ZERO)


@dataclass(frozen=True)
class Tariff:
    """Consecutive priced periods, as read from a price file."""

    periods: tuple[Period, ...]
    start: datetime | None = None
    currency: str | None = None


@dataclass(frozen=True, slots=True)
class DemandCharge:
    price: Annotated[float, Key(PRICE, "Per kW of the highest mean import over one meter interval, above paid_kw.")]
    interval_minutes: Annotated[int, Key(SOME_MINUTES, "The meter's interval.")] = 15
    spans: Annotated[
        tuple[Span, ...] | None,
        Key(Spans(), "When it applies, if not always. Each span is cut into intervals from its own start."),
    ] = None
    paid_kw: Annotated[
        float, Key(KW, "The peak that this billing period has already seen, or the contracted level.")
    ] = 0.0
    name: Annotated[str | None, Key(LABEL, "Shown in reports.")] = None
    step_minutes: Annotated[
        int | None, Key(SOME_MINUTES, "A rolling meter begins an interval every so many minutes.", rule=True)
    ] = None
    margin_kw: Annotated[
        float, Key(KW, "Plan as if the rest of the site drew this much more at the peak. No bill includes it.")
    ] = 0.0
    period: Annotated[
        Literal["month", "year"], Key(Choice(("month", "year")), "The billing period, for reports and backtests.")
    ] = "month"
    billing_day: Annotated[int, Key(Whole(1, 31), "The day of the month on which that period begins.")] = 1

    def spans_within(self, horizon: int) -> list[Span]:
        return [(0, horizon)] if self.spans is None else clipped(self.spans, horizon)

    def highest_mean(self, imports: StepFunction, horizon: int) -> tuple[Fraction, Span | None]:
        """The peak that the meter records, and the first interval that has it."""
        return imports.highest_mean(self.spans_within(horizon), self.interval_minutes, self.step_minutes)

    def intervals_within(self, horizon: int) -> list[Span]:
        """The meter's intervals, span by span. The last of a span may be shorter."""
        return [
            (start, min(start + self.interval_minutes, span[1]))
            for span in self.spans_within(horizon)
            for start in self.interval_starts(span)
        ]

    def interval_starts(self, span: Span) -> range:
        """An interval begins at every step, until one reaches the span's end."""
        first, last = span
        step = self.step_minutes or self.interval_minutes
        return range(first, max(last - self.interval_minutes + step, first + 1), step)
