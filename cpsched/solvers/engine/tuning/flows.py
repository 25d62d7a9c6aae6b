"""The flow program."""

FLOW_NODES, PLANT_FLOW_NODES = 100, 3000
"""SCIP's effort is limited by nodes, so that one worker repeats itself."""
FIRST_FLOW_REACH = 0.01
FLOW_GROWTH = 1.5
"""A network is skipped if the widest is at most so many times its size."""
FLOW_JOINTS, FLOW_JOINTS_PER_SECOND = (25_000, 2_000_000), 500
"""The size of program that SCIP gets somewhere with, by the time limit. With a larger one it only blocks a worker."""
COUPLED_FLOW_SHARE = 0.25
"""Rows that couple machines make a program that much harder."""
BRIEF_VARIABLES, BRIEF_SECONDS = 3000, 0.3
"""A program of this size is tried for so long in this process, as starting a child takes half that."""
PROGRAM_WORK_PER_ENTRY = 5e4
PROGRAM_SCALE = 1e3
"""Lifts the differences that matter well above SCIP's absolute tolerances."""
PLANT_DISCOUNT_STEPS, DISCOUNT_BOLDNESS = (5, 400), 0.1
"""Under every rule: the steps of the discounts, and the share of the shortfall that the first aims at."""
MOST_PRICED_JOBS, MOST_PRICED_ARCS = 15, 1_000_000
"""For each machine, and in all. Beyond these, labels under every rule gain nothing in minutes."""
