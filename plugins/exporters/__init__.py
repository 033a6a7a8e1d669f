"""Formats to export."""
