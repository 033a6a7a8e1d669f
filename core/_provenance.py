"""What made a result: the versions of the code, and the checksum of the input."""

import hashlib
from collections.abc import Iterable

import numpy as np
import pylops
import scipy

from . import __version__
from ._kinds import Plugin
from ._measurement import Measurement
from ._registry import Registry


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


def checksum(measurement: Measurement) -> str:
    """SHA-256 of the signal and axes as read, so the same for any file that holds them."""
    digest = hashlib.sha256()
    for array in (measurement.signal, *(axis.values for axis in measurement.axes)):
        digest.update(repr(array.shape).encode())
        digest.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return f"sha256:{digest.hexdigest()}"
