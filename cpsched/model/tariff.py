"""What electricity costs the site, and what the rest of the site draws and generates."""

from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from typing import Annotated

from cpsched.model.declaration import KW, LABEL, PRICE, PRICE_PER_KWH, SOME_MINUTES, Key, Spans
from cpsched.model.spans import Span, clipped
from cpsched.model.step_function import StepFunction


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

    def spans_within(self, horizon: int) -> list[Span]:
        return [(0, horizon)] if self.spans is None else clipped(self.spans, horizon)

    def highest_mean(self, imports: StepFunction, horizon: int) -> tuple[Fraction, Span | None]:
        """The peak that the meter records, and the first interval that has it."""
        return imports.highest_mean(self.spans_within(horizon), self.interval_minutes, self.step_minutes)

    def intervals_within(self, horizon: int) -> list[Span]:
        """The meter's intervals, span by span. The last of a span may be shorter."""
        length = self.interval_minutes
        step = self.step_minutes or length
        return [
            (start, min(start + length, last))
            for first, last in self.spans_within(horizon)
            for start in range(first, max(last - length + step, first + 1), step)
        ]
