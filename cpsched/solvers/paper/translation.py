"""An instance and its schedules in the paper's terms, and whether its models can be built."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from cpsched.model import Assignment, InputError, Instance, Schedule
from cpsched.model.grouping import grouped
from mip_reference import (
    ALL_CORRECTIONS,
    AS_PRINTED,
    Correction,
    JobTimes,
    Model1,
    Model2,
    Plan,
    Problem,
)
from mip_reference.formulation import Formulation
from mip_reference.size import MAX_TERMS, ModelShape

MODELS: dict[str, tuple[type[Formulation], Callable[[ModelShape], int]]] = {
    "milp1": (Model1, ModelShape.model_1_terms),
    "milp2": (Model2, ModelShape.model_2_terms),
}
"""Each with the estimate of its coefficients."""


class Translation:
    """An instance and its schedules in the paper's terms, where each copy of a job is a job of its own."""

    def __init__(self, instance: Instance) -> None:
        self.jobs = dict(enumerate((job for job in instance.jobs for _ in range(job.quantity)), 1))
        self.machines = dict(enumerate((machine.name for machine in instance.machines), 1))
        self._numbers = {name: i for i, name in self.machines.items()}
        self.problem = Problem(
            t=self._table("processing_minutes"),
            s=self._table("setup_minutes"),
            rho=self._table("processing_kw"),
            rho_prime=self._table("setup_kw"),
            d=[period.price for period in instance.periods],
            T=[period.minutes for period in instance.periods],
            jointed=instance.setup_mode == "jointed",
        )

    def _table(self, field: str) -> list[list[Any]]:
        table = [[0] * len(self.jobs) for _ in self.machines]
        for j, job in self.jobs.items():
            for option in job.options:
                table[self._numbers[option.machine] - 1][j - 1] = getattr(option, field)
        return table

    def schedule(self, plan: Plan) -> Schedule:
        return tuple(
            Assignment(self.jobs[j].name, self.machines[i], setup_start, start, start + self.problem.t[i, j])
            for j, (i, setup_start, start) in plan.items()
        )

    def plan(self, schedule: Schedule) -> Plan:
        places = grouped(
            (row.job, JobTimes(self._numbers[row.machine], row.setup_start, row.processing_start)) for row in schedule
        )
        return {j: places[job.name].pop() for j, job in self.jobs.items()}


def money(cost: Fraction) -> float:
    """The paper multiplies power by minutes, and prices are per kWh."""
    return float(cost / 60)


def corrections_for(as_printed: bool) -> Correction:
    return AS_PRINTED if as_printed else ALL_CORRECTIONS


def shape_of(instance: Instance) -> ModelShape:
    copies = grouped((option.machine, job.quantity) for job in instance.jobs for option in job.options)
    counts = [sum(copies.get(machine.name, ())) for machine in instance.machines]
    return ModelShape(instance.copies, len(instance.periods), counts, instance.setup_mode == "jointed")


def model_of(method: str, instance: Instance, remedy: str = "use --method auto") -> type[Formulation]:
    """That of `milp1` or `milp2`, unless it would be too large."""
    model, terms = MODELS[method]
    refuse_if_too_large(method, terms(shape_of(instance)), instance, remedy)
    return model


def refuse_if_too_large(method: str, terms: int, instance: Instance, remedy: str = "use --method auto") -> None:
    if terms > MAX_TERMS:
        size = f"{len(instance.machines):,} machines, {instance.copies:,} jobs and {len(instance.periods):,} periods"
        raise InputError(
            f"this instance is too large for {method}: {size} make a model of about {terms // 10**6:,} million"
            f" coefficients, and the limit is {MAX_TERMS // 10**6} million; {remedy}"
        )
