import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Array, Axis, Hints, InputError, Measurement, to_si

from .._axes import unit_not_used
from .._buffer import without_unused_end
from .._files import check_count
from .._headings import parse_unit
from .._numpy_files import load_npz
from ._lazy import lazy_member
from ._variables import VariableReader


class Npz(VariableReader):
    """NumPy archive with `signal`, `axis0`, `axis1`, … in SI units, or with arrays of any name."""

    name = "npz"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return 0.8 if path.suffix.lower() == ".npz" else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        arrays = load_npz(path)
        if {"signal", "axis0"} <= set(arrays) and not (self.signal or self.axes or hints.axes):
            read = from_named(arrays, hints)
            return read if read.series_shape else without_unused_end(read)
        return self.from_variables(arrays, hints)

    def read_lazily(self, path: Path, hints: Hints) -> tuple[Measurement, Any] | None:
        signal = None if self.signal or self.axes or hints.axes else lazy_member(path, "signal")
        return lazily_from_named(signal, load_npz(path, but="signal"), hints) if signal else None


def lazily_from_named(
    signal: Any, arrays: dict[str, Array], hints: Hints
) -> tuple[Measurement, Any] | None:
    """None for a series whose items each have a variance of their own."""
    count = sum(bool(re.fullmatch(r"axis\d+", name)) for name in arrays)
    if not 0 < count < len(signal.shape) or np.ndim(arrays.get("variance", 1.0)) > count:
        return None
    shape = [arrays.get(f"axis{k}", np.ones(1)).size for k in range(count)]
    check_count(math.prod(shape), "values an item")
    return from_named({**arrays, "signal": np.zeros(shape)}, hints), signal


def from_named(arrays: dict[str, Array], hints: Hints) -> Measurement:
    count = sum(bool(re.fullmatch(r"axis\d+", name)) for name in arrays)
    kernels = [str(name) for name in np.ravel(arrays.pop("kernels", []))]
    kernels = list(hints.kernels) if len(hints.kernels) == count else kernels
    units = [str(unit) for unit in np.ravel(arrays.pop("units", []))]
    axes, unused = [], False
    for k in range(count):
        if f"axis{k}" not in arrays:
            raise InputError(f"It has no axis{k}. Number the axes from 0, without a gap.")
        kernel = (kernels[k] or None) if k < len(kernels) else None
        if k < len(units) and units[k]:
            unit, scale = units[k], 1.0
            unused = unused or bool(
                hints.time_unit and parse_unit(unit) != parse_unit(hints.time_unit)
            )
        elif kernel == "diffusion":
            unit, scale = "s/m²", 1.0
        else:
            unit, scale = "s", to_si(hints.time_unit or "s", "s")
        values = Axis(arrays.pop(f"axis{k}")).values * scale
        axes.append(Axis(values, kernel, unit=unit, grid=arrays.pop(f"grid{k}", None)))
    noise = arrays.pop("noise", None)
    if noise is not None and (noise.size != 1 or noise.dtype.kind not in "iuf"):
        raise InputError("Its `noise` is not one number. Give a value a point as `variance`.")
    return Measurement(
        arrays.pop("signal"),
        tuple(axes),
        noise=None if noise is None else float(noise.item()),
        variance=arrays.pop("variance", None),
        model=str(arrays.pop("model", "separable")),
        metadata=_metadata(arrays.get("metadata")),
        warnings=(unit_not_used(hints),) * unused,
        arrays={name: a for name, a in arrays.items() if a.dtype.kind in "biufc"},
    )


def _metadata(text: Array | None) -> dict[str, Any]:
    """What `convert` stored as JSON; another program's `metadata` is left alone."""
    try:
        found = json.loads(str(text))
    except (ValueError, RecursionError):
        return {}
    return (
        found["unspin"] if isinstance(found, dict) and isinstance(found.get("unspin"), dict) else {}
    )
