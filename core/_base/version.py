"""The version of unspin."""

__version__ = "0.1.0"
