"""Series of measurements, inverted in chunks."""
