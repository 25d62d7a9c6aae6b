"""The site's energy and peak as far as they are known before there is a plan, which decide a tariff's tiers."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import sub

from cpsched.formats.prices import over_time
from cpsched.formats.site.periods import BillingPeriod
from cpsched.formats.values.clock import DAY_MINUTES
from cpsched.model import Instance, Job, Span
from cpsched.model.step_function import StepFunction


@dataclass(frozen=True)
class SiteUsage:
    """How much the site buys, as far as that is known before there is a plan."""

    instance: Instance
    """With the site's load and solar output."""
    knows_load: bool
    """Whether the load was given, be it 0."""

    @property
    def has_surplus(self) -> bool:
        return any(period.solar_kw > period.base_kw for period in self.instance.periods)

    def monthly_kwh(self, month: BillingPeriod) -> float:
        """If the whole month went as its planned part does, with the jobs spread evenly over the plan."""
        planned_kwh = float(self._net_load.integral(*month.span)) / 60 + self.jobs_kwh(month)
        return max(planned_kwh, 0) * month.days * DAY_MINUTES / month.minutes

    def jobs_kwh(self, month: BillingPeriod) -> float:
        return self._jobs_kwh * month.minutes / self.instance.horizon

    def own_peak_kw(self, spans: Sequence[Span]) -> float:
        """With no machine drawing."""
        return max(0.0, *self._levels_kw(spans))

    def least_peak_kw(self, spans: Sequence[Span]) -> float:
        """Under any plan. The machines count only if they cannot keep out of these spans."""
        if sum(end - first for first, end in spans) < self.instance.horizon:
            return self.own_peak_kw(spans)
        levels = self._levels_kw(spans)
        lightest_ways = [min(option.processing_kw for option in job.options) for job in self._jobs]
        return max(0.0, *levels, max(lightest_ways, default=0.0) + min(levels))

    def most_peak_kw(self, spans: Sequence[Span]) -> float:
        return self.own_peak_kw(spans) + self._all_machines_kw

    def _levels_kw(self, spans: Sequence[Span]) -> list[float]:
        return [float(kw) for first, end in spans for kw in self._net_load.within(first, end).values]

    @cached_property
    def _net_load(self) -> StepFunction:
        """The rest of the site less its solar output."""
        periods = self.instance.periods
        return over_time(periods, "base_kw").combined(over_time(periods, "solar_kw"), sub)

    @cached_property
    def _jobs(self) -> list[Job]:
        return [job for job in self.instance.jobs if job.options]

    @cached_property
    def _jobs_kwh(self) -> float:
        return sum(job.quantity * min(option.kwh for option in job.options) for job in self._jobs)

    @cached_property
    def _all_machines_kw(self) -> float:
        most: dict[str, float] = defaultdict(float)
        for machine in self.instance.machines:
            resting = [max(state.kw, state.down_kw, state.up_kw) for state in machine.rest_states]
            most[machine.name] = max([machine.idle_kw, *resting])
        for job in self._jobs:
            for option in job.options:
                most[option.machine] = max(most[option.machine], option.processing_kw, option.setup_kw)
        return sum(most.values())
