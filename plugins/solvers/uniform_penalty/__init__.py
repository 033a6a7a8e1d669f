"""Solvers that choose a weight for each bin."""
