"""The installed distributions that offer plugins. Listing them imports none."""

import functools
import importlib.metadata

#: The environment variable with names to leave out, separated by commas.
WITHOUT = "UNSPIN_WITHOUT"


@functools.cache
def entry_points() -> importlib.metadata.EntryPoints:
    return importlib.metadata.entry_points(group="unspin")
