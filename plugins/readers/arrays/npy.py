from pathlib import Path
from typing import Any

from unspin.sdk import Hints, Measurement

from .._files import Remarks
from .._numpy_files import load_npy
from ._lazy import lazy_npy, on_given_axes
from ._variables import ArrayReader


class Npy(ArrayReader):
    """NumPy array: a signal with `--axis` files, or a table of times and values."""

    name = "npy"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return 0.7 if path.suffix.lower() == ".npy" and not hints.imaging else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        return self.from_array(load_npy(path), hints, Remarks())

    def read_lazily(self, path: Path, hints: Hints) -> tuple[Measurement, Any] | None:
        signal = lazy_npy(path)
        return on_given_axes(self, signal, hints) if signal else None
