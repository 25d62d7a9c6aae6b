"""Branch and price: split on which kinds of machine may run a job, and generate columns on each side."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from cpsched.solvers.engine import transforms, tuning
from cpsched.solvers.engine.incumbent import Incumbent
from cpsched.solvers.engine.kernels.jit import Vector
from cpsched.solvers.engine.kernels.network import Network
from cpsched.solvers.engine.proof.columns import Indices
from cpsched.solvers.engine.proof.generation import Generated, Generator
from cpsched.solvers.engine.proof.partitioning import enumerate_and_partition
from cpsched.solvers.engine.proof.splitting import flows, strongest_split


@dataclass(order=True)
class _Node:
    bound: float
    barred: Indices = field(compare=False)
    """The options that its plans do not use."""
    prices: Vector = field(compare=False)


class Tree:
    def __init__(self, incumbent: Incumbent, generator: Generator, network: Network, listable_gap: float) -> None:
        """Nodes within `listable_gap` of the cutoff are enumerated."""
        self._incumbent, self._generator, self._network, self._listable_gap = (
            incumbent,
            generator,
            network,
            listable_gap,
        )

    def prove(self, root: Generated) -> None:
        """Lowest bound first, until every node is settled or cannot be split."""
        incumbent, start = self._incumbent, _Node(self._incumbent.bound, np.zeros(0, np.int64), root.dual.prices)
        if not (queue := self._children(start, root, tuning.STRONG_SPLITS)):
            return
        self._dive(start, root)
        unsplit_bound, visited = math.inf, 0
        while queue:
            node, visited = heapq.heappop(queue), visited + 1
            if generated := self._solve(node):
                if visited % tuning.DIVE_EVERY == 0:
                    self._dive(node, generated)
                children = self._children(node, generated, tuning.STRONG_SPLITS)
                unsplit_bound = unsplit_bound if children else min(unsplit_bound, node.bound)
                for child in children:
                    heapq.heappush(queue, child)
            incumbent.raise_bound(min(unsplit_bound, queue[0].bound if queue else math.inf))
            incumbent.log(f"node {visited}, {len(queue)} open", node.bound)

    def _dive(self, start: _Node, generated: Generated) -> None:
        """Look for plans, depth first, among the options that the mix uses. Pricing is quick with so few."""
        unused = np.flatnonzero(flows(self._network, generated) == 0)
        stack = self._children(_Node(start.bound, unused, start.prices), generated, 1)[::-1]
        for _ in range(tuning.DIVE_NODES):
            if stack and (solved := self._solve(node := stack.pop())):
                stack += self._children(node, solved, 1)[::-1]
        self._incumbent.log(f"dived, {len(stack)} open")

    def _solve(self, node: _Node) -> Generated | None:
        """Raise the node's bound. None if that settles it."""
        incumbent, generator, network = self._incumbent, self._generator, self._network
        incumbent.spend()
        own = transforms.without_options(network, np.isin(np.arange(len(network.options)), node.barred))
        if node.bound >= incumbent.cutoff or not transforms.places_every_job(own):
            return None
        generated = generator.generate(own, node.prices, tuning.WIDEST_BEAM, is_root=False)
        node.bound = max(node.bound, generated.dual.bound)
        if 0 < incumbent.cutoff - generated.dual.bound < self._listable_gap:
            listed_bound, _ = enumerate_and_partition(incumbent, generator, generated.dual, tuning.NODE_COLUMNS)
            node.bound = max(node.bound, listed_bound)
        return generated if node.bound < incumbent.cutoff else None

    def _children(self, node: _Node, generated: Generated, tries: int) -> list[_Node]:
        sides = strongest_split(self._incumbent, self._network, generated, tries)
        return [_Node(node.bound, np.concatenate([node.barred, side]), generated.dual.prices) for side in sides]
