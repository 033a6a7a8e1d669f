"""The versions of the code that made a result."""

from collections.abc import Iterable

import numpy as np
import pylops
import scipy

from .._base.version import __version__
from .plugin import Plugin
from .registry import Registry


def versions(registry: Registry, plugins: Iterable[Plugin]) -> dict[str, dict[str, str]]:
    packages = {module.__name__: module.__version__ for module in (np, scipy, pylops)}
    entries = [registry.entry(plugin) for plugin in plugins]
    return {
        "packages": {"unspin": __version__, **packages},
        "plugins": {
            f"{entry.plugin.kind} {entry.plugin.name}": f"{entry.origin} {entry.version}".strip()
            for entry in entries
        },
    }
