"""Summaries as labelled lines and tables, for the terminal and the report."""
