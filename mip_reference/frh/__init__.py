"""FRH, the paper's fix-and-relax heuristic, on model 1."""

from mip_reference.frh.stages import STEP, WINDOW, fix_and_relax

__all__ = ["STEP", "WINDOW", "fix_and_relax"]
