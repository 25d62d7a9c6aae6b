"""The Lagrangian bound."""

DUAL_START_LEVELS, DUAL_START_SMOOTHING = 12, 0.5
"""Price levels, after smoothing over this share of a job: no job can run in a brief dip alone."""
DUAL_START_STAGES, DUAL_START_MEMORY, DUAL_START_TRUST = 20, 10, 0.5
"""On a busy shop, an unfinished dual start costs the ascent minutes."""
DUAL_START_OPTIONS = 8
"""Each stage looks at only so many of a job's machines; it seldom wants another."""
ASCENT_STEPS = 100
"""In one stage: enough to pay for the sweeps of the whole network that end it."""
ASCENT_FIRST_STEP = 0.002
"""For each job. A longer step wastes stages on shrinking."""
CORE_SLACKS, CORE_SHRINK = (0.3, 0.04), 0.75
"""The core's first and narrowest slack. It narrows as prices settle, and widens when it has misled."""
CORE_WORK = 150_000
"""A network this cheap to sweep needs no core."""
LARGEST_CORE_WORK = 3_000_000
"""A first core is narrowed to about this, so that a stage takes a second or so."""
TRUST = (0.5, 4.0)
"""How far prices may move in a stage, in slacks: at first, and once the core has kept its word."""
BACKTRACKS = 5
"""How often the step of a stage that misled may be halved."""
MEMORIES = (10.0, 100.0)
"""Subgradients in the running mean, at first and at last: few move fast, many end precisely."""
ROUGH_RISE, FINE_RISE = 2e-4, 5e-6
"""For each job, the gain of three stages below which columns take over, and below which the ascent is done."""
COARSE_STEPS_PER_JOB, COARSE_RISE = 14, 1e-3
"""The fewest steps in a job's length on the coarse grid, and the gain of a stage below which that grid is left."""
FINE_SLACK = 0.12
"""The widest core with which the ascent leaves the coarse grid."""
NARROWING_GAP = 1.5
"""A wider gap rules out too little to pay for the sweep."""
STRETCHES_PER_JOB = 10
"""Surcharges within one job's length. More add variables and hardly any bound."""
KNOTS_PER_JOB, MOST_KNOTS = 2, 100_000
"""The same for the prices of a link, and in all."""
TYPICAL_LOAD = 0.6
"""A job's power, as a share of its machine's highest."""
SURCHARGE_PACE, ENTRY_PACE, LINK_PACE = 1.0, 0.04, 0.1
"""How readily these multipliers move, beside job prices."""
MOST_SETUP_ARCS, STEPS_PER_ARC = 300_000, 20
"""For one kind, where so many steps of a state cost as much as an arc. Beyond, the bound merges its families."""
REGRETS_PER_JOB, MOST_REGRETS, HOPELESS = 4, 20_000_000, 1e6
"""The table of reduced costs: its entries within a job's length and in all, and what it says of a barred start."""

RENTS_FROM_JOINTS = 15_000_000
"""With fewer, the ascent finds its prices sooner without rents."""
FEWEST_SWEEPS = 100
"""With time for fewer, the ascent gains next to nothing on the rents' prices."""
SLACKS_AFTER_RENTS, RESERVE_SLACKS = (0.015, 0.015), 4
"""Prices from rents are nearly settled, so their cores start narrow. The reserve is so many times wider."""
RENT_TEMPERATURES, RENT_STAGES = (0.2, 0.001), 11
"""The smoothing at first and at last. Each stage about halves it, so that its start is close to its end."""
RENT_SAMPLES = 8
"""The last stage is repeated on fresh samples, and the mean of the rents is free of most of their noise."""
RENTS_PER_JOB = 6
"""Within one job's length."""
PLACEMENTS_PER_JOB, JOINTS_PER_PLACEMENT = 100, 100
"""The size of the sample, and how many starts are looked at for each that is drawn."""
DRAWING_HEAT = 3.0
"""The sample is drawn this much hotter than it is used, so that it still holds once the rents have moved."""
HOPELESS_HEAT, HOPELESS_REGRET = 3, 0.02
"""An option is forgotten once it loses so many temperatures, and this much more, against its job's best."""
RENT_CLIMB = (30, 10, 3.0, 50.0)
"""The `Sinkhorn` of one stage. Its leash holds the rents near their start, where the sample was drawn."""
