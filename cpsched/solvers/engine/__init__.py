"""The default solver: Lagrangian relaxation, branch and price, and local search. docs/engine.md explains it."""
