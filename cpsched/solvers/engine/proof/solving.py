"""An integer program as a step of the proof."""

import math

from cpsched.solvers.engine import tuning
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.proof import scip
from cpsched.solvers.engine.proof.mip import Answer, Program


def solve_program(program: Program, incumbent: Incumbent, nodes: int, cutoff: float, is_large: bool = False) -> Answer:
    """Look for the best solution that costs less than `cutoff`."""
    work = tuning.PROGRAM_WORK_PER_ENTRY * sum(len(rows) for rows, _, _ in program.entries)
    if incumbent.run.counts_work and work > 1e9 * incumbent.remaining:
        return Answer(-math.inf, None)
    incumbent.publish()
    with incumbent.proving_serially():
        try:
            answer = scip.solve(
                program,
                incumbent.child,
                nodes=nodes,
                cutoff=cutoff,
                seconds=incumbent.wall_seconds,
                brief_seconds=tuning.BRIEF_SECONDS if program.size <= tuning.BRIEF_VARIABLES else 0,
                should_stop=lambda: incumbent.is_over,
                is_large=is_large,
                cuts=incumbent.problem.couples_machines,
            )
        except scip.ScipFailed as failure:
            incumbent.run.say(f"SCIP failed ({failure}). The solve goes on without this step of its proof.")
            answer = Answer(-math.inf, None)
    incumbent.log(f"program with {program.size} variables")
    if answer.bound == -math.inf and answer.values is None:
        incumbent.spend()
    incumbent.count(work)
    return answer
