import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Hints, InputError, Measurement

from .._files import MAX_LAZY_VALUES, Remarks, check_count
from ._lazy import on_given_axes
from ._variables import ArrayReader
from ._zarr_arrays import Unpacked, open_arrays
from .npz import from_named, lazily_from_named

_MARKS = ("zarr.json", ".zarray", ".zgroup")
_DESCRIBING = re.compile(r"(axis|grid)\d+|kernels|units|noise|variance|series_values")
# Other arrays are passed on to models, unless they are so large that they must be other data.
_MOST_VALUES_PASSED_ON = 2**22


class ZarrArray(ArrayReader):
    """zarr group with `signal`, `axis0`, … in SI units, or a zarr array with `--axis` files."""

    name = "zarr-array"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return 0.6 if not hints.imaging and any((path / mark).is_file() for mark in _MARKS) else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        signal, arrays = _opened(path, hints)
        try:
            values = signal.whole()
        except InputError:
            raise
        except (ValueError, RuntimeError) as error:
            raise InputError(f"It is damaged ({error}). Copy it again from its source.") from None
        if hints.axes:
            return self.from_array(values, hints, Remarks()).changed(warning=signal.gaps())
        return from_named({**arrays, "signal": values}, hints).changed(warning=signal.gaps())

    def read_lazily(self, path: Path, hints: Hints) -> tuple[Measurement, Any] | None:
        signal, arrays = _opened(path, hints)
        check_count(math.prod(signal.shape), "values", MAX_LAZY_VALUES)
        gaps = signal.gaps()
        if hints.axes:
            found = on_given_axes(self, signal, hints)
        else:
            found = lazily_from_named(signal, arrays, hints)
        return found and (found[0].changed(warning=gaps), signal)


def _is_wanted(name: str, array: Unpacked) -> bool:
    is_small = array.dtype.kind in "biufc" and math.prod(array.shape) <= _MOST_VALUES_PASSED_ON
    return bool(_DESCRIBING.fullmatch(name)) or (is_small and name not in ("signal", "model"))


def _opened(path: Path, hints: Hints) -> tuple[Unpacked, dict[str, Any]]:
    """The signal, unread, and the arrays or attributes that describe it."""
    try:
        stored, attributes = open_arrays(path, "signal")
        if "signal" not in stored or stored["signal"].dtype.kind not in "iufc":
            raise InputError(
                f"It holds {', '.join(sorted(stored)) or 'no array'}, and no numbers named "
                f"`signal`. Name the array itself, as in {path / 'NAME'}, and give its times with "
                "`axis_files`."
            )
        # xarray names an axis for its dimension.
        last = "".join(map(str, stored["signal"].dimension_names[-1:]))
        if "axis0" not in {*stored, *attributes} and last in stored and stored[last].unit:
            stored["axis0"] = stored[last]
        arrays = {n: np.asarray(v) for n, v in attributes.items() if _DESCRIBING.fullmatch(n)}
        arrays |= {n: array.whole() for n, array in stored.items() if _is_wanted(n, array)}
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, RuntimeError) as error:
        raise InputError(f"This is no readable zarr store ({error}). Copy it again.") from None
    if "axis0" not in arrays and not hints.axes:
        raise InputError(
            "It holds no times. Store them as `axis0`, or give a file with `axis_files`."
        )
    names = (f"axis{k}" for k in range(len(stored["signal"].shape)))
    axes = [stored[name] for name in names if name in stored]
    if gaps := next(filter(None, (axis.gaps() for axis in axes)), ""):
        raise InputError(f"An axis is incomplete. {gaps}")
    if any(axis.unit for axis in axes):
        arrays["units"] = np.array([axis.unit for axis in axes])
    return stored["signal"], arrays
