import json
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Array, Axis, Hints, InputError, Measurement, load_measurement, option

from ...models._trajectory import coordinates, in_cycles
from .._files import SIGNED
from ..arrays._array_files import load_arrays, pick
from ..arrays.npz import from_named
from ._guess import guess_order
from ._imaging import ScanReader, cartesian_axes, field_arrays, shot_axes
from ._order import NAMES, Order, coordinates_last

_SIGNALS, _FIELDS = ("kspace", "signal"), ("field", "b0", "B0")
_KEPT = ["dwell", "fov", "frequency", "gain", "mask", "pixels", "sensitivity", "t2", "truth"]
_KEPT += ["regularization", "noise_scans", "orientation", "reference", "trajectory", "echo_times"]
_DESCRIBING = ("field_step", "field_extent", "field_unit", "dims", "encoding", "model")


class Scan(ScanReader):
    """An MRI scan in .npz, .npy, .mat or zarr: k-space, or a rotating field's signals."""

    name = "scan"

    variable: str | None = option(None, "the signal's name, in a file of several arrays")
    dims: tuple[str, ...] = option(
        (), "the array's dimensions in order; unset, they are judged from the data", choices=NAMES
    )
    angle_step: float | None = option(None, "the field's turn from one row to the next", unit="°")

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        is_store = any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))
        if hints.imaging:
            return SIGNED * (is_store or path.suffix.lower() in (".npz", ".npy", ".mat"))
        try:
            with zipfile.ZipFile(path) as archive:
                return 0.9 * bool({"kspace.npy", "angles.npy"} & set(archive.namelist()))
        except (OSError, zipfile.BadZipFile, ValueError, NotImplementedError):
            return 0.0

    def arrays_in(self, path: Path) -> dict[str, Array]:
        return load_arrays(path)

    def read_scan(self, path: Path) -> Measurement:
        if _is_ours(path):
            stored = load_measurement(path)
            if stored.model == "separable":
                raise InputError("It holds no MRI scan. Use `unspin invert`.")
            if self.trajectory:
                raise InputError("A store keeps its own trajectory. Give the original file.")
            return stored
        arrays = self.arrays_in(path)
        is_decay = "axis0" in arrays and str(arrays.get("model", "separable")) == "separable"
        if is_decay and not self.encoding:
            raise InputError(
                "It holds a decay with its axes, and no MRI scan. Use `unspin invert`."
            )
        # `unspin convert` has named the dimensions, and the trajectory's unit.
        is_converted = "units" in arrays and "cartesian" in str(arrays.get("model"))
        if is_converted and "signal" in arrays and not (self.dims or self.trajectory):
            converted = from_named(dict(arrays), Hints())
            if converted.model != "cartesian" or converted.signal.ndim > 2 or converted.metadata:
                return converted
        try:
            return self._measurement(arrays)
        except (ValueError, TypeError) as error:
            raise InputError(str(error)) from None

    def _measurement(self, arrays: dict[str, Array]) -> Measurement:
        kept = {name: arrays.pop(name) for name in _KEPT if name in arrays}
        for name, values in kept.items():
            if values.dtype.kind == "U":
                raise InputError(f"Its '{name}' is text. Save it as numbers, in SI units.")
        kept |= self._own_field(arrays)
        described: dict[str, Any] = {"arrays": kept, "variance": arrays.pop("variance", None)}
        if "noise" in arrays and arrays["noise"].size == 1:
            described["noise"] = float(arrays.pop("noise").item())
        usual = self.variable or next((name for name in _SIGNALS if name in arrays), "")
        if usual not in arrays or arrays[usual].squeeze().ndim != 1:
            usual = pick(arrays, usual or None, "scan", "`reader.variable`")
        signal = arrays.pop(usual)
        own = str(np.squeeze(arrays.get("encoding", arrays.get("model", "")))).lower()
        encoding = self.encoding or (own if own in ("2d", "3d", "rotating") else None)
        # What is not known here may be known to another's model.
        others = {name: a for name, a in arrays.items() if name not in (*_DESCRIBING, *_SIGNALS)}
        texts = {name: a.tolist() for name, a in others.items() if a.dtype.kind == "U"}
        kept |= {name: a for name, a in others.items() if name not in texts}
        stated = {"encoding": encoding, "trajectory_unit": texts.pop("trajectory_unit", None)}
        described["metadata"] = {k: v for k, v in (stated | {"texts": texts}).items() if v}
        has_angles = self.angle_step or "angles" in arrays
        has_trajectory = self.trajectory or "trajectory" in kept
        if encoding == "rotating" or (has_angles and not encoding and not has_trajectory):
            signal = signal.squeeze()
            axes = self._rotating_axes(signal, arrays, kept.get("dwell"))
            return Measurement(signal, axes, model="rotating", **described)
        if self.trajectory:
            kept["trajectory"], unit = self.given_trajectory()
            described["metadata"] |= {"trajectory_unit": unit} if unit else {}
        names = self.dims
        if "dims" in arrays and not names:
            text = ",".join(np.ravel(arrays["dims"]).astype(str))
            names = tuple(text.replace(" ", "").split(","))
        return self._kspace(signal, names, encoding, described)

    def _kspace(
        self, signal: Array, names: tuple[str, ...], encoding: str | None, described: dict[str, Any]
    ) -> Measurement:
        kept, notes = described["arrays"], tuple[str, ...]()
        k = kept.get("trajectory")
        if k is not None:
            k = kept["trajectory"] = coordinates_last(k)
        if not names:
            unit = self.trajectory_unit or described["metadata"].get("trajectory_unit")
            echoes, cycles = np.size(kept.get("echo_times", 0)), partial(self._cycles, kept, unit)
            names, notes = guess_order(signal, encoding, echoes, k, cycles)
        order = Order(names, signal.shape, has_trajectory=k is not None or len(names) == 1)
        if encoding and order.encoding not in (None, encoding):
            raise InputError(f"`dims` and the encoding, {encoding}, disagree. Give one of them.")
        # Arrays that are laid out like the signal are reordered with it.
        for name in ("mask", *(["sensitivity"] if k is None else [])):
            if name in kept and order.covers(kept[name]):
                values = order.applied(kept[name])
                kept[name] = values if name != "mask" else order.image_of(values)
        if described["variance"] is not None and order.covers(described["variance"]):
            described["variance"] = order.applied(described["variance"])
        signal, encoded = order.applied(signal), 3 if order.encoding == "3d" else 2
        if k is not None:
            kept["trajectory"], spans_planes = order.along(k)
            if spans_planes:
                signal, encoded = signal.reshape(*signal.shape[:-2], -1), 2
        series = [name for name in ("repeat", "echo") if name in order.kept]
        described["metadata"] |= {"series_name": series[-1]} if series else {}
        model, axes = (
            ("non-cartesian", shot_axes) if order.has_shots else ("cartesian", cartesian_axes)
        )
        shape, has_coils = signal.shape[len(series) :], "coil" in order.kept
        return Measurement(
            signal, axes(shape, encoded, has_coils), model=model, notes=notes, **described
        )

    def _cycles(
        self, arrays: dict[str, Array], unit: str | None, k: Array
    ) -> tuple[Array, tuple[int, ...]]:
        """The image's size is the model's to say. Where the unit needs it, a rough one will do."""
        fov = np.ravel(self.fov or arrays["fov"]) if self.fov or "fov" in arrays else None
        *points, count = coordinates(k).shape
        rough = np.ravel(arrays.get("pixels", np.prod(points) ** (1 / count)))
        return in_cycles(k, unit, fov, rough if "pixel" in (unit or "") else None)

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
