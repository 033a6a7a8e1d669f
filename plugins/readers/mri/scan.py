import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Array, Axis, Hints, InputError, Measurement, load_measurement, option

from ..arrays._array_files import load_arrays, pick
from ._imaging import ScanReader, cartesian_axes, field_arrays
from ._order import NAMES, Order, guess_order

_SIGNALS, _FIELDS = ("kspace", "signal"), ("field", "b0", "B0")
_KEPT = ["dwell", "fov", "frequency", "gain", "mask", "pixels", "sensitivity", "t2", "truth"]
_KEPT += ["regularization", "noise_scans", "orientation", "reference"]


class Scan(ScanReader):
    """An MRI scan in .npz, .npy, .mat or zarr: centred k-space, or a rotating field's signals."""

    name = "scan"

    variable: str | None = option(None, "the signal's name, in a file of several arrays")
    dims: tuple[str, ...] = option(
        (), "the array's dimensions in order; unset, they are judged from the data", choices=NAMES
    )
    encoding: str | None = option(
        None,
        "k-space whose third dimension is slices (2d) or is encoded (3d), or a row for each angle",
        choices=("2d", "3d", "rotating"),
    )
    angle_step: float | None = option(None, "the field's turn from one row to the next", unit="°")

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        is_store = any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))
        if hints.imaging:
            return float(is_store or path.suffix.lower() in (".npz", ".npy", ".mat"))
        try:
            with zipfile.ZipFile(path) as archive:
                return 0.9 * bool({"kspace.npy", "angles.npy"} & set(archive.namelist()))
        except (OSError, zipfile.BadZipFile, ValueError, NotImplementedError):
            return 0.0

    def read_scan(self, path: Path) -> Measurement:
        if _is_ours(path):
            stored = load_measurement(path)
            if stored.model == "separable":
                raise InputError("It holds no MRI scan. Use `unspin invert`.")
            return stored
        arrays = load_arrays(path)
        is_decay = "axis0" in arrays and str(arrays.get("model", "separable")) == "separable"
        if is_decay and not self.encoding:
            raise InputError(
                "It holds a decay with its axes, and no MRI scan. Use `unspin invert`."
            )
        try:
            return self._measurement(arrays)
        except (ValueError, TypeError) as error:
            raise InputError(str(error)) from None

    def _measurement(self, arrays: dict[str, Array]) -> Measurement:
        kept = {name: arrays.pop(name) for name in _KEPT if name in arrays}
        for name, values in kept.items():
            if values.dtype.kind == "U":
                raise InputError(f"Its '{name}' is text. Save it as numbers, in SI units.")
        described: dict[str, Any] = {"arrays": kept | self._own_field(arrays)}
        described["variance"] = arrays.pop("variance", None)
        if "noise" in arrays and arrays["noise"].size == 1:
            described["noise"] = float(arrays.pop("noise").item())
        usual = next((name for name in _SIGNALS if name in arrays), None)
        signal = arrays[pick(arrays, self.variable or usual, "scan", "`reader.variable`")]
        stated = str(np.squeeze(arrays.get("encoding", arrays.get("model", "")))).lower()
        encoding = self.encoding or (stated if stated in ("2d", "3d", "rotating") else None)
        if encoding == "rotating" or (not encoding and (self.angle_step or "angles" in arrays)):
            signal = signal.squeeze()
            axes = self._rotating_axes(signal, arrays, kept.get("dwell"))
            return Measurement(signal, axes, model="rotating", **described)
        if "dims" in arrays and not self.dims:
            names = tuple(
                ",".join(np.ravel(arrays["dims"]).astype(str)).replace(" ", "").split(",")
            )
        else:
            names = self.dims
        names, notes = (names, ()) if names else guess_order(signal, encoding)
        order = Order(names, signal.shape)
        if encoding and order.encoding not in (None, encoding):
            raise InputError(f"`dims` and the encoding, {encoding}, disagree. Give one of them.")
        # Arrays that are laid out like the signal are reordered with it.
        for name in ("sensitivity", "mask"):
            if name in kept and order.covers(kept[name]):
                values = order.applied(kept[name])
                described["arrays"][name] = values if name != "mask" else order.image_of(values)
        if described["variance"] is not None and order.covers(described["variance"]):
            described["variance"] = order.applied(described["variance"])
        signal = order.applied(signal)
        series = int("repeat" in order.kept)
        axes = cartesian_axes(
            signal.shape[series:], 3 if order.encoding == "3d" else 2, "coil" in order.kept
        )
        metadata = {"series_name": "repeat"} if series else {}
        return Measurement(
            signal, axes, model="cartesian", notes=notes, metadata=metadata, **described
        )

    def _own_field(self, arrays: dict[str, Array]) -> dict[str, Array]:
        """The field map that the scan's file holds, unless another is named."""
        names = (self.field_variable, "field_hz", *_FIELDS)
        found = {name: arrays.pop(name) for name in names if name and name in arrays}
        if self.field or not found:
            return {}
        name, values = next(iter(found.items()))
        step = arrays.get("field_step")
        if "field_extent" in arrays:
            step = np.ravel(arrays["field_extent"]) / np.squeeze(values).shape
        unit = "Hz" if name == "field_hz" else arrays.get("field_unit")
        return field_arrays(*self.field_of(values, unit, step))

    def _rotating_axes(
        self, signal: Array, arrays: dict[str, Array], dwell: Array | None
    ) -> tuple[Axis, ...]:
        if signal.ndim != 2:
            raise InputError(f"The signal has shape {signal.shape}. Give a row for each angle.")
        angles, times = arrays.get("angles", arrays.get("axis0")), arrays.get("times")
        times = arrays.get("axis1") if times is None else times
        if self.angle_step:
            angles = np.radians(self.angle_step) * np.arange(len(signal))
        if times is None and (step := self.dwell or dwell) is not None:
            times = np.squeeze(step) * np.arange(signal.shape[1])
        if angles is None or times is None:
            lacking, flag = (
                ("angles", "`angle_step=5`") if angles is None else ("times", "`dwell=5us`")
            )
            raise InputError(f"It holds no `{lacking}`. Give them as in {flag}.")
        axes = Axis(angles, unit="rad"), Axis(times)
        if not self.angle_step and np.ptp(axes[0].values) > 4 * np.pi:
            raise InputError("Its angles span more than two turns. Save radians, not degrees.")
        return axes


def _is_ours(path: Path) -> bool:
    try:
        return "unspin" in json.loads((path / "zarr.json").read_bytes())["attributes"]
    except (OSError, ValueError, KeyError, TypeError):
        return False
