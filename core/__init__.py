"""Invert NMR relaxation, diffusion and low-field MRI signals into distributions and images."""

import importlib
from typing import TYPE_CHECKING, Any

from ._base.version import __version__ as __version__

if TYPE_CHECKING:
    from ._api.catalogue import catalogue
    from ._api.compare import Comparison, compare
    from ._api.diff import Difference, diff
    from ._api.files import convert, info, load, read
    from ._api.fit import Fit, FitSeries, fit
    from ._api.inversion import invert, problem
    from ._api.result import Pipeline, Result
    from ._api.series import Series, batch
    from ._api.session import Session
    from ._api.tables import tables
    from ._base.errors import InputError
    from ._data.measurement import Axis, Measurement
    from ._simulations import simulate

__all__ = [
    "Axis",
    "Comparison",
    "Difference",
    "Fit",
    "FitSeries",
    "InputError",
    "Measurement",
    "Pipeline",
    "Result",
    "Series",
    "Session",
    "batch",
    "catalogue",
    "compare",
    "convert",
    "diff",
    "fit",
    "info",
    "invert",
    "load",
    "problem",
    "read",
    "simulate",
    "tables",
]

# Imported on first use, so that `unspin --help` does not wait for NumPy and PyLops.
_HOMES = {
    "problem": "_api.inversion",
    "compare": "_api.compare",
    "Comparison": "_api.compare",
    "Axis": "_data.measurement",
    "diff": "_api.diff",
    "Difference": "_api.diff",
    "Fit": "_api.fit",
    "FitSeries": "_api.fit",
    "InputError": "_base.errors",
    "Measurement": "_data.measurement",
    "Pipeline": "_api.result",
    "Result": "_api.result",
    "Series": "_api.series",
    "Session": "_api.session",
    "batch": "_api.series",
    "catalogue": "_api.catalogue",
    "convert": "_api.files",
    "fit": "_api.fit",
    "info": "_api.files",
    "invert": "_api.inversion",
    "load": "_api.files",
    "read": "_api.files",
    "simulate": "_simulations",
    "tables": "_api.tables",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    if name in ("numerics", "operators", "sdk", "testing"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module 'unspin' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
