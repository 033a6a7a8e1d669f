from pathlib import Path

from unspin.sdk import Hints, InputError, Measurement

from .._axes import DecayReader, Ticks
from .._files import Remarks
from .._text._table import read_table
from ..tables._long_form import gather


class Minispec(DecayReader):
    """Bruker minispec `.dps`: index, time in ms, real part, and perhaps the imaginary part."""

    name = "minispec"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return 0.9 if path.suffix.lower() == ".dps" and path.is_file() else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        remarks = Remarks()
        values = read_table(path, remarks, self.decimal).values.real
        if values.shape[1] not in (3, 4) or (values[:, 0] % 1).any():
            raise InputError(
                "A minispec file has the columns index, time, real and perhaps imaginary, and "
                f"these {values.shape[1]} are others. Read it with `reader=table`."
            )
        signal = values[:, 2:3] + 1j * values[:, 3:] if values[:, 3:].any() else values[:, 2:3]
        times = Ticks(values[:, 1], "time", 1e-3)
        signal, ticks, fields = gather([times], signal, None, [], [], remarks)
        return self.measurement(signal, ticks, hints, remarks, **fields)
