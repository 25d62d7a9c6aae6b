"""Dives."""

FEWEST_DIVED_COPIES = 60
"""Annealing settles a smaller plan at once."""
FEWEST_PRICE_CHANGES = 1.8
"""Within a typical job. Along a flat price all orders cost the same, and the mix never hardens."""
LONG_DIVE_COPIES, LONG_DIVE_REACHES = 1000, (0.015, 0.02)
"""From this size on the workers share one dive, on placements within one reach by rents and the other by paths."""
DIVED_JOINTS_PER_SECOND, MOST_DIVED_JOINTS = 300_000, 20_000_000
"""Of the time left, so that one dive and its polish fit; and among all workers, which takes up to 2 GB."""
DIVED_GAP = 0.3
"""A plan this close to the bound leaves a dive nothing to find."""
DIVE_REACHES, DIVED_JOINTS, REACH_GROWTH = (0.04, 0.32), 1_000_000, 2.8
"""The last jobs need far places. The reach doubles while the graph, which then grows by about so much, stays small."""
ACTIVE_REACH = 0.025
"""Of the arcs in the mix."""
SELECT_EVERY, DRIFT = 6, 0.03
"""The mix's arcs are selected again after so many rounds, or once a cell earns so much more or less."""
CELLS_PER_JOB = 4
"""Within its length. Three neighbours make a *place*, within which the job may still shift."""
DIVE_TEMPERATURE = 0.002
"""Hotter, and dear placements get decided. Colder, and the prices lag behind."""
DIVE_CLIMB = (6, 6, 1.5, 50.0)
"""The `Sinkhorn` of one round. On a longer leash, prices run to where the selected arcs no longer hold them."""
DIVE_NOISE = 0.0002
"""On each choice. It tells dives apart, and identical jobs and machines."""
REINFORCEMENT, REINFORCING_ROUNDS = (0.002, 0.016), 30
"""What a place earns for holding all of its job, at first and from so many rounds on."""
DECIDED, PUSHED_ENOUGH = 0.7, 0.85
"""Shares of a job in one place."""
PUSH, PUSH_LIMIT, PUSH_BACK = 0.012, 0.2, 1.2
"""A push grows by this in each round. At the limit it has failed, and so many times as much is taken back."""
PUSHED_SHARE, FEWEST_PUSHED = 0.1, 2
"""Of the undecided jobs. More pushes at once get in each other's way."""
DIVE_PATIENCE = 30
"""Rounds without a further decision. Pushing on only bends the plan out of shape."""
LEFT_OVER_LURE = 10.0
"""What a dive's plan would pay to leave one job fewer over."""
FIRST_DIVES = 5
"""So many go ahead of any other work of a search."""
DIVES_OF_TIME, POLISHES_OF_TIME = 2.5, 1.0
"""A dive begins with so many times the last one's seconds left, and ends once it has taken so much of what is left."""
DIVING_SHARES, LEADING_MARGIN = (0.25, 0.8), 0.1
"""Of the search's work: before and after a dive has missed the best plan by at most this share of the gap."""
POLISHING_TEMPERATURES, POLISHING_WORK = (0.003, 0.0006), 5e5
"""Hotter would melt what the dive has found. The work is for each job."""
