"""Solving a MIP as a step of the proof: within the engine's time, and beside the search."""

import math

from cpsched.solvers.engine.context import Context
from cpsched.solvers.engine.exact.program import MipAnswer, Program


def solve_program(context: Context, program: Program, nodes: int, cutoff: float, is_guided: bool = False) -> MipAnswer:
    """Look for the best solution that costs less than `cutoff`."""
    from cpsched.solvers.engine.exact import scip  # Most solves need none, and it is slow to load.

    params = context.params.flows
    work = params.work_per_entry * sum(len(rows) for rows, _, _ in program.entries)
    if context.run.budget.counts_work and work > 1e9 * context.remaining:
        return MipAnswer(-math.inf)
    context.incumbent.publish()
    with context.proving_serially():
        try:
            answer = scip.solve(
                program,
                context.child,
                nodes=nodes,
                cutoff=cutoff,
                seconds=context.wall_seconds,
                brief_seconds=params.brief_seconds if program.size <= params.brief_variables else 0,
                should_stop=lambda: context.is_over,
                is_guided=is_guided,
                cuts=context.problem.couples_machines,
            )
        except scip.ScipFailed as failure:
            context.run.say(f"SCIP failed ({failure}). The solve goes on without this step of its proof.")
            answer = MipAnswer(-math.inf)
    context.log(f"program with {program.size} variables")
    if answer.bound == -math.inf and answer.values is None:
        context.spend()
    context.count(work)
    return answer
