import re
from pathlib import Path

import numpy as np

from unspin.sdk import Array, Axis, Hints, InputError, Measurement, to_si

from ._arrays import load_npz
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
            return _measurement(arrays, hints)
        return self.from_variables(arrays, hints)


def _measurement(arrays: dict[str, Array], hints: Hints) -> Measurement:
    count = sum(bool(re.fullmatch(r"axis\d+", name)) for name in arrays)
    kernels = [str(name) for name in np.ravel(arrays.pop("kernels", []))]
    kernels = list(hints.kernels) if len(hints.kernels) == count else kernels
    units = [str(unit) for unit in np.ravel(arrays.pop("units", []))]
    axes = []
    for k in range(count):
        if f"axis{k}" not in arrays:
            raise InputError(f"It has no axis{k}. Number the axes from 0, without a gap.")
        kernel = (kernels[k] or None) if k < len(kernels) else None
        unit = units[k] if k < len(units) else "s/m²" if kernel == "diffusion" else "s"
        scale = to_si(hints.time_unit, "s") if hints.time_unit and unit == "s" else 1.0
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
        arrays={name: a for name, a in arrays.items() if a.dtype.kind in "biufc"},
    )
