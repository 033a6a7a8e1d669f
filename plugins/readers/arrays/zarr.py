import json
from pathlib import Path

from unspin.sdk import Hints, Measurement, Reader, load_measurement


class Stored(Reader):
    """A zarr store of unspin's: a converted measurement, or the one that a result was made from."""

    name = "zarr"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        try:
            is_ours = "unspin" in json.loads((path / "zarr.json").read_bytes())["attributes"]
        except (OSError, ValueError, KeyError, TypeError):
            return 0.0
        # A reader of scans can add a field map to what is stored, so it goes first.
        return is_ours * (0.9 if hints.imaging else 1.0)

    def read(self, path: Path, hints: Hints) -> Measurement:
        unused = (
            "--axis and --time-unit were not used: a store has its axes in SI units. [unused-flag]"
        )
        return load_measurement(path).changed(warning=unused * bool(hints.axes or hints.time_unit))
