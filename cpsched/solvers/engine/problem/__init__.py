"""An instance as the engine sees it: on a grid, in classes, and in units of a typical job's cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.model import Instance, Job, Machine
from cpsched.solvers.compiled import Rules
from cpsched.solvers.engine import transforms, tuning
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.network import OPTION, RUN, SETUP, SPAN, Network
from cpsched.solvers.engine.problem.classes import job_classes, machine_kinds
from cpsched.solvers.engine.problem.plant import PlantTables
from cpsched.solvers.engine.problem.site import Site, build_site
from cpsched.solvers.engine.problem.spans import allowed_spans
from cpsched.solvers.engine.problem.units import PowerUnit, Units, common_divisor, grid_step


@dataclass(frozen=True)
class Problem:
    rules: Rules
    jobs: list[list[Job]]
    """The instance's jobs in each class."""
    kinds: list[list[Machine]]
    units: Units
    network: Network
    site: Site

    @property
    def instance(self) -> Instance:
        return self.rules.instance

    @property
    def step_minutes(self) -> int:
        return self.units.step_minutes

    @property
    def unit(self) -> float:
        """The money that a cost of 1 stands for."""
        return self.units.money

    @cached_property
    def couples_machines(self) -> bool:
        site = self.site
        return site.cap is not None or site.setters is not None or not site.is_linear or bool(self.rules.links)

    @cached_property
    def is_plain(self) -> bool:
        """Whether it is the paper's problem, with at most some starts barred. That has quicker kernels of its own."""
        rules, transitions = self.rules, self.rules.transitions
        has_more = rules.penalties or rules.starts.has_pauses or transitions.has_states or transitions.families
        return not (has_more or self.couples_machines)

    @property
    def suits_columns(self) -> bool:
        is_small = self.copies <= tuning.MOST_JOBS_PER_MACHINE * len(self.kind_of)
        return is_small and len(self.jobs) <= tuning.MOST_MASTER_ROWS and not self.is_repetitive

    @property
    def suits_rents(self) -> bool:
        return self.is_plain and transforms.joint_count(self.network) > tuning.RENTS_FROM_JOINTS

    @property
    def suits_dives(self) -> bool:
        changes_per_job = np.count_nonzero(np.diff(self.site.prices)) * self.typical_length / self.network.horizon
        is_varied = bool(changes_per_job >= tuning.FEWEST_PRICE_CHANGES) and not self.is_repetitive
        return self.is_plain and self.copies >= tuning.FEWEST_DIVED_COPIES and is_varied

    @property
    def is_repetitive(self) -> bool:
        return self.copies > tuning.MOST_COPIES_PER_JOB * len(self.jobs)

    @property
    def is_grid_exact(self) -> bool:
        """If not, the relaxation still bounds plans between the grid's points, but it rules out no placement."""
        return self.step_minutes == 1 or self.rules.is_grid_exact

    @cached_property
    def is_restricted(self) -> bool:
        return self.rules.starts.is_restricted

    @cached_property
    def tables(self) -> PlantTables:
        jobs, machines = [alike[0] for alike in self.jobs], [kind[0] for kind in self.kinds]
        return PlantTables(self.rules, self.units, jobs, machines, self.network)

    @cached_property
    def quantum(self) -> float:
        """Every plan costs a multiple of this."""
        if self.rules.penalties or not (self.site.is_linear and self.units.power.is_whole):
            return 0.0
        return float(common_divisor({period.price for period in self.instance.periods})) * self.units.per_price

    @property
    def dearest(self) -> float:
        """No plan costs more, nor less than its negative."""
        return self.rules.dearest / self.unit

    @property
    def copies(self) -> int:
        return int(self.network.demand.sum())

    @cached_property
    def first_machine(self) -> NDArray[np.int64]:
        """By kind. Machines are numbered kind by kind."""
        return np.concatenate([[0], self.network.machines.cumsum()])

    @cached_property
    def kind_of(self) -> NDArray[np.int64]:
        """By machine."""
        return np.repeat(np.arange(len(self.kinds)), self.network.machines)

    @cached_property
    def option_of(self) -> NDArray[np.int32]:
        """By job and kind, or −1."""
        table, usable = np.full((len(self.jobs), len(self.kinds)), -1, np.int32), transforms.is_usable(self.network)
        table[self.network.options["job"][usable], self.network.options["kind"][usable]] = np.flatnonzero(usable)
        return table

    @cached_property
    def cheapest(self) -> Vector:
        """By job. On a plain instance, no placement costs less."""
        return self._least_by_job(self.network.options["cheapest"])

    @cached_property
    def dearest_by_job(self) -> Vector:
        """By job, about the most that its most frugal option costs."""
        highest = (self.site.prices + self.site.markups).max()
        penalties = [self.rules.penalties.of(alike[0]).most(self.instance.horizon) for alike in self.jobs]
        return self.energies * highest + np.array(penalties) / self.unit

    @cached_property
    def energies(self) -> Vector:
        """By job, the power × steps of its most frugal option."""
        return self._least_by_job(_energies(self.network.options))

    @cached_property
    def lengths(self) -> Vector:
        """By job, the steps of its shortest option."""
        return self._least_by_job(self.network.options["setup"] + self.network.options["run"])

    @cached_property
    def typical_length(self) -> float:
        return max(float(self.lengths @ self.network.demand) / self.copies, 1.0)

    def _least_by_job(self, by_option: NDArray[Any]) -> Vector:
        """0 for a job that fits nowhere."""
        least = np.where(self.option_of >= 0, by_option[self.option_of], np.inf).min(axis=1)
        return np.where(least < np.inf, least, 0.0)


def build_problem(instance: Instance) -> Problem:
    rules = Rules(instance)
    classes, step = job_classes(rules), grid_step(rules)
    jobs, demand = [alike[0] for alike in classes], np.array([sum(job.quantity for job in own) for own in classes])
    tables = _option_tables(rules, jobs, step)
    kinds = machine_kinds(rules, {name: table.tobytes() for name, table in tables.items()})
    machines, parts = np.array([len(kind) for kind in kinds]), [tables[kind[0].name] for kind in kinds]
    options, first_option = np.concatenate(parts), np.cumsum([0, *map(len, parts)])
    options["kind"] = np.repeat(np.arange(len(kinds)), np.diff(first_option))

    states = [rules.transitions.states[kind[0].name] for kind in kinds]
    powers = np.concatenate([options["setup_kw"], options["run_kw"], *(own.powers for own in states)])
    power = PowerUnit(np.unique(powers), int(machines.sum()))
    units = Units(step, power, _typical_cost(rules, options, demand, step))
    idle, highest = power.count([own.idle_kw for own in states]), power.count([own.most_kw for own in states])
    for field in ("setup_kw", "run_kw"):
        options[field] = power.count(options[field])
        np.maximum.at(highest, options["kind"], options[field])
    site = build_site(rules, units, float(idle @ machines), float((highest - idle) @ machines))
    needed = np.maximum(options["setup_kw"] * (options["shortest_setup"] > 0), options["run_kw"])
    for field in ("setup_kw", "run_kw"):
        options[field] -= idle[options["kind"]]

    paid = np.concatenate([[0], site.prices.cumsum(dtype=np.longdouble)]).astype(np.float64)
    options["cheapest"] = sum(options[f"{p}_kw"] * _cheapest_stretch(paid, options[p]) for p in ("setup", "run"))
    skip_prices = [None if job.name in rules.required else rules.penalties.of(job).skip_price for job in jobs]
    skip = np.array([np.inf if price is None else price / units.money for price in skip_prices])
    no_spans = np.zeros(0, SPAN)
    network = Network(
        len(site.prices), transforms.padded(paid), options, no_spans, first_option, machines, demand, skip
    )
    network = transforms.with_spans(network, allowed_spans(rules, units, jobs, [kind[0] for kind in kinds], options))
    is_too_much = needed > (np.inf if site.cap is None else site.cap + site.idle)
    return Problem(
        rules, classes, kinds, units, transforms.without_options(network, is_too_much | _never_runs(network)), site
    )


def _option_tables(rules: Rules, jobs: Sequence[Job], step: int) -> dict[str, NDArray[Any]]:
    """By machine, with powers still in kW."""
    rows: dict[str, list[tuple[float, ...]]] = {machine.name: [] for machine in rules.instance.machines}
    transitions = rules.transitions
    for number, job in enumerate(jobs):
        has_family = transitions.family(job) is not None
        for o in job.options:
            shortest = longest = o.setup_minutes
            if has_family:
                lengths = transitions.setup_lengths(job, o)
                shortest, longest = min(lengths), max(lengths)
            setup_kw = o.setup_kw if longest else 0
            rows[o.machine].append(
                (number, o.setup_minutes, shortest, o.processing_minutes, setup_kw, o.processing_kw, longest)
            )
    tables, is_free_to_shift = {}, not rules.instance.rules
    for name, own in rows.items():
        tables[name], values = np.zeros(len(own), OPTION), np.array(own, float).reshape(-1, 7)
        values[:, 1:4] //= step
        for column, field in enumerate(("job", "setup", "shortest_setup", "run", "setup_kw", "run_kw")):
            tables[name][field] = values[:, column]
        # Without rules, a setup that draws nothing may as well end as its run starts.
        tables[name]["waits"] = rules.starts.may_wait & (values[:, 4 if is_free_to_shift else 6] > 0)
    return tables


def _energies(options: NDArray[Any]) -> Vector:
    return options["setup"] * options["setup_kw"] + options["run"] * options["run_kw"]


def _typical_cost(rules: Rules, options: NDArray[Any], demand: NDArray[Any], step: int) -> float:
    """In money: what a job's energy costs on its most frugal machine. Failing that, a share of what else is paid."""
    instance, kwh = rules.instance, _energies(options) * step / 60
    least, most = np.full(len(demand), np.inf), np.zeros(len(demand))
    np.minimum.at(least, options["job"], kwh)
    np.maximum.at(most, options["job"], kwh)
    mean_price = sum(abs(period.price) * period.minutes for period in instance.periods) / instance.horizon
    total = max(least @ demand, 1e-3 * most @ demand) * mean_price or 0.1 * rules.dearest
    return float(total / demand.sum()) or 1.0


def _cheapest_stretch(paid: NDArray[Any], lengths: NDArray[Any]) -> NDArray[Any]:
    """By entry of `lengths`, the least sum of that many consecutive prices."""
    distinct, positions = np.unique(np.minimum(lengths, len(paid) - 1), return_inverse=True)
    # A cheapest stretch begins or ends where the price changes.
    changes = np.concatenate([[0], np.flatnonzero(np.diff(paid, 2)) + 1, [len(paid) - 1]])
    least = []
    for length in distinct:
        starts = np.concatenate([changes, changes - length]).clip(0, len(paid) - 1 - length)
        least.append((paid[starts + length] - paid[starts]).min())
    return np.array(least)[positions]


def _never_runs(network: Network) -> NDArray[np.bool_]:
    """By option: it has no run at or after a setup."""
    options, spans = network.options, network.spans
    first_setup, last_run = np.full(len(options), network.horizon + 1), np.full(len(options), -1)
    setups, runs = spans[spans["allows"] & SETUP > 0], spans[spans["allows"] & RUN > 0]
    np.minimum.at(first_setup, setups["option"], setups["begin"].astype(np.int64))
    np.maximum.at(last_run, runs["option"], runs["end"].astype(np.int64) - 1)
    return last_run < first_setup
