"""The kernels that each part of the engine runs."""

from typing import Any

from cpsched.solvers.engine.kernels.dag.labels import label_paths
from cpsched.solvers.engine.kernels.dag.mixing import mix_paths, select_arcs, weigh_arcs
from cpsched.solvers.engine.kernels.dag.paths import paths_onward, paths_until
from cpsched.solvers.engine.kernels.labels.discounts import discount_graph, discount_network
from cpsched.solvers.engine.kernels.labels.dominance import build_graph
from cpsched.solvers.engine.kernels.lanes import annealing as lanes
from cpsched.solvers.engine.kernels.paths.reduced_costs import narrow_kind
from cpsched.solvers.engine.kernels.paths.rents import draw_placements, spread_jobs
from cpsched.solvers.engine.kernels.paths.shortest import relax
from cpsched.solvers.engine.kernels.states.reduced_costs import narrow, sweep_back
from cpsched.solvers.engine.kernels.states.shortest import sweep
from cpsched.solvers.engine.kernels.states.tracing import trace
from cpsched.solvers.engine.kernels.windows import annealing as windows

Kernels = tuple[Any, ...]
PLAIN: Kernels = relax, narrow_kind, lanes.anneal
PLAIN_PRICING: Kernels = discount_network, build_graph, discount_graph, label_paths
RENTS: Kernels = draw_placements, spread_jobs
DIVES: Kernels = select_arcs, weigh_arcs, mix_paths
GENERAL: Kernels = sweep, trace, sweep_back, narrow, windows.anneal
GRAPHS: Kernels = paths_until, paths_onward
GENERAL_PRICING: Kernels = (label_paths,)
