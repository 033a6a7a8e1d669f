"""A series of volumes, from NIfTI or DICOM, as a measurement with a decay in each voxel."""

from typing import Any

import numpy as np

from unspin.sdk import Array, Hints, Measurement

from .._axes import DecayReader, Ticks
from .._files import Remarks, listed
from ._lazy import described

# Voxels that are looked at, along each side of a slice.
_SIDE = 64
# How far a volume may be from its twin, as a ratio: in all its bright voxels, and in a typical one.
_BRIGHTER, _UNLIKE = 1.15, 1.35


class Picked:
    """Some of the volumes of an array that has them last."""

    def __init__(self, voxels: Any, kept: Array) -> None:
        self.shape, self.order = (*voxels.shape[:-1], len(kept)), getattr(voxels, "order", "C")
        self._voxels, self._kept = voxels, kept

    def __getitem__(self, box: tuple[slice, ...]) -> Array:
        *where, last = (*box, *[slice(None)] * len(self.shape))[: len(self.shape)]
        return np.asarray(self._voxels[*where, slice(None)])[..., self._kept[last]]


def image_series(
    reader: DecayReader,
    voxels: Any,
    axis: Ticks,
    hints: Hints,
    remarks: Remarks,
    *,
    metadata: dict[str, Any],
    repetition_times: Array | None,
    may_be_magnitude: bool,
) -> tuple[Measurement, Any]:
    """What `read_lazily` returns, without the volumes that do not belong."""
    sample, kernel = _sample(voxels), (*hints.kernels, axis.kernel)[0]
    strays = _strays(np.abs(sample), axis.values) if kernel in ("t2", "diffusion") else []
    kept = np.delete(np.arange(len(axis.values)), strays)
    if strays:
        least = f"{'b = ' if kernel == 'diffusion' else 'an echo time of '}{axis.values.min():g}"
        last = ", the last" if strays == [len(axis.values) - 1] else ""
        remarks.notice(
            "left-out",
            f"Left out volume {listed([str(k + 1) for k in strays])} of {len(axis.values)}{last}: "
            f"it is listed with {least}, but is no such image. It may be a map that the scanner "
            f"computed, such as of {'the ADC' if kernel == 'diffusion' else 'T2'}.",
        )
        voxels, axis = Picked(voxels, kept), axis.but(values=axis.values[kept])
    # Noise takes a signed image below 0 in air, whatever it is called.
    if may_be_magnitude and not (np.iscomplexobj(sample) or (sample[:, kept] < 0).any()):
        metadata = metadata | {"magnitude": True}
    arrays = {} if repetition_times is None else {"repetition_times": repetition_times[kept]}
    typical = described(reader, voxels, [axis], hints, remarks)
    return typical.changed(metadata=metadata, arrays=arrays), voxels


def _sample(voxels: Any) -> Array:
    """The curves of voxels from all over the middle slice."""
    *sides, count = voxels.shape
    box = [slice(None, None, -(-n // _SIDE)) for n in sides[:2]]
    box += [slice(n // 2, n // 2 + 1) for n in sides[2:]]
    curves = np.asarray(voxels[*box, slice(None)]).reshape(-1, count)
    return curves[np.isfinite(curves).all(axis=1)].astype(np.result_type(curves, float))


def _strays(curves: Array, values: Array) -> list[int]:
    """Volumes that are listed at the start of a decay, and cannot be there.

    Converters list a map of the ADC with b = 0. A true start is no darker than the next step, and
    is like every other true start.
    """
    steps = np.unique(values)
    if len(steps) < 2 or not curves.any():
        return []
    following = curves[:, values == steps[1]].mean(axis=1)
    is_bright = following > np.quantile(following, 0.99) / 3
    if not is_bright.any():
        return []
    logs, starts = np.log(np.maximum(curves[is_bright], 1e-30)), np.flatnonzero(values == steps[0])
    rise = {k: np.median(np.log(following[is_bright]) - logs[:, k]) for k in starts}
    # The first echo of a train can be a little below the second.
    true = next((k for k in starts if rise[k] < np.log(_BRIGHTER) or k == 0), None)
    if true is None:
        return [int(k) for k in starts] if len(steps) > 2 and rise[starts[0]] > np.log(2) else []
    ratios = {int(k): logs[:, k] - logs[:, true] for k in starts}
    return [
        k
        for k, ratio in ratios.items()
        if abs(np.median(ratio)) > np.log(_BRIGHTER) or np.median(np.abs(ratio)) > np.log(_UNLIKE)
    ]
