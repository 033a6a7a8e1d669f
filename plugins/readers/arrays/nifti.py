import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Hints, InputError, Measurement

from .._axes import DecayReader, Ticks
from .._files import MAX_LAZY_VALUES, MAX_VALUES, Remarks, check_count, listed
from ._nifti_files import Joined, open_header, space_of, stem, voxels_of
from ._sidecars import axis_across, axis_beside, has_time, repetition_times
from ._volumes import image_series

_ENDINGS = (".nii", ".nii.gz")
# How dcm2niix and BIDS number the volumes of one scan, and name those that are no magnitudes.
_COUNTER = re.compile(r"(_e|_echo-|_inv-)(\d+)(?![^\W_])")
_NO_MAGNITUDE = re.compile(r"_(ph|real|imaginary|part-(phase|real|imag))(_|$)")


class Nifti(DecayReader):
    """NIfTI image with a decay in each voxel; times from `axis_files`, a BIDS .json or a .bval."""

    name = "nifti"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return 0.9 if path.name.lower().endswith(_ENDINGS) and path.is_file() else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        typical, voxels = self._one(path, hints, MAX_VALUES)
        return typical.changed(signal=np.asarray(voxels[(slice(None),)]))

    def read_lazily(self, path: Path, hints: Hints) -> tuple[Measurement, Any]:
        return self._one(path, hints, MAX_LAZY_VALUES)

    def read_together(self, paths: Sequence[Path], hints: Hints) -> tuple[Measurement, Any] | None:
        remarks = Remarks()
        paths = _one_scan(paths, hints, remarks)
        images = [open_header(path) for path in paths]
        if len(images) == 1:
            typical, voxels = self.read_lazily(paths[0], hints)
            return typical.changed(notes=(*remarks.notes, *typical.notes)), voxels
        if any(math.prod(image.shape[3:]) > 1 for image in images):
            return None
        first = images[0]
        for path, image in zip(paths, images, strict=True):
            apart = np.abs(image.affine - first.affine).max()
            if image.shape != first.shape or apart > 0.01 * np.abs(first.affine[:3, :3]).max():
                raise InputError(
                    f"{path.name} and {paths[0].name} differ in their shape or their place in "
                    "space. Give the volumes of one scan."
                )
        ticks = self.given_ticks(hints, remarks) or [axis_across(paths, hints, remarks)]
        _check_volumes(len(paths), ticks)
        check_count(math.prod(first.shape) * len(paths), "values", MAX_LAZY_VALUES)
        remarks.notes.append(f"Joined {len(paths)} volumes, {paths[0].name} to {paths[-1].name}.")
        return self._described(paths, first, Joined(voxels_of(images)), ticks[0], hints, remarks)

    def _one(self, path: Path, hints: Hints, most: int) -> tuple[Measurement, Any]:
        image, remarks = open_header(path), Remarks()
        shape = image.shape
        check_count(math.prod(shape), "values", most)
        try:
            ticks = self.given_ticks(hints, remarks) or [axis_beside(path, hints, remarks)]
            _check_volumes(shape[-1], ticks)
        except InputError as error:
            if len(shape) > 3:
                raise
            raise InputError(
                f"{error} If it is one echo of several, give their folder, or all of the files."
            ) from None
        if len(shape) < 4:
            remarks.notes.append("Took its last dimension as the times or b values of one slice.")
        return self._described([path], image, voxels_of([image])[0], ticks[0], hints, remarks)

    def _described(
        self,
        paths: Sequence[Path],
        image: Any,
        voxels: Any,
        axis: Ticks,
        hints: Hints,
        remarks: Remarks,
    ) -> tuple[Measurement, Any]:
        if len(voxels.shape) < 2:
            raise InputError("It holds a single curve and no image. Save it as a table.")
        return image_series(
            self,
            voxels,
            axis,
            hints,
            remarks,
            metadata=space_of(image, remarks),
            repetition_times=repetition_times(paths, axis),
            may_be_magnitude=not _NO_MAGNITUDE.search(stem(paths[0])),
        )


def _check_volumes(count: int, ticks: Sequence[Ticks]) -> None:
    if [len(axis.values) for axis in ticks] != [count]:
        raise InputError(
            f"It has {count} volumes, but {sum(len(a.values) for a in ticks)} times or b values "
            "were found. Give `axis_files` one file, with a value for each volume."
        )


def _one_scan(paths: Sequence[Path], hints: Hints, remarks: Remarks) -> Sequence[Path]:
    """The files that are the magnitudes of one scan: not its phases, nor a mask beside them."""
    kept = [path for path in paths if not _NO_MAGNITUDE.search(stem(path))] or paths
    if not hints.axes:
        kept = [path for path in kept if has_time(path)] or kept
    scans = _scans(kept)
    if len(scans) > 1:
        raise InputError(
            f"These are several scans: {', '.join(scans)[:300]}. Give the files of one of them."
        )
    scan = next(iter(scans.values()), kept)
    if timed := [path.name for path in kept if path not in scan and not hints.axes]:
        remarks.doubt(
            "left-out",
            f"Left out {listed(timed)}, by name no part of the scan. If it is, name it like the "
            "other volumes.",
        )
    if left := [path.name for path in paths if path not in scan and path.name not in timed]:
        remarks.notes.append(f"Left out what is no volume of the scan: {listed(left)}.")
    return scan


def _scans(paths: Sequence[Path]) -> dict[str, list[Path]]:
    """The numbered volumes that share a name, in the order of their numbers.

    The first echo may lack its number, and each echo may have a series number of its own.
    """
    numbers = {path: [int(n) for _, n in _COUNTER.findall(stem(path))] for path in paths}
    for digits in (r"\d+", "$^"):
        alike: dict[str, list[Path]] = {}
        for path in paths:
            alike.setdefault(re.sub(digits, "", _COUNTER.sub("", stem(path))), []).append(path)
        scans = [sorted(files, key=numbers.__getitem__) for files in alike.values()]
        scans = [files for files in scans if numbers[files[-1]]]
        if all(len({tuple(numbers[f] or [1]) for f in files}) == len(files) for files in scans):
            break
    for files in scans:
        # Beside the first echo, a file without a number is their mean or a map.
        if not numbers[files[0]] and numbers[files[1]] in ([0], [1]):
            del files[0]
    return {_COUNTER.sub(r"\1*", stem(files[-1])): files for files in scans}
