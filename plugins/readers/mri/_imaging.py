"""What every reader of MRI scans takes: the geometry and the field that a file may lack."""

import dataclasses
from abc import abstractmethod
from pathlib import Path

import numpy as np

from unspin.operators import FieldMap
from unspin.sdk import Array, Axis, Hints, InputError, Measurement, option, to_si

from ...models._trajectory import UNITS
from .._axes import read_ticks
from .._files import Remarks
from ..arrays._array_files import load_arrays
from ._cfl import is_cfl, load_cfl
from ._field_files import FieldReader

_HALBACH_WIDTH = 0.4
# No train of imaging echoes lasts longer than this, in seconds.
_LONGEST_TRAIN = 5.0


class ScanReader(FieldReader):
    """Options that are set take the place of what the file says."""

    dwell: float | None = option(None, "the time between samples", unit="s", above=0)
    fov: tuple[float, ...] = option((), "the field of view along x, y and z", unit="m", above=0)
    field: str | None = option(None, "a file that holds the field map, or halbach for the model")
    frequency: float | None = option(
        None, "the receiver's; by default the field's at the centre", unit="Hz", minimum=0
    )
    encoding: str | None = option(
        None,
        "k-space whose third dimension is slices (2d) or is encoded (3d), or a row for each angle",
        choices=("2d", "3d", "rotating"),
    )
    trajectory: str | None = option(None, "a file that holds each sample's place in k-space")
    trajectory_unit: str | None = option(
        None, "unset, 1/m if the field of view is known, else 1/fov", choices=UNITS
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
        if self.trajectory and "trajectory" not in arrays:
            raise InputError("This kind of scan takes no trajectory. Leave out `trajectory`.")
        stated = {"encoding": self.encoding, "trajectory_unit": self.trajectory_unit}
        metadata = {**scan.metadata, **{key: value for key, value in stated.items() if value}}
        return _with_echo_times(scan.changed(arrays=arrays, axes=axes, metadata=metadata), hints)

    def given_trajectory(self) -> tuple[Array, str | None]:
        """That in the file `trajectory`, and its unit if the options or the format say it."""
        path = Path(self.trajectory or "")
        if is_cfl(path) and path.is_file():
            return np.moveaxis(
                load_cfl(path).real, 0, -1
            ).squeeze(), self.trajectory_unit or "1/fov"
        arrays = load_arrays(path)
        names = [name for name, a in arrays.items() if a.dtype.kind != "U" and a.size > 3]
        if len(names) != 1 and "trajectory" not in names:
            raise InputError(
                f"{path} holds {len(names)} arrays. Save the trajectory alone, or as 'trajectory'."
            )
        return arrays["trajectory" if len(names) > 1 else names[0]], self.trajectory_unit

    def _named_field(self, name: str) -> tuple[Array, Array | None]:
        if name != "halbach":
            return self.load_field(Path(name))
        extent = np.full(2, _HALBACH_WIDTH)
        return FieldMap.halbach().sample((41, 41), extent), extent


def _with_echo_times(scan: Measurement, hints: Hints) -> Measurement:
    """`axis_files` take the place of the file's own, and make any series one of echoes."""
    times, remarks = scan.arrays.get("echo_times"), Remarks()
    if hints.axes:
        ticks = read_ticks(hints.axes[0], remarks)
        scale = ticks.scale or (hints.time_unit and to_si(hints.time_unit, "s"))
        if len(hints.axes) > 1 or not (scale or ticks.values.max() < 1):
            raise InputError(
                "Give `axis_files` one list of echo times, and `time_unit` their unit."
            )
        if not scale:
            remarks.assume("assumed-unit", "Took the echo times as seconds. Give `time_unit`.")
        times = ticks.values * (scale or 1.0)
    elif times is None or scan.metadata.get("series_name") != "echo":
        return scan
    times, count = np.ravel(times), (1, *scan.series_shape)[-1]
    if len(times) != count or count < 2:
        raise InputError(
            f"There are {len(times)} echo times for {count} echo(es). Give one for each, and name "
            "their dimension `echo` in `dims`."
        )
    if np.iscomplexobj(times) or not 0 <= times.min() < times.max() <= _LONGEST_TRAIN:
        raise InputError(f"The echo times run up to {times.max():g} s. Give them in seconds.")
    return scan.changed(
        arrays={**scan.arrays, "echo_times": times.astype(float)},
        metadata={**scan.metadata, "series_name": "echo"},
        warnings=(*scan.warnings, *remarks.warnings),
    )


def field_arrays(field: Array, extent: Array | None) -> dict[str, Array]:
    return {"field_hz": field} | ({} if extent is None else {"field_extent": extent})


def cartesian_axes(shape: tuple[int, ...], encoded: int, coils: bool = False) -> tuple[Axis, ...]:
    """The units tell the model what each dimension is: cycles a field of view, slices or coils."""
    return _axes(shape, ["coil"] * coils + ["1/fov"] * encoded + ["slice"])


def shot_axes(shape: tuple[int, ...], encoded: int, coils: bool = False) -> tuple[Axis, ...]:
    """The same for a scan along a trajectory. If `encoded` is 3, planes of k-space are stacked."""
    return _axes(shape, ["coil"] * coils + ["sample", "shot", "1/fov" if encoded == 3 else "slice"])


def _axes(shape: tuple[int, ...], units: list[str]) -> tuple[Axis, ...]:
    return tuple(
        Axis(np.arange(n) - (n // 2 if unit == "1/fov" else 0), unit=unit)
        for n, unit in zip(shape, units, strict=False)
    )
