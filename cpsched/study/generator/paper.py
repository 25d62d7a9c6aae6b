"""Random instances by the recipe of Sanati, Moslehi and Reisi-Nafchi (2021), the same on every platform.

The paper does not state the ranges of processing time and power, α, or the prices: those defaults are our assumptions.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import accumulate, cycle, pairwise

from cpsched.model import InputError, Instance, Job, Machine, Option, Period, SetupMode
from cpsched.model.limits import MAX_COPIES, MAX_HORIZON_MINUTES, MAX_MACHINES, MAX_OPTIONS
from cpsched.model.requirements import require_number, require_whole
from cpsched.study.generator.draws import MODE_CODES, MODES, Draws, Range, require

SETUP_TYPES: dict[str, Range] = {"1": (5, 25), "2": (25, 50), "3": (5, 50)}
HORIZONS = ("paper", "fitted", "tight")
TIGHT_PERCENT = 105
"""A tight horizon, in percent of a greedy plan's length."""

# Zhang, Fang, Pan and Ge 2018, doi 10.3390/a11020018: minutes from midnight, and CNY per kWh.
_TOU1 = ((420, 0.443), (60, 0.8451), (210, 1.2473), (420, 0.8451), (270, 1.2473), (60, 0.443))
# German day-ahead prices of 11 December 2024 in EUR per kWh. CC BY 4.0, Bundesnetzagentur | SMARD.de.
_TOU2 = (
    *(0.11594, 0.10822, 0.10731, 0.10617, 0.10869, 0.12531, 0.16342, 0.2955, 0.36897, 0.37712, 0.34864, 0.37999),
    *(0.38587, 0.40491, 0.37196, 0.38094, 0.43787, 0.44508, 0.35992, 0.34125, 0.20682, 0.1712, 0.15, 0.13596),
)
TARIFFS = {
    "tou1": ("CNY", tuple(Period(minutes, price) for minutes, price in _TOU1)),
    "tou2": ("EUR", tuple(Period(60, price) for price in _TOU2)),
}
"""The currency, and the periods of a day."""

_DAY = 24 * 60
_MOST_KW = 1_000_000


@dataclass(frozen=True)
class Recipe:
    """The factors of one instance by the paper's recipe."""

    machines: int = 5
    jobs: int = 10
    tariff: str = "tou1"
    setup_minutes: Range = SETUP_TYPES["1"]
    epsilon: float = 1.0
    """Setup power is processing power times a draw from [0, epsilon], the paper's (29)."""
    alpha: float = 1.0
    setup_mode: SetupMode = "jointed"
    seed: int = 0
    processing_minutes: Range = (30, 210)
    processing_kw: Range = (30, 100)
    start_hour: int = 0
    horizon: str = "paper"
    """The paper's (30) may end inside one price, or hold no plan. The other two hold a plan, and meet every period."""

    def __post_init__(self) -> None:
        require_whole("--machines", self.machines, 1, MAX_MACHINES)
        require_whole("--jobs", self.jobs, 1, MAX_COPIES)
        options = self.machines * self.jobs
        require(options <= MAX_OPTIONS, "--machines × --jobs", f"{options:,}", f"at most {MAX_OPTIONS:,}")
        require(self.tariff in TARIFFS, "--tariff", repr(self.tariff), " or ".join(TARIFFS))
        require(self.setup_mode in MODE_CODES, "--setup-mode", repr(self.setup_mode), " or ".join(MODE_CODES))
        require_number("--epsilon", self.epsilon, 0, 100)
        require(0 < self.alpha < math.inf, "--alpha", self.alpha, "a number above 0, such as 1")
        require_whole("--seed", self.seed, 0, 2**31 - 1)
        require_whole("--start-hour", self.start_hour, 0, 23)
        require(self.horizon in HORIZONS, "--horizon", repr(self.horizon), "paper, fitted or tight")
        for flag, (low, high), least, most in (
            ("--setup", self.setup_minutes, 0, MAX_HORIZON_MINUTES),
            ("--processing", self.processing_minutes, 1, MAX_HORIZON_MINUTES),
            ("--power", self.processing_kw, 0, _MOST_KW),
        ):
            require(least <= low <= high <= most, flag, f"{low}-{high}", f"LOW-HIGH, rising, in {least} to {most:,}")

    @property
    def setup(self) -> str:
        """The paper's number for the range of setup times, or else the range."""
        numbers = (number for number, minutes in SETUP_TYPES.items() if minutes == self.setup_minutes)
        return next(numbers, _dashed(self.setup_minutes))

    @property
    def unusual(self) -> dict[str, str]:
        """The assumptions that differ from their defaults, by their letters in the name."""
        values = {
            "e": (_shortest(self.epsilon), self.epsilon != Recipe.epsilon),
            "a": (_shortest(self.alpha), self.alpha != Recipe.alpha),
            "t": (_dashed(self.processing_minutes), self.processing_minutes != Recipe.processing_minutes),
            "p": (_dashed(self.processing_kw), self.processing_kw != Recipe.processing_kw),
            "h": (str(self.start_hour), self.start_hour != Recipe.start_hour),
            "": (self.horizon, self.horizon != Recipe.horizon),
        }
        return {letter: text for letter, (text, differs) in values.items() if differs}

    @property
    def name(self) -> str:
        """Spells out every factor, such as 5x10-tou1-s1-pjs-0, so that `named` can read them back."""
        unusual = "".join(f"-{letter}{text}" for letter, text in self.unusual.items())
        mode = MODE_CODES[self.setup_mode]
        return f"{self.machines}x{self.jobs}-{self.tariff}-s{self.setup}{unusual}-{mode}-{self.seed}"

    @staticmethod
    def named(name: str) -> "Recipe | None":
        match = _NAME.fullmatch(name)
        if not match:
            return None
        machines, jobs, tariff, setup, epsilon, alpha, minutes, kw, hour, horizon, mode, seed = match.groups()
        return Recipe(
            int(machines),
            int(jobs),
            tariff,
            parse_setup(setup),
            float(epsilon or Recipe.epsilon),
            float(alpha or Recipe.alpha),
            MODES[mode],
            int(seed),
            parse_range(minutes, "--processing") if minutes else Recipe.processing_minutes,
            parse_range(kw, "--power") if kw else Recipe.processing_kw,
            int(hour or Recipe.start_hour),
            horizon or Recipe.horizon,
        )

    def draw(self) -> Instance:
        """The draws depend on the size and the seed alone, so instances that differ in one other factor form a pair."""
        draws = Draws(f"{self.machines}x{self.jobs}/{self.seed}")

        def option(machine: Machine) -> Option:
            minutes = draws.whole(*self.processing_minutes)
            kw = draws.whole(*self.processing_kw)
            setup_minutes = draws.whole(*self.setup_minutes)
            setup_kw = round(10 * kw * self.epsilon * draws.share()) / 10
            return Option(machine.name, minutes, kw, setup_minutes, setup_kw)

        machines = tuple(Machine(f"M{i + 1}") for i in range(self.machines))
        jobs = tuple(Job(f"J{j + 1}", tuple(option(machine) for machine in machines)) for j in range(self.jobs))
        horizon = self._horizon_for(jobs)
        currency, day = TARIFFS[self.tariff]
        if self.horizon != "paper" and horizon < _DAY:
            periods = _shrunk(_periods_between(day, 60 * self.start_hour, _DAY), horizon)
        else:
            periods = _periods_between(day, 60 * self.start_hour, horizon)
        return Instance(tuple(periods), machines, jobs, self.setup_mode, self.name, currency=currency)

    def _horizon_for(self, jobs: tuple[Job, ...]) -> int:
        usual = Fraction(sum(o.minutes for job in jobs for o in job.options), self.machines**2)  # the paper's (30)
        if self.horizon == "fitted":
            usual = max(usual, Fraction(greedy_makespan(jobs)))
        elif self.horizon == "tight":
            usual = Fraction(greedy_makespan(jobs) * TIGHT_PERCENT, 100)
        horizon = math.ceil(Fraction(str(self.alpha)) * usual)
        if horizon > MAX_HORIZON_MINUTES:
            raise InputError(f"{self.name} would last over a year; lower --alpha or --jobs, or raise --machines")
        if any(all(option.minutes > horizon for option in job.options) for job in jobs):
            remedy = "raise --alpha or --jobs"
            raise InputError(f"{self.name} would last {horizon} minutes, less than one of its jobs; {remedy}")
        return horizon


@cache
def has_one_price(recipe: Recipe) -> bool:
    """Whether the horizon ends before the price first changes, which makes the instance trivial."""
    return recipe.horizon == "paper" and len({period.price for period in recipe.draw().periods}) == 1


def greedy_makespan(jobs: tuple[Job, ...]) -> int:
    """Longest first, each job where it ends soonest. Its own minutes count thrice, as they delay others."""
    busy: Counter[str] = Counter()
    for job in sorted(jobs, key=lambda job: -min(option.minutes for option in job.options)):
        option = min(job.options, key=lambda option: busy[option.machine] + 3 * option.minutes)
        busy[option.machine] += option.minutes
    return max(busy.values())


def parse_range(text: str, flag: str) -> Range:
    match = re.fullmatch(r"(\d{1,9})-(\d{1,9})", text.strip())
    if not match:
        raise InputError(f"{flag} is {text!r}; give a range of whole numbers, such as 5-25")
    return int(match[1]), int(match[2])


def parse_setup(text: str) -> Range:
    require(text in SETUP_TYPES or "-" in text, "--setup", repr(text), "1, 2, 3, or a range of minutes such as 5-25")
    return SETUP_TYPES.get(text) or parse_range(text, "--setup")


_NAME = re.compile(
    r"(\d+)x(\d+)-(\w+)-s(\d+(?:-\d+)?)(?:-e([\d.]+))?(?:-a([\d.]+))?(?:-t(\d+-\d+))?(?:-p(\d+-\d+))?(?:-h(\d+))?"
    r"(?:-(fitted|tight))?-(p[jd]s)-(\d+)"
)


def _periods_between(day: tuple[Period, ...], start: int, minutes: int) -> Iterator[Period]:
    """The day's periods, repeated, for so many minutes from `start` minutes after the first midnight."""
    begins = 0
    end = start + minutes
    for period in cycle(day):
        if begins >= end:
            return
        kept = min(begins + period.minutes, end) - max(begins, start)
        if kept > 0:
            yield Period(kept, period.price)
        begins += period.minutes


def _shrunk(day: Iterator[Period], minutes: int) -> Iterator[Period]:
    """Each period keeps its share of the day, to the minute."""
    periods = list(day)
    edges = (edge * minutes // _DAY for edge in (0, *accumulate(period.minutes for period in periods)))
    for (start, end), period in zip(pairwise(edges), periods, strict=True):
        if end > start:
            yield Period(end - start, period.price)


def _dashed(ends: Range) -> str:
    return f"{ends[0]}-{ends[1]}"


def _shortest(number: float) -> str:
    return str(number).removesuffix(".0")
