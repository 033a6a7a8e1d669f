import json
from pathlib import Path

from unspin.sdk import Diagnostic, Hints, Measurement, Reader, load_measurement


class Stored(Reader):
    """A zarr store of unspin's: a converted measurement, or the one that a result was made from."""

    name = "zarr"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        try:
            is_ours = "unspin" in json.loads((path / "zarr.json").read_bytes())["attributes"]
        except (OSError, ValueError, KeyError, TypeError):
            return 0.0
        # A reader that makes more of what is stored, such as a series of its images, goes first.
        return 0.9 * is_ours

    def read(self, path: Path, hints: Hints) -> Measurement:
        unused = Diagnostic(
            "unused-flag",
            "`axis_files` and `time_unit` were not used: a store has its axes in SI units.",
        )
        return load_measurement(path).changed(
            warning=unused if hints.axes or hints.time_unit else ""
        )
