"""Simulated annealing over explicit starts, under every rule. It reads the forms, and none of the proof's tables."""
