"""Finds which flaws the data show, and fits them together with the distribution."""
