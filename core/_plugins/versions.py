"""The versions of the code that made a result."""

import functools
import importlib.metadata
from collections.abc import Iterable

import numpy as np
import scipy

from .._base.version import __version__
from .plugin import Plugin
from .registry import Registry


def versions(registry: Registry, plugins: Iterable[Plugin]) -> dict[str, dict[str, str]]:
    packages = {module.__name__: module.__version__ for module in (np, scipy)}
    packages["pylops"] = _pylops_version()
    entries = [registry.entry(plugin) for plugin in plugins]
    return {
        "packages": {"unspin": __version__, **packages},
        "plugins": {
            f"{entry.plugin.kind} {entry.plugin.name}": f"{entry.origin} {entry.version}".strip()
            for entry in entries
        },
    }


@functools.cache
def _pylops_version() -> str:
    """From its metadata, which is much quicker to read than PyLops is to import."""
    try:
        return importlib.metadata.version("pylops")
    except importlib.metadata.PackageNotFoundError:
        return str(importlib.import_module("pylops").__version__)
