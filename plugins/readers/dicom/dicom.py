import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from unspin.sdk import Hints, InputError, Measurement, option

from .._axes import DecayReader
from .._files import MAX_LAZY_VALUES, MAX_VALUES, Remarks, check_count
from ..arrays._volumes import image_series
from ._frames import files_under, frames_in, is_dicom
from ._scans import choose_scan
from ._stack import Stack

# Files of a folder that are looked at, to tell whether it holds DICOM.
_FILES_ASKED = 40
_BESIDE_EXPORTS = ("", ".txt", ".htm", ".html", ".inf", ".exe", ".xml")


class Dicom(DecayReader):
    """DICOM folder or multi-frame file of an MRI scan in which TI, TE, TR or b varies."""

    name = "dicom"

    scan: int | None = option(None, "the scan to read, from 1, if there are several", minimum=1)

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        if not path.is_dir():
            return 0.85 * is_dicom(path)
        files = [file for file in itertools.islice(path.iterdir(), 5_000) if file.name[0] != "."]
        # A conversion beside its source is preferred, and so are other data above a scan's folder.
        if any(".nii" in file.name for file in files) and any(f.suffix == ".json" for f in files):
            return 0.0
        if all(file.suffix.lower() in _BESIDE_EXPORTS or file.is_dir() for file in files):
            files = list(itertools.islice(files_under(path), _FILES_ASKED))
        return 0.85 * any(map(is_dicom, files[:_FILES_ASKED]))

    def read(self, path: Path, hints: Hints) -> Measurement:
        typical, voxels = self._opened([path], hints, MAX_VALUES)
        return typical.changed(signal=voxels[(slice(None),)])

    def read_lazily(self, path: Path, hints: Hints) -> tuple[Measurement, Any]:
        return self._opened([path], hints, MAX_LAZY_VALUES)

    def read_together(self, paths: Sequence[Path], hints: Hints) -> tuple[Measurement, Any]:
        return self._opened(paths, hints, MAX_LAZY_VALUES)

    def _opened(self, paths: Sequence[Path], hints: Hints, most: int) -> tuple[Measurement, Any]:
        remarks = Remarks()
        given = self.given_ticks(hints, remarks)
        scan = choose_scan(frames_in(paths, remarks), self.scan, bool(given), remarks)
        stack = Stack(scan, remarks)
        check_count(math.prod(stack.shape), "values", most)
        axis = given[0] if given else scan.axis(stack.values)
        if len(given) > 1 or len(axis.values) != stack.shape[-1]:
            raise InputError(
                f"It has {stack.shape[-1]} volumes. Give `axis_files` one file, with a value for "
                "each, or leave that out."
            )
        axis = axis.but(kernel=axis.kernel or scan.kernel)
        space = {"affine": stack.affine.tolist(), "code": 1}  # The scanner's own coordinates.
        return image_series(
            self,
            stack.voxels(),
            axis,
            hints,
            remarks,
            metadata={"affine": space["affine"], "nifti": {"qform": space, "sform": space}},
            repetition_times=stack.repetition_times,
            may_be_magnitude=scan.parts == ("magnitude",),
        )
