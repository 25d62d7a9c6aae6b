"""Pricing on plain instances: the graph of one machine's schedules, and the discounts that prune it."""
