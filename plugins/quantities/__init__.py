"""Numbers that follow from a distribution."""
