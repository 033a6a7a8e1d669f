"""From a solution to the figures and warnings that a scientist reads."""
