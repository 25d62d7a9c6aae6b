"""Every tuning constant, with its reason. None of them affects whether a plan is valid or a bound is proved.

Costs are in units of a typical job's cost. *Work* is counted, not measured, and is roughly nanoseconds.
"""

from cpsched.solvers.engine.tuning.bound import *  # noqa: F403
from cpsched.solvers.engine.tuning.columns import *  # noqa: F403
from cpsched.solvers.engine.tuning.diving import *  # noqa: F403
from cpsched.solvers.engine.tuning.flows import *  # noqa: F403
from cpsched.solvers.engine.tuning.search import *  # noqa: F403
from cpsched.solvers.engine.tuning.windows import *  # noqa: F403
