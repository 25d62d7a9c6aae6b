"""The search."""

HOT, COLD = 0.08, 0.0015
"""A cooling's first and last temperature. Hotter scrambles the choice of machines; colder accepts nothing."""
GUIDED_HOT = 0.03
"""The first temperature where rents say where jobs belong."""
FIRST_COOLING_WORK = 2e5
"""For each job: a decent plan within the first second."""
COOLING_GROWTH = 3.0
"""The last cooling then gets most of the time, however much there is."""
LONGEST_COOLING_WORK = 2e6
"""Times jobs squared. A small instance gains more from restarts than from slower cooling."""
COOLING_SHARE = 0.98
"""Of the time left, so that the last cooling ends before the limit."""
ROUNDS_PER_COOLING = 10
ROUND_WORK, ROUND_WORK_PER_JOB = 2e7, 5e4
"""Long enough to hide the cost of cutting lanes, short enough to stop at once."""
LANE_JOBS = 11
"""Shorter lanes make moves cheaper, but leave jobs less room to shift."""
SPARE_SLOTS = 6
"""How many jobs a lane may gain in one round."""
TABLE_ENTRIES = 16_000_000
"""The timing tables of one worker: 128 MB."""
STRINGS, STRING_JOBS = 3, 2
"""The most strings that a move removes, and the most jobs in each. Larger moves are seldom accepted."""
FORCING = 0.75
"""How often a job is sent to the lane that was cleared for it, rather than back to where it fits best."""
EXTRA_LANES = 2
"""Untouched lanes that a loose job also tries."""
CYCLING = 0.8
"""Where rents are known, the share of the work that goes to cyclic exchanges."""
CYCLE_STRINGS, CYCLE_TRIES = 4, 12
"""The most strings in a cycle, and the places that are tried before it is given up."""
CYCLE_DEEPENING, CYCLE_PAIRING = 0.5, 0.3
"""How often a cycle that does not close is lengthened, and how often a string has two jobs."""
CYCLE_STIFFNESS = 0.05
"""What a misfit of one job's length is taken to cost."""
CYCLE_OPTIMISM = 0.02
"""Timing a cycle exactly tends to save this much on its estimate."""
STRIDE = 3.0
"""Idle time moves in strides of this × temperature × job length: finer timing is lost in the heat."""
SOFTNESS = (0.001, 0.05)
"""Reduced costs at which candidates fade. Long horizons want it sharp and short ones soft, so rounds vary."""
PENALTY_GROWTH, TOLL = 0.3, 0.3
"""While jobs are left over: the rise in their penalty each round, and the charge on busy time that makes room."""
ELITE_FROM, ELITE_PLANS = 0.3, 200
"""Plans from this far into a cooling are worth keeping as columns; so many wait to be collected."""
SPLIT_COPIES = 300
"""From this size on, workers share one plan instead of searching on their own."""
RESTING_WORK, RESTING_SHARE = 3e7, 0.3
"""After so much fruitless work for each job, the search takes only this share of what the proof gets."""
STAGNATION_WORK = 2e8
"""After so much fruitless work for each job, the search has plainly stopped improving."""
PUBLISH_SECONDS_PER_JOB = 5e-4
"""Between two visits to the checker, which then takes a few percent of the time."""
