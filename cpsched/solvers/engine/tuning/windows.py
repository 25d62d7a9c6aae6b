"""The search under every rule."""

WINDOW_TEMPERATURES, QUENCH_HEAT = (0.08, 0.006), 0.12
"""When hot and when cold: these moves are blinder than insertions. Below this heat, the temperature falls to 0."""
OPTIMISM = (0.02, 0.35)
"""The rise in reduced cost that a move may risk. Rounds vary, since the closer the bound, the less is worth timing."""
VIOLATIONS = {"cap": (0.5, 20.0), "setters": (1.0, 20.0), "links": (0.2, 10.0)}
"""What breaking a rule costs for one job's length, when hot and when cold."""
STRICT_HEAT, STRICTNESS_STEPS, STRICTEST = 0.3, (1.5, 0.9), 1e5
"""Below this heat, a rule's price changes by these factors after a round that broke it and one that kept it."""
PEAK_SHARES = (3.0, 0.05)
"""A demand charge is spread over this multiple of its time, when hot and when cold. Any steeper, and jobs freeze."""
BOOST_STEPS = (1.05, 0.985)
"""A step's weight changes by these factors after a round with too high a load there, and after one without."""
RUGGED_TEMPERATURES = (0.25, 0.01)
"""Peaks, caps and penalties put higher walls between good plans than prices do."""
LEVELLING_PATIENCE = 5.0
"""Under a peak or a cap, coolings may be so many times longer, and so may the wait for a better plan."""
LEVELLING_REHEATING = 0.5
"""A full heat melts a level load, and few coolings find one as good again."""
LEVELLING_ROUND_WORK = 3e6
"""The weights on the load need many rounds to settle."""
WINDOW_STEPS = 200_000
"""Room for one window's gaps."""
RIVALRY = 0.25
"""How often a job that shares the load also lifts or retimes one on another machine."""
