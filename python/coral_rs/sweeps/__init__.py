"""A grid of variants of one case, run with common random numbers."""
