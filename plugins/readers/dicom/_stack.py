"""The images of a scan as one array, laid out in space as dcm2niix lays it out."""

import math
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Array, InputError, import_extra

from .._files import Remarks
from ..arrays._lazy import OnDisk
from ._frames import Frame, reading
from ._scans import SAME_PLACE, Scan

# DICOM counts towards the patient's left and back, and NIfTI towards the right and front.
_TO_NIFTI = np.diag([-1.0, -1.0, 1.0, 1.0])
_WHOLE = "Copy or export the whole scan again."


class Stack:
    """The `shape` is columns, rows from the last up, slices along their normal, and volumes.

    Volumes are sorted by their `values` of the setting that varies. Repeats keep their order.
    """

    def __init__(self, scan: Scan, remarks: Remarks) -> None:
        frames = [frame for frame in scan.frames if frame.part in scan.parts]
        first, name = frames[0], (*scan.varying, "TE")[0]
        if first.is_mosaic:
            raise InputError(
                "Its slices are tiled into mosaics, which unspin does not read. Convert it with "
                "`dcm2niix -o FOLDER`, and give that folder."
            )
        normal = np.cross(*first.steps) / np.linalg.norm(np.cross(*first.steps))
        heights = np.array([frame.position @ normal for frame in frames])
        levels = np.sort(heights)
        levels = levels[np.r_[True, np.diff(levels) > 2 * SAME_PLACE]]
        slices = np.searchsorted(levels, heights, "right") - 1

        self._places: dict[Frame, tuple[int, tuple[float, int]]] = {}
        taken = Counter[tuple[float, int, str]]()
        for frame, k in zip(frames, slices.tolist(), strict=True):
            key = (frame.settings[name], k, frame.part)
            self._places[frame] = k, (key[0], taken[key])
            taken[key] += 1
        volumes = {volume: frame for frame, (_, volume) in self._places.items()}
        self._volumes, self._parts = sorted(volumes), scan.parts
        for value, repeat in self._volumes:
            for k, part in np.ndindex(len(levels), len(scan.parts)):
                if taken[value, k, scan.parts[part]] <= repeat:
                    setting = f"{value:g} s/mm²" if name == "b" else f"{value * 1e3:g} ms"
                    raise InputError(
                        f"The {scan.parts[part]} image of slice {k + 1} of {len(levels)} is "
                        f"missing at {name} = {setting}. {_WHOLE}"
                    )

        self.shape = (*first.shape, len(levels), len(volumes))
        self.values = np.array([value for value, _ in self._volumes])
        self.affine = _affine(frames, slices, normal)
        times = np.array([volumes[volume].settings["TR"] for volume in self._volumes])
        # In a sequence of many small pulses, TR may be the time between those.
        is_known = name != "TR" and (times > self.values * (name != "b")).all()
        self.repetition_times = times if is_known else None
        _check_comparable(scan, name, remarks)

    def voxels(self) -> OnDisk:
        """Decoded once, to disk."""
        dtype = np.dtype("<c8" if len(self._parts) == 2 else "<f4")
        size, free = (
            math.prod(self.shape) * dtype.itemsize,
            shutil.disk_usage(tempfile.gettempdir()).free,
        )
        if size > free:
            raise InputError(
                f"It takes {size / 2**30:,.1f} GiB decoded, and the temporary folder has "
                f"{free / 2**30:,.1f} GiB free. Set TMPDIR to a folder with more room."
            )
        file = tempfile.TemporaryFile()  # noqa: SIM115  OnDisk closes it.
        header = {"descr": dtype.str, "fortran_order": True, "shape": self.shape}
        np.lib.format.write_array_header_1_0(file, header)
        start, length = file.tell(), math.prod(self.shape[:2]) * dtype.itemsize
        file.truncate(start + size)
        voxels, numbers = OnDisk(file, 0, start + size), {v: k for k, v in enumerate(self._volumes)}
        for frame, stored in _decoded(list(self._places)):
            k, volume = self._places[frame]
            image = (stored[::-1] * frame.slope + frame.intercept).ravel()
            file.seek(at := start + length * (k + self.shape[2] * numbers[volume]))
            image = np.frombuffer(file.read(length), dtype) + image * (
                1j if frame.part == "imaginary" else 1
            )
            file.seek(at)
            file.write(image.astype(dtype).tobytes())
        file.flush()
        return voxels


def _affine(frames: list[Frame], slices: Array, normal: Array) -> Array:
    """From the indices of a voxel to its position in mm, as NIfTI has it."""
    first, positions = frames[0], np.array([frame.position for frame in frames])
    corners = positions[np.unique(slices, return_index=True)[1]]
    step = normal * (first.slice_spacing or first.thickness or 1.0)
    if len(corners) > 1:
        gaps = np.diff(corners @ normal)
        usual = min(
            gaps.min(),
            first.slice_spacing if first.slice_spacing >= first.thickness > 0 else np.inf,
        )
        if gaps.max() > 1.5 * usual:
            k = int(gaps.argmax())
            raise InputError(
                f"A slice is missing after slice {k + 1} of {len(corners)}: the next is "
                f"{gaps[k]:.3g} mm away, and not {usual:.3g} mm. {_WHOLE}"
            )
        step = (corners[-1] - corners[0]) / len(gaps)
    if np.abs(positions - corners[0] - np.outer(slices, step)).max() > 5 * SAME_PLACE:
        raise InputError(
            "Its slices are not evenly spaced, or not in line. Give the files of one stack."
        )
    across, down = first.steps
    affine = np.eye(4)
    affine[:3] = np.column_stack([across, -down, step, corners[0] + (first.shape[1] - 1) * down])
    return _TO_NIFTI @ affine + 0.0


def _check_comparable(scan: Scan, name: str, remarks: Remarks) -> None:
    """Images of different series may differ in more than the one setting."""
    scalings = {(frame.series, frame.slope) for frame in scan.frames if frame.part in scan.parts}
    if len(scalings) > len(scan.parts) and any(frame.is_scale_lost for frame in scan.frames):
        remarks.doubt(
            "unlike-images",
            "Philips scales each series by itself, and these files have lost that scale, the "
            "private element (2005,100E). Relaxation times may be far off. Export them again with "
            "their private elements.",
        )
    times = scan.values("TR")
    if name in ("TE", "b") and times[-1] > 1.1 * times[0]:
        remarks.doubt(
            "unlike-images",
            f"Besides {name}, TR differs between the images, from {times[0]:g} to {times[-1]:g} s, "
            "so they are unequally weighted by T1. Give the files that share one TR.",
        )


def _decoded(frames: list[Frame]) -> Iterator[tuple[Frame, Array]]:
    """Each with its stored values, a file at a time."""
    pydicom = import_extra("pydicom", "formats")
    files: dict[Path, list[Frame]] = {}
    for frame in frames:
        files.setdefault(frame.file, []).append(frame)
    for file, own in files.items():
        with reading(file):
            dataset = pydicom.dcmread(file)
            _check_codec(pydicom, dataset.file_meta.TransferSyntaxUID, file)
            stored = dataset.pixel_array.reshape(-1, *own[0].shape[::-1])
            images = [stored[frame.index] for frame in own]
        yield from zip(own, images, strict=True)


def _check_codec(pydicom: Any, syntax: Any, file: Path) -> None:
    try:
        if pydicom.pixels.get_decoder(syntax).is_available:
            return
        cure = "Run `pip install pylibjpeg[all]`, or export"
    except NotImplementedError:
        cure = "Export"
    raise InputError(
        f"{file.name} is compressed as {syntax.name}, and no codec for that is installed. {cure} "
        "the scan again without compression."
    )
