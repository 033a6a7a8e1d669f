from pathlib import Path

import numpy as np

from unspin.sdk import Array, Hints, InputError, Measurement

from .._axes import DecayReader, Ticks
from .._files import Remarks
from .._text._table import read_table
from ..tables._long_form import gather
from ._stored import stored_distribution


class Niumag(DecayReader):
    """Niumag `.pea`: time in ms, magnitude, real part and imaginary part."""

    name = "niumag"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return 0.9 if path.suffix.lower() == ".pea" and path.is_file() else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        remarks = Remarks()
        values = read_table(path, remarks, self.decimal).values.real
        if values.shape[1] != 4 or not _is_magnitude(*values.T[1:]):
            raise InputError(
                "A Niumag file has the columns time, magnitude, real and imaginary, and these "
                f"{values.shape[1]} are others. Read it with `reader=table`."
            )
        signal = values[:, 2:3] + 1j * values[:, 3:]
        signal, ticks, fields = gather(
            [Ticks(values[:, 0], "time", 1e-3)], signal, None, [], [], remarks
        )
        read = self.measurement(
            signal, self.given_ticks(hints, remarks) or ticks, hints, remarks, **fields
        )
        beside = (file for file in map(path.with_suffix, (".Inv", ".inv")) if file.is_file())
        stored = stored_distribution(next(beside, path.with_suffix(".Inv")))
        vendor = {}
        if stored and read.axes[0].kernel == "t2":
            vendor = {"vendor": {"total": stored.total, "T2_log_mean": stored.log_mean * 1e-3}}
        return read.changed(metadata={**read.metadata, "instrument": "Niumag", **vendor})


def _is_magnitude(magnitude: Array, real: Array, imaginary: Array) -> bool:
    """To within a tenth of the peak. Halves cannot overflow."""
    size = np.hypot(real / 2, imaginary / 2)
    return bool(np.abs(np.abs(magnitude) / 2 - size).max() <= 0.1 * size.max())
