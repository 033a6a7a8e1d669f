"""Solvers that work on the distribution itself."""
