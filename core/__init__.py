"""Invert NMR relaxation, diffusion and low-field MRI signals into distributions and images."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._analysis.fit import fit
    from ._api import invert, read
    from ._batch.api import batch, load
    from ._batch.series import Series
    from ._errors import InputError
    from ._measurement import Axis, Measurement
    from ._pipeline.spec import Pipeline
    from ._result import Result
    from ._simulations import simulate

__version__ = "0.1.0"
__all__ = [
    "Axis",
    "InputError",
    "Measurement",
    "Pipeline",
    "Result",
    "Series",
    "batch",
    "fit",
    "invert",
    "load",
    "read",
    "simulate",
]

# Imported on first use, so that `unspin --help` does not wait for NumPy and PyLops.
_HOMES = {
    "Axis": "_measurement",
    "InputError": "_errors",
    "Measurement": "_measurement",
    "Pipeline": "_pipeline.spec",
    "Result": "_result",
    "Series": "_batch.series",
    "batch": "_batch.api",
    "fit": "_analysis.fit",
    "invert": "_api",
    "load": "_batch.api",
    "read": "_api",
    "simulate": "_simulations",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    if name in ("numerics", "operators", "sdk", "testing"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module 'unspin' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
