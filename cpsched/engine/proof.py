"""The proof, from the cheapest argument to the dearest."""

from cpsched.engine import tuning
from cpsched.engine.ascent import Ascent
from cpsched.engine.board import Board
from cpsched.engine.crew import Crew


def prove(board: Board, crew: Crew) -> None:
    ascent = Ascent(board, crew)
    ascent.climb(tuning.ROUGH_RISE)
    ascent.climb(tuning.FINE_RISE)
