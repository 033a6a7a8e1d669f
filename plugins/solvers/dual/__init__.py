"""Solvers that run Newton's method on the dual."""
