"""What finishing earlier costs."""

from cpsched.planning.tradeoff.front import DEFAULT_POINTS, Front, front_of, step_minutes, tradeoff
from cpsched.planning.tradeoff.sweep import Point

__all__ = ["DEFAULT_POINTS", "Front", "Point", "front_of", "step_minutes", "tradeoff"]
