"""The default method: a simple plan at once, then the engine, and CP-SAT for what the engine cannot settle."""

from cpsched.model import Instance
from cpsched.run import Run
from cpsched.simple_plan import simple_plan


def solve(instance: Instance, run: Run) -> None:
    # Imports wait until they are needed: the first plan comes before numba has loaded.
    if run.schedule is None and (schedule := simple_plan(instance)) is not None:
        run.offer(schedule)
    if run.schedule is None:
        from cpsched.explain.quick import is_refuted

        if is_refuted(instance):
            run.infeasible = True
            return
    from cpsched import engine

    engine.solve(instance, run)
