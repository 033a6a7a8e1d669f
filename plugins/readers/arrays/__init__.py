"""Readers of NumPy, MATLAB, NIfTI and zarr arrays."""
