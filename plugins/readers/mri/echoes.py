import json
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Axis, Hints, InputError, Measurement, Reader, to_si

from .._axes import unit_not_used
from .._files import SIGNED
from ..arrays._array_files import load_arrays


class Echoes(Reader):
    """A stored multi-echo image from `unspin mri`, as a series with a decay in each voxel."""

    name = "echoes"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        """With `imaging`, the store stands for the scan that the image was made from."""
        return SIGNED * (not hints.imaging and _summary(path) is not None)

    def read(self, path: Path, hints: Hints) -> Measurement:
        if (summary := _summary(path)) is None:
            raise InputError("It holds no image with echo times. Make one with `unspin mri`.")
        arrays = load_arrays(path)
        image, grids = arrays["image"], summary["axes"][:-1]
        affine, millimetre = np.eye(4), to_si("mm", "m")
        for k, width in enumerate(arrays.get("extra_voxel", ())):
            affine[k, k] = width / millimetre
        for k, grid in enumerate(grids):
            values = arrays[grid["name"]] / (millimetre if grid["unit"] == "m" else 1.0)
            affine[k, 3] = values[0]
            affine[k, k] = np.diff(values).mean() if len(values) > 1 else affine[k, k]
        orientation = arrays.get("extra_orientation", np.eye(4)).astype(float)
        orientation[:3, 3] /= millimetre
        return Measurement(
            image,
            (Axis(arrays["echo"], "t2"),),
            metadata={"affine": (orientation @ affine).tolist()},
            notes=(f"Read the {image.shape[-1]} complex images that {summary['solver']} made.",),
            warnings=(unit_not_used(hints),) if hints.axes or hints.time_unit else (),
        )


def _summary(path: Path) -> dict[str, Any] | None:
    try:
        summary = json.loads((path / "zarr.json").read_bytes())["attributes"]["summary"]
        last = summary["axes"][-1]
        is_echoes = (summary["unknown"], last["name"], last["unit"]) == ("image", "echo", "s")
    except (OSError, ValueError, LookupError, TypeError):
        return None
    return summary if is_echoes else None
