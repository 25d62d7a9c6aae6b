"""The models and the heuristic of Sanati, Moslehi and Reisi-Nafchi (2021), doi 10.22108/jpom.2021.128313.1365.

Start with `formulation.py` and `models.py`: equation (n) of the paper is the method `eq_n`.
"""

from mip_reference.cp_sat import solve_exactly
from mip_reference.formulation import ALL_CORRECTIONS, AS_PRINTED, Correction
from mip_reference.frh import fix_and_relax
from mip_reference.mip import solve_mip, solve_relaxation
from mip_reference.models import Model1, Model2
from mip_reference.monitor import Monitor
from mip_reference.problem import JobTimes, Plan, Problem

__all__ = [
    "ALL_CORRECTIONS",
    "AS_PRINTED",
    "Correction",
    "JobTimes",
    "Model1",
    "Model2",
    "Monitor",
    "Plan",
    "Problem",
    "fix_and_relax",
    "solve_exactly",
    "solve_mip",
    "solve_relaxation",
]
