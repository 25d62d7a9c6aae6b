"""Invented plants on real market prices. Each is built around a plan, so it is feasible on any seed."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal

import cpsched.study.generator.rules as rules
from cpsched.model import InputError, Instance, SetupMode, Solution
from cpsched.model.limits import MAX_COPIES, MAX_MACHINES
from cpsched.model.requirements import require_whole
from cpsched.model.spans import clipped
from cpsched.study.generator.draws import MODE_CODES, MODES, Draws, Range, require
from cpsched.study.generator.shop import (
    DAY,
    DAYS_OF_PRICES,
    GRID_FEE,
    PlantDraft,
    draw_shop,
    hourly_periods,
    start_days,
)
from cpsched.study.generator.witness import dispatch, minutes_needed, rests_around

RESOLUTIONS = (1, 5, 15)
MOST_JOBS_A_MACHINE = 150
"""So that even a capped plant ends before the prices do."""


@dataclass(frozen=True)
class Family:
    """A kind of plant, by the rules that it has."""

    rules: tuple[Callable[[PlantDraft], None], ...] = ()
    """Drawn before the witness is planned."""
    later_rules: tuple[Callable[[PlantDraft], None], ...] = ()
    """Drawn around the witness, once the horizon is known."""
    fee: Decimal = GRID_FEE
    """Per kWh, on top of the market's price."""
    processing_minutes: Range = (45, 255)
    jobs_a_day: float = 3.75
    """For each machine. It sets the horizon."""


_SHOP = Family((rules.staffed_hours, rules.maintenance), (rules.job_windows,), fee=Decimal(0))
FAMILIES = {
    "plant": Family(fee=Decimal(0), processing_minutes=(45, 315), jobs_a_day=4.75),
    "shop": _SHOP,
    "capped": replace(_SHOP, rules=(*_SHOP.rules, rules.power_cap)),
    "site": Family(later_rules=(rules.site,)),
    "dues": Family((rules.disruption,)),
    "states": Family((rules.furnaces,)),
    "families": Family((rules.colours,)),
    "routes": Family((rules.routes,)),
    "shifts": Family((rules.two_shifts,)),
    "works": Family((rules.furnaces, rules.colours, rules.routes, rules.disruption), (rules.site,)),
    "tools": Family((rules.moulds_and_crews,), jobs_a_day=3),
    "heat": Family(
        (rules.profiles, rules.routes, rules.power_cap),
        (rules.site, rules.longest_waits, rules.grid_connection),
        jobs_a_day=3,
    ),
}


@dataclass(frozen=True)
class PlantRecipe:
    """The factors of one plant."""

    family: str
    machines: int = 4
    jobs: int = 36
    setup_mode: SetupMode = "jointed"
    resolution: int = 1
    """Every time is a multiple of these minutes."""
    seed: int = 0

    def __post_init__(self) -> None:
        require(self.family in FAMILIES, "--family", repr(self.family), f"one of {', '.join(FAMILIES)}")
        require_whole("--machines", self.machines, 1, MAX_MACHINES)
        require_whole("--jobs", self.jobs, 1, MAX_COPIES)
        most = MOST_JOBS_A_MACHINE * self.machines
        require(self.jobs <= most, "--jobs", self.jobs, f"at most {most:,}, or {MOST_JOBS_A_MACHINE} for each machine")
        require(self.setup_mode in MODE_CODES, "--setup-mode", repr(self.setup_mode), " or ".join(MODE_CODES))
        require(self.resolution in RESOLUTIONS, "--resolution", self.resolution, "1, 5 or 15")
        require_whole("--seed", self.seed, 0, 2**31 - 1)

    @property
    def name(self) -> str:
        """Spells out every factor, such as site-4x36-r15-pjs-0, so that `named` can read them back."""
        resolution = f"-r{self.resolution}" if self.resolution > 1 else ""
        return f"{self.family}-{self.machines}x{self.jobs}{resolution}-{MODE_CODES[self.setup_mode]}-{self.seed}"

    @staticmethod
    def named(name: str) -> "PlantRecipe | None":
        match = re.fullmatch(r"([a-z]+)-(\d+)x(\d+)(?:-r(\d+))?-(p[jd]s)-(\d+)", name)
        if not match:
            return None
        family, machines, jobs, resolution, mode, seed = match.groups()
        return PlantRecipe(family, int(machines), int(jobs), MODES[mode], int(resolution or 1), int(seed))

    def draw(self) -> Instance:
        return self.draw_with_plan()[0]

    def draw_with_plan(self) -> tuple[Instance, Solution]:
        """Every factor has a part in the draws, so the few plants of a preset are independent of each other."""
        family = FAMILIES[self.family]
        draws = Draws(self.name)
        start = draws.one_of(start_days())
        days = max(round(self.jobs / self.machines / family.jobs_a_day), 1)
        shop = draw_shop(draws, self.resolution, days, self.machines, self.jobs, family.processing_minutes)
        for draw_rule in family.rules:
            draw_rule(shop)
        shop.witness = dispatch(shop)
        shop.days = max(days, math.ceil(minutes_needed(shop) / DAY))
        if shop.days > DAYS_OF_PRICES:
            raise InputError(f"{self.name} would last over {DAYS_OF_PRICES} days; lower --jobs")
        shop.periods = tuple(hourly_periods(start, shop.days, family.fee))
        for draw_rule in family.later_rules:
            draw_rule(shop)
        instance = replace(_instance(shop), setup_mode=self.setup_mode, name=self.name, start=start, currency="EUR")
        return instance, Solution(shop.witness, tuple(rests_around(shop)))


def _instance(shop: PlantDraft) -> Instance:
    horizon = shop.days * DAY
    return Instance(
        shop.periods,
        tuple(replace(machine, unavailable=tuple(clipped(machine.unavailable, horizon))) for machine in shop.machines),
        tuple(shop.jobs),
        setup_windows=shop.daily(shop.staffed_daily) if shop.staffed_daily else None,
        power_cap_kw=shop.power_cap_kw,
        setters=shop.setters,
        demand_charges=shop.demand_charges,
        resources=tuple(
            replace(resource, calendar=tuple(entry for entry in resource.calendar if entry.span[0] < horizon))
            for resource in shop.resources
        ),
    )
