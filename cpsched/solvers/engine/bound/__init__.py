"""The Lagrangian bound, and reduced-cost fixing."""
