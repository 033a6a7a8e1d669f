import zipfile
from pathlib import Path

import numpy as np

from unspin.sdk import Axis, Hints, InputError, Measurement, Reader, to_si


class Npz(Reader):
    """NumPy archive with `signal`, `axis0`, `axis1`, … in SI units."""

    name = "npz"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return 0.8 if path.suffix.lower() == ".npz" else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        try:
            with np.load(path, allow_pickle=False) as archive:
                arrays = dict(archive)
        except (ValueError, EOFError, TypeError, zipfile.BadZipFile) as error:
            raise InputError(
                f"This is no readable .npz ({error}). Save it with numpy.savez."
            ) from None
        if "signal" not in arrays or "axis0" not in arrays:
            raise InputError(
                f"It holds {', '.join(arrays) or 'nothing'}. Name the arrays signal, axis0, …"
            )
        count = next(k for k in range(len(arrays)) if f"axis{k}" not in arrays)
        kernels = [str(name) for name in np.ravel(arrays.pop("kernels", []))]
        units = [str(unit) for unit in np.ravel(arrays.pop("units", []))]
        axes = []
        for k in range(count):
            kernel = (kernels[k] or None) if k < len(kernels) else None
            meant = hints.kernels[k] if k < len(hints.kernels) else kernel
            unit = units[k] if k < len(units) else "s/m²" if meant == "diffusion" else "s"
            scale = to_si(hints.time_unit, "s") if hints.time_unit and unit == "s" else 1.0
            values = Axis(arrays.pop(f"axis{k}")).values * scale
            axes.append(Axis(values, kernel, unit=unit, grid=arrays.pop(f"grid{k}", None)))
        noise = arrays.pop("noise", None)
        return Measurement(
            arrays.pop("signal"),
            tuple(axes),
            noise=None if noise is None else float(noise),
            variance=arrays.pop("variance", None),
            model=str(arrays.pop("model", "separable")),
            arrays={name: a for name, a in arrays.items() if a.dtype.kind in "biufc"},
        )
