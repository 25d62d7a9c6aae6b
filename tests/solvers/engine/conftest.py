import random

import pytest

from cpsched import Instance, Job, Machine, Option, Period
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.kernels.compiling import load_kernels
from cpsched.solvers.engine.kernels.groups import PLAIN, PLAIN_PRICING
from cpsched.solvers.engine.problem import build_problem
from cpsched.solvers.run import Run, Settings


@pytest.fixture
def incumbent_for():
    def incumbent(instance):
        run = Run(instance, Settings(time_limit=600))
        load_kernels(run, PLAIN + PLAIN_PRICING)
        return Incumbent(build_problem(instance), run)

    return incumbent


@pytest.fixture
def small_shop():
    """Too large for brute force: stretches of flat and negative prices, and several jobs on each machine."""

    def shop(seed, machines=2, jobs=7, rules=False):
        rng = random.Random(seed)
        steps = 7 * jobs // machines + 6
        periods = tuple(Period(rng.randint(2, 9), rng.choice([-0.1, 0.1, 0.1, 0.25, 0.4])) for _ in range(steps // 4))
        horizon = sum(period.minutes for period in periods)

        def option(machine):
            return Option(machine, rng.randint(1, 7), rng.randint(10, 99), rng.randint(0, 3), rng.randint(0, 70))

        def maybe(value):
            return value if rules and rng.random() < 0.3 else None

        names, pause = [f"M{number}" for number in range(machines)], rng.randint(3, horizon - 6)
        return Instance(
            periods,
            tuple(Machine(name, maybe(((pause - 3, pause - 1),)) or ()) for name in names),
            tuple(
                Job(f"J{j}", tuple(map(option, names)), 1 + (j == 0), maybe(horizon // 4), maybe(3 * horizon // 4))
                for j in range(jobs)
            ),
            ["jointed", "disjointed"][seed % 2],
            setup_windows=maybe(((0, pause), (pause + 4, horizon))),
        )

    return shop
