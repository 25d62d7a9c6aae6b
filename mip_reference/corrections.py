"""The errors in the printed text. Each is mended by the method `correct_<name>`, beside what it changes."""

from enum import Flag, auto

from mip_reference.problem import Problem


class Correction(Flag):
    LONG_SETUPS = auto()
    """(28) forbids a setup that starts in one period and fills the whole next one."""
    SUBTOURS = auto()
    """PDSM_2 lets a cycle of jobs run between another job's setup and its processing."""
    SUM_LIMITS = auto()
    """The sums in (14) and (16) stop at M, the number of machines, instead of K."""
    LAST_WINDOW = auto()
    """FRH's loop ends when A reaches K, before the window that ends at K is solved."""
    SKIPPED_PERIODS = auto()
    """FRH's Δ keeps every earlier γ, so its windows jump over periods, which then stay continuous."""


AS_PRINTED = Correction(0)
ALL_CORRECTIONS = ~AS_PRINTED


def admits_every_plan(problem: Problem, corrections: Correction) -> bool:
    """Whether the model's bounds and infeasibility are proofs about the problem.

    The other errors only let impossible plans in. The printed (28) shuts valid ones out, and only where a setup is
    longer than a period that has a neighbour on both sides.
    """
    if Correction.LONG_SETUPS in corrections or not problem.jointed:
        return True
    longest_setup = max(problem.s.values(), default=0)
    return all(longest_setup <= problem.T[k] for k in range(2, problem.K))
