"""Column generation, and closing its gap."""

MOST_COPIES_PER_JOB = 2
"""With more, labels drown in counts, while the flow program is small."""
MOST_JOBS_PER_MACHINE, MOST_MASTER_ROWS = 30, 600
"""Beyond these, pricing or the master gains nothing in minutes, and the search needs the time."""
BOX_RADIUS = 0.005
"""How far a job price may move in one step."""
PULL, PULL_DECAY, LEAST_PULL = 0.1, 0.15, 0.01
"""What a price must gain to move at all. Prices that wander weaken the relaxed paths, and labels then multiply."""
FIRST_COLUMNS_PER_JOB, COLUMNS_PER_KIND = 3, 30
"""The master is far cheaper than pricing, so it takes plenty."""
ROOT_REST = 0.5
"""Once pricing is exact, the search rests for this share of the time limit. The root is often a plan."""
FIRST_BEAM, QUICK_BEAM, WIDEST_BEAM, BEAM_GROWTH = 256, 1 << 12, 1 << 20, 16
"""Labels kept at each vertex. Past the quick beam, passes are dear enough to polish prices and plan first."""
GLANCE, GLANCE_SHARE = 64, 0.7
"""Where labels take this share of pricing, a beam so many times narrower goes first, in case it finds a column."""
DOUBT = 0.5
"""A step whose gain is less certain than this share waits for a wider beam."""
DISCOUNT_STEPS, DISCOUNT_SHARE = (10, 200), 0.1
"""Discounts get this share of the work that the step after them took last time, within these bounds."""
GRAPH_STEPS, GRAPH_SHARE = 40, 0.5
"""On the graph they get more, since each step is cheap and prunes it."""
LEAST_GRAPH_REACH = 0.01
"""A graph grows steeply with its reach above the relaxed path, so it starts at twice what was last needed, or this."""
FIRST_GRAPH_ARCS, MOST_GRAPH_ARCS = 1 << 16, 1 << 22
"""For one worker; the most take 130 MB."""
LOOKAHEAD_BEAM, MOST_LOSSES = 16, 1 << 25
"""A narrower beam costs less than its lookahead would. The most losses take 64 MB."""
FIRST_LABELS, MOST_LABELS = 1 << 12, 1 << 25
"""The most are shared among the workers, and take up to 3 GB. Two dozen jobs a machine can need half of them."""
LABEL_WORK = 100_000_000
"""Between two looks at the clock."""

FIRST_REACH = 1e-3
"""Columns are listed up to this regret first, since their number grows steeply with it."""
ROOT_COLUMNS, NODE_COLUMNS, POOL_COLUMNS = (1000, 4000, 16000), 1000, 2000
"""Sizes of set partitioning that SCIP handles in about a second, or at the root in a few."""
LISTING_BEAM_PER_COLUMN = 2
HOPEFUL_REACHES = 2.5
"""A gap of more reaches than this will not be listed by the next size either, and goes to branching."""
STRONG_SPLITS = 16
"""So many splits are tried on the master, which takes about as long as pricing a node."""
DIVE_NODES, DIVE_EVERY = 12, 12
"""A dive's nodes, which are several times cheaper than the tree's, and the tree's nodes between two dives."""
PARTITION_NODES = 1000
