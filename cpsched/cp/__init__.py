"""The interval model on CP-SAT, and fix-and-relax on top of it."""
