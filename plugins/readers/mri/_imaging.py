"""What every reader of MRI scans takes: the geometry and the field that a file may lack."""

import dataclasses
from abc import abstractmethod
from pathlib import Path

import numpy as np

from unspin.operators import FieldMap
from unspin.sdk import Array, Axis, Hints, InputError, Measurement, option

from ._field_files import FieldReader

_HALBACH_WIDTH = 0.4


class ScanReader(FieldReader):
    """Options that are set take the place of what the file says."""

    dwell: float | None = option(None, "the time between samples", unit="s", above=0)
    fov: tuple[float, ...] = option((), "the field of view along x, y and z", unit="m", above=0)
    field: str | None = option(None, "a file that holds the field map, or halbach for the model")
    frequency: float | None = option(
        None, "the receiver's; by default the field's at the centre", unit="Hz", minimum=0
    )

    @abstractmethod
    def read_scan(self, path: Path) -> Measurement:
        """The scan, with all that the file itself says."""

    def read(self, path: Path, hints: Hints) -> Measurement:
        scan = self.read_scan(path)
        arrays, axes = dict(scan.arrays), scan.axes
        for name in ("dwell", "fov", "frequency"):
            if getattr(self, name) not in (None, ()):
                arrays[name] = np.array(getattr(self, name))
        if self.dwell and scan.model == "rotating":
            times = axes[-1].values[0] + self.dwell * np.arange(len(axes[-1].values))
            axes = (*axes[:-1], dataclasses.replace(axes[-1], values=times))
        if self.field:
            arrays.pop("field_extent", None)
            arrays |= field_arrays(*self._named_field(self.field))
        elif "field_hz" not in arrays and (
            self.field_unit or self.field_step or self.field_variable
        ):
            raise InputError(
                "It holds no field map for the field's options. Give one with `reader.field`."
            )
        return scan.changed(arrays=arrays, axes=axes)

    def _named_field(self, name: str) -> tuple[Array, Array | None]:
        if name != "halbach":
            return self.load_field(Path(name))
        extent = np.full(2, _HALBACH_WIDTH)
        return FieldMap.halbach().sample((41, 41), extent), extent


def field_arrays(field: Array, extent: Array | None) -> dict[str, Array]:
    return {"field_hz": field} | ({} if extent is None else {"field_extent": extent})


def cartesian_axes(shape: tuple[int, ...], encoded: int, coils: bool = False) -> tuple[Axis, ...]:
    """The units tell the model what each dimension is: cycles a field of view, slices or coils."""
    units = ["coil"] * coils + ["1/fov"] * encoded + ["slice"]
    return tuple(
        Axis(np.arange(n) - (n // 2 if unit == "1/fov" else 0), unit=unit)
        for n, unit in zip(shape, units, strict=False)
    )
