"""Results and measurements as zarr groups, written whole or not at all."""
