"""Solvers for images."""
