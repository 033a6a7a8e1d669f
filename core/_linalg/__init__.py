"""Compression, low-rank factors, Gram and banded solves, and preconditioned CG."""
