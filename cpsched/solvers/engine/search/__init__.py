"""The search for plans: simulated annealing and a diving heuristic."""
