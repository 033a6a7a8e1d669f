"""Readers of MRI scans and field maps."""
