"""The forms as the engine sees them: on a grid, in classes, and in units of a typical job's cost."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.tables import BOTH, POWER, RUN, SETUP, SPAN, Network
from cpsched.solvers.engine.load import Load
from cpsched.solvers.engine.network import Indices, is_usable, padded, with_spans, without_options
from cpsched.solvers.engine.options import OptionForm, allowed_spans, list_option_forms, option_table, within_penalty
from cpsched.solvers.engine.params import EngineParams
from cpsched.solvers.engine.plant import Plant
from cpsched.solvers.engine.scaling import CostRange, Units, cost_quantum, money_unit
from cpsched.solvers.engine.site import Site, build_site
from cpsched.solvers.forms import Activity, Features, Forms, MachineForm

_EPSILON = float(np.finfo(np.float64).eps)


@dataclass(frozen=True)
class GridProblem:
    """A cost here is money, less the forms' fixed cost, divided by `units.money`."""

    forms: Forms
    params: EngineParams
    cost_range: CostRange
    """The tables are exact for the plans within it, and make no other plan dearer than it is."""
    machine_classes: list[list[MachineForm]]
    """Without those that run nothing and draw nothing."""
    option_forms: list[OptionForm]
    """By option."""
    units: Units
    network: Network
    load: Load
    site: Site
    price_sums: Vector
    """By row of the load that has a price, the running sum of that. The first is the network's."""

    @property
    def jobs(self) -> list[list[Activity]]:
        """The activities that each job stands for."""
        return self.forms.activity_classes

    @cached_property
    def plant(self) -> Plant:
        machines = [alike[0] for alike in self.machine_classes]
        return Plant(self.forms, self.units, machines, self.option_forms, self.network, self.load, self.params.problem)

    # What applies to it

    @cached_property
    def features(self) -> Features:
        """Those of the forms, less resources that cannot bind."""
        is_limited = any(row.capacity is not None for row in self.load.rows)
        return self.forms.features if is_limited else self.forms.features - {"resources"}

    @cached_property
    def couples_machines(self) -> bool:
        """Whether the machines share anything but their jobs."""
        return "resources" in self.features or bool(self.forms.lags) or not self.site.is_linear

    @property
    def is_repetitive(self) -> bool:
        return self.copies > self.params.problem.max_copies_per_job * len(self.jobs)

    @property
    def is_grid_exact(self) -> bool:
        """If not, the relaxation still bounds plans between the grid's points, but it rules out no placement."""
        return self.units.step_minutes == 1 or self.forms.is_grid_exact

    # Its sizes and numbers

    @property
    def copies(self) -> int:
        return self.forms.copies

    @cached_property
    def first_machine(self) -> Indices:
        """By machine class. Machines are numbered class by class."""
        return np.concatenate([[0], self.network.machines.cumsum()])

    @cached_property
    def class_of(self) -> Indices:
        """By machine."""
        return np.repeat(np.arange(len(self.machine_classes)), self.network.machines)

    @cached_property
    def option_of(self) -> NDArray[np.int32]:
        """By job and machine class, or −1."""
        table = np.full((len(self.jobs), len(self.machine_classes)), -1, np.int32)
        usable = np.flatnonzero(is_usable(self.network))
        options = self.network.options[usable]
        table[options["job"], options["machine_class"]] = usable
        return table

    @cached_property
    def cheapest(self) -> Vector:
        """By job. On a plain instance, no placement costs less."""
        return self._least_by_job(self.network.options["cheapest"])

    @cached_property
    def energies(self) -> Vector:
        """By job, the power × steps of its most frugal option."""
        return self._least_by_job(option_energies(self.network.options))

    @cached_property
    def lengths(self) -> Vector:
        """By job, the steps of its shortest option."""
        return self._least_by_job(self.network.options["setup"] + self.network.options["run"])

    @cached_property
    def typical_length(self) -> float:
        return max(float(self.lengths @ self.network.copies) / max(self.copies, 1), 1.0)

    @cached_property
    def least_penalties(self) -> Vector:
        """By job, what a run pays at least as its own price, and for being late or moved."""
        spans = self.network.spans[self.network.spans["allows"] & RUN > 0]
        by_option = np.full(len(self.network.options), np.inf)
        np.minimum.at(by_option, spans["option"], spans["penalty"] + spans["slope"] * spans["begin"])
        return self._least_by_job(by_option)

    @cached_property
    def least_resource_costs(self) -> Vector:
        """By option."""
        return _least_resource_costs(self.load, self.site.row_prices.min(axis=1))

    @cached_property
    def highest_penalties(self) -> Vector:
        """By job, the most that a copy pays beside its load, whether it runs or not."""
        network = self.network
        highest = np.where(network.skip_cost < np.inf, network.skip_cost, 0.0)
        last = network.spans["penalty"] + network.spans["slope"] * (network.spans["end"] - 1)
        np.maximum.at(highest, network.options["job"][network.spans["option"]], last)
        return highest

    # Its costs

    def to_money(self, cost: float) -> float:
        return cost * self.units.money + self.forms.billing.fixed_cost

    def from_money(self, money: float) -> float:
        return (money - self.forms.billing.fixed_cost) / self.units.money

    @cached_property
    def quantum(self) -> Fraction:
        """In money; see `cost_quantum`."""
        return cost_quantum(self.forms, self.units)

    @cached_property
    def highest_cost(self) -> float:
        """No plan costs more in these tables, nor less than its negative. It is no measure of rounding."""
        site = self.site
        per_unit = np.abs(site.row_prices).sum(axis=1)
        per_unit[POWER] += np.abs(site.markups).sum() + sum(meter.price for meter in site.meters)
        highest = [row.highest for row in self.load.rows[: len(per_unit)]]
        by_tables = per_unit @ highest + site.unavoidable + self.highest_penalties @ self.network.copies
        return min(float(by_tables), self.forms.highest_cost / self.units.money)

    @property
    def cost_ceiling(self) -> float:
        """No plan of interest pays more than this for any one thing."""
        return self.cost_range.ceiling / self.units.money

    def rounding_error(self, multipliers: float = 0.0) -> float:
        """The most by which floating point misprices a plan of interest, or a bound that adds up shortest paths.

        `multipliers` is the sum of the magnitudes of the terms that they add. Each addition along a path loses at most
        one part in 2⁵³ of the sum so far, and a path has a few for each job and, while it rests, for each step.
        """
        return self._price_error + _EPSILON * self._additions * (self._magnitude + multipliers)

    @cached_property
    def _additions(self) -> int:
        most_demands = int(np.bincount(self.load.demands["option"]).max(initial=0))
        return (4 + 2 * most_demands) * self.copies + 2 * self.network.horizon + 4 * len(self.forms.lags)

    @cached_property
    def _price_error(self) -> float:
        """A demand's cost is its amount times a difference of running sums, each of which is rounded."""
        options = self.network.options
        steps = options["setup"] + options["run"]
        by_option = self._running_sums(self.load.demands) * (2 * _EPSILON + float(np.finfo(np.longdouble).eps) * steps)
        return float(self._most_by_job(by_option) @ self.network.copies)

    def _running_sums(self, demands: NDArray[Any]) -> Vector:
        """By option, the amounts of these demands times the highest running sums of their prices."""
        priced = demands[demands["row"] < len(self.price_sums)]
        highest = np.abs(self.price_sums).max(axis=1)
        return self.load.by_option(priced, np.abs(priced["amount"]) * highest[priced["row"]])

    @cached_property
    def _magnitude(self) -> float:
        """Of the sums along the paths of a plan of interest, without multipliers."""
        own_costs = min(self.highest_cost, self.cost_ceiling - self.from_money(self.cost_range.lowest))
        resting_kw = sum(
            len(alike) * max(phase.kw for phase in alike[0].phases_without_job) for alike in self.machine_classes
        )
        resting = resting_kw / self.units.power.size * float(np.abs(self.site.prices).sum())
        held = self._most_by_job(self._running_sums(self.load.demands[self.load.demands["phase"] == BOTH]))
        return own_costs + resting + float(held.max(initial=0.0)) + self.site.unavoidable + abs(self.from_money(0.0))

    def _most_by_job(self, by_option: NDArray[Any]) -> Vector:
        return -self._least_by_job(-by_option)

    def _least_by_job(self, by_option: NDArray[Any]) -> Vector:
        """0 for a job that fits nowhere."""
        least = np.where(self.option_of >= 0, by_option[self.option_of], np.inf).min(axis=1, initial=np.inf)
        return np.where(least < np.inf, least, 0.0)


def build_problem(forms: Forms, params: EngineParams, best_cost: float | None = None) -> GridProblem:
    """`best_cost` is that of a known plan, in money. What cannot be part of a cheaper one may be left out."""
    step_minutes = _step_minutes(forms, params)
    jobs = [alike[0] for alike in forms.activity_classes]
    copies = np.array([sum(job.quantity for job in alike) for alike in forms.activity_classes], np.int64)
    with_jobs = {mode.machine for job in jobs for mode in job.modes}
    machine_classes = [alike for alike in forms.machine_classes if alike[0].name in with_jobs or alike[0].has_states]
    machines = [alike[0] for alike in machine_classes]
    option_forms = list_option_forms(jobs, machines)
    options = option_table(forms, option_forms, step_minutes)

    load = Load(forms, step_minutes, machine_classes, option_forms, options, params.problem)
    cost_range = CostRange.of(forms, load.rows[POWER].highest * load.power_unit.size, best_cost)
    power = load.demands_on(POWER)
    shares = (power["end"] - power["begin"]) / options["run"][power["option"]]
    options["setup_kw"] = load.by_option(power, power["amount"] * (power["phase"] == SETUP))
    options["run_kw"] = load.by_option(power, power["amount"] * shares)
    idle_kw = np.array([machine.idle.kw for machine in machines])[options["machine_class"]]
    kw_steps = option_energies(options) * load.power_unit.size + idle_kw * (options["setup"] + options["run"])
    least_kwh, most_kwh = _totals(options, copies, kw_steps.clip(0) * step_minutes / 60)
    operating = _least_resource_costs(
        load, np.array([0.0, *(row.price.values.min() for row in load.rows if row.price)])
    )
    money = money_unit(forms, cost_range, least_kwh, most_kwh, _totals(options, copies, operating)[0])
    units = Units(step_minutes, load.power_unit, money)
    site = build_site(forms, units, load, cost_range.ceiling)

    all_sums = np.pad(site.row_prices.cumsum(axis=1, dtype=np.longdouble).astype(np.float64), ((0, 0), (1, 0)))
    price_sums = all_sums[POWER]
    options["cheapest"] = options["setup_kw"] * _cheapest_stretch(price_sums, options["setup"])
    options["cheapest"] += options["run_kw"] * _cheapest_stretch(price_sums, options["run"])
    ceiling = cost_range.ceiling / money
    skip_cost = np.array([np.inf if job.skip_price is None else job.skip_price / money for job in jobs], np.float64)
    network = Network(
        horizon=len(site.prices),
        price_sums=padded(price_sums),
        options=options,
        spans=np.zeros(0, SPAN),
        first_option=np.searchsorted(options["machine_class"], np.arange(len(machines) + 1)),
        machines=np.array([len(alike) for alike in machine_classes], np.int64),
        copies=copies,
        skip_cost=np.where(skip_cost > ceiling, np.inf, skip_cost),
    )
    # The bound takes a start between two points of the grid for a mix of both, so both must stay.
    highest_penalty = ceiling if forms.is_grid_exact else ceiling * (1 + step_minutes)
    spans = within_penalty(allowed_spans(forms, units, machines, option_forms, options), highest_penalty)
    network = with_spans(network, spans[options["waits"][spans["option"]] | (spans["allows"] & RUN > 0)])
    # Each step of a run is billed at least the lowest price.
    lowest_price = max(float((site.prices + site.markups.clip(max=0)).min()), 0.0)
    is_too_dear = options["run_kw"] * options["run"] * lowest_price > ceiling
    is_too_dear |= operating > cost_range.ceiling
    network = without_options(network, load.never_fits | is_too_dear | _never_runs(network))
    return GridProblem(forms, params, cost_range, machine_classes, option_forms, units, network, load, site, all_sums)


def option_energies(options: NDArray[Any]) -> Vector:
    """By option, its power × steps."""
    return options["setup"] * options["setup_kw"] + options["run"] * options["run_kw"]


def _step_minutes(forms: Forms, params: EngineParams) -> int:
    """Where the forms' grid is not exact, a proof needs minutes, and an instance with few starts can afford them."""
    if forms.is_grid_exact:
        return forms.grid_minutes
    placements = 0
    for job in forms.activities:
        for mode in job.modes:
            placements += max(forms.latest_end(job) - forms.earliest_setup(job, mode) - mode.minutes + 1, 0)
    most = (
        params.starts.max_entries if forms.copies <= params.starts.max_copies else params.problem.max_minute_placements
    )
    return 1 if placements <= most else forms.grid_minutes


def _totals(options: NDArray[Any], copies: Indices, by_option: Vector) -> tuple[float, float]:
    """The sum over all copies, if each takes its option with the least value, and if each takes that with the most."""
    least = np.full(len(copies), np.inf)
    most = np.zeros(len(copies))
    np.minimum.at(least, options["job"], by_option)
    np.maximum.at(most, options["job"], by_option)
    return float(least @ copies), float(most @ copies)


def _least_resource_costs(load: Load, lowest_prices: Vector) -> Vector:
    """By option, from the lowest price of each row that has one."""
    priced = load.demands[(load.demands["row"] != POWER) & (load.demands["row"] < len(lowest_prices))]
    return load.by_option(priced, load.least_use(priced) * lowest_prices[priced["row"]])


def _cheapest_stretch(price_sums: Vector, lengths: NDArray[Any]) -> Vector:
    """By entry of `lengths`, the least sum of that many consecutive prices."""
    horizon = len(price_sums) - 1
    distinct, positions = np.unique(np.minimum(lengths, horizon), return_inverse=True)
    # A cheapest stretch begins or ends where the price changes.
    changes = np.concatenate([[0], np.flatnonzero(np.diff(price_sums, 2)) + 1, [horizon]])
    least = []
    for length in distinct:
        starts = np.concatenate([changes, changes - length]).clip(0, horizon - length)
        least.append((price_sums[starts + length] - price_sums[starts]).min())
    return np.array(least)[positions]


def _never_runs(network: Network) -> NDArray[np.bool_]:
    """By option, whether it has no run at or after a setup."""
    setups = network.spans[network.spans["allows"] & SETUP > 0]
    runs = network.spans[network.spans["allows"] & RUN > 0]
    first_setup = np.full(len(network.options), network.horizon + 1)
    last_run = np.full(len(network.options), -1)
    np.minimum.at(first_setup, setups["option"], setups["begin"].astype(np.int64))
    np.maximum.at(last_run, runs["option"], runs["end"].astype(np.int64) - 1)
    return last_run < first_setup
