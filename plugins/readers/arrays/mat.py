from pathlib import Path

from unspin.sdk import Hints, Measurement

from ._mat_files import load_mat
from ._variables import VariableReader


class Matlab(VariableReader):
    """MATLAB file with the signal and its axes as variables or fields of a structure."""

    name = "mat"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return 0.7 if path.suffix.lower() == ".mat" and not hints.imaging else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        return self.from_variables(load_mat(path), hints)
