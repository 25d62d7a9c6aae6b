"""Closing the gap that the Lagrangian bound leaves: branch and price, and a time-indexed flow MIP."""
