"""A few discrete components, by least squares."""
