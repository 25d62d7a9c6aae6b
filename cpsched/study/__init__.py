"""Work made of several solves: the generator, comparisons, benchmarks, savings and the trade-off curve."""
