import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Hints, InputError, Measurement

from .._files import Remarks, check_count
from ._lazy import on_given_axes
from ._variables import ArrayReader
from .npz import from_named, lazily_from_named

_MARKS = ("zarr.json", ".zarray", ".zgroup")
_DESCRIBING = re.compile(r"(axis|grid)\d+|kernels|units|noise|variance|series_values")


class ZarrArray(ArrayReader):
    """zarr group with `signal`, `axis0`, … in SI units, or a zarr array with `--axis` files."""

    name = "zarr-array"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return 0.6 if not hints.imaging and any((path / mark).is_file() for mark in _MARKS) else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        signal, arrays = _opened(path, hints)
        check_count(math.prod(signal.shape), "values")
        try:
            values = signal[...]
        except (ValueError, RuntimeError) as error:
            raise InputError(f"It is damaged ({error}). Copy it again from its source.") from None
        if hints.axes:
            return self.from_array(values, hints, Remarks())
        return from_named({**arrays, "signal": values}, hints)

    def read_lazily(self, path: Path, hints: Hints) -> tuple[Measurement, Any] | None:
        signal, arrays = _opened(path, hints)
        if hints.axes:
            return on_given_axes(self, signal, hints)
        return lazily_from_named(signal, arrays, hints)


def _opened(path: Path, hints: Hints) -> tuple[Any, dict[str, Any]]:
    """The signal, unread, and the arrays or attributes that describe it."""
    import zarr

    try:
        node: Any = zarr.open(str(path), mode="r")
        stored = dict(node.arrays()) if isinstance(node, zarr.Group) else {"signal": node}
        found = {**node.attrs, **stored}
        arrays = {
            name: np.asarray(value[...] if name in stored else value)
            for name, value in found.items()
            if _DESCRIBING.fullmatch(name)
        }
    except (ValueError, TypeError, KeyError, RuntimeError) as error:
        raise InputError(f"This is no readable zarr store ({error}). Copy it again.") from None
    if "signal" not in stored or stored["signal"].dtype.kind not in "iufc":
        raise InputError(
            f"It holds {', '.join(sorted(stored)) or 'no array'}, and no numbers named `signal`. "
            f"Name the array itself, as in {path / 'NAME'}, and give its times with --axis."
        )
    if "axis0" not in arrays and not hints.axes:
        raise InputError("It holds no times. Store them as `axis0`, or give a file with --axis.")
    return stored["signal"], arrays
