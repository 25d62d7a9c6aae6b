"""The proof, from the cheapest argument to the dearest."""

from cpsched.engine import tuning
from cpsched.engine.ascent import Ascent
from cpsched.engine.board import Board
from cpsched.engine.crew import Crew
from cpsched.engine.generation import Generator
from cpsched.engine.partitioning import enumerate_and_partition


def prove(board: Board, crew: Crew) -> None:
    ascent = Ascent(board, crew)
    ascent.climb(tuning.ROUGH_RISE)
    if board.problem.cap is not None or not tuning.COLUMNS:
        ascent.climb(tuning.FINE_RISE)
        return
    generator = Generator(board, crew)
    root = generator.generate(ascent.network, ascent.prices, board.raise_bound)
    if root.shares is not None and (abs(root.shares - root.shares.round()) < 1e-6).all():
        board.offer(root.columns.plan(board.problem, root.shares))
    if tuning.LOG: print(f"{board.run.seconds:.2f} root {root.dual.bound * board.problem.unit:.3f} {len(root.columns)} cost {board.cost * board.problem.unit:.3f}")
    most = 500
    while True:
        board.spend()
        board.raise_bound(enumerate_and_partition(board, generator, root.dual, most, 1000))
        most *= 3
