import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from unspin.sdk import Array, Hints, InputError, Measurement

from .._axes import DecayReader, seconds
from .._files import Remarks, files_in, read_lines
from .._headings import RECOVERY
from .._text._dialect import sniff
from .._text._table import parse_table
from ..tables._long_form import gather

_SPACING, _COUNT, _DELAY = 1, 2, 8
_NUMBERS = re.compile(r'[\s"]*[-+−]?\.?\d[^A-DF-Za-df-z]{8}')


@dataclass(frozen=True, eq=False)
class _Train:
    times: Array
    delay: float
    echoes: Array


class Helios(DecayReader):
    """Helios `.hrd`: one echo train, or a folder with a train for each recovery delay."""

    name = "helios"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return 0.9 if (_files(path) if path.is_dir() else path.suffix.lower() == ".hrd") else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        remarks, metadata = Remarks(), {"instrument": "Helios"}
        files = _files(path) if path.is_dir() else [path]
        if not files or _is_reference(path):
            raise InputError(
                "It holds no echoes of a sample: a _ref file records only noise. Give the .hrd "
                "file without _ref, or its folder."
            )
        trains = [self._train(file, remarks) for file in files]
        echoes = seconds(trains[0].times, "t2")
        if len(trains) == 1:
            if path.is_file() and len(_files(path.parent)) > 2:
                remarks.notes.append("This is one echo train; give its folder to read them all.")
            return self.measurement(trains[0].echoes, [echoes], hints, remarks, metadata=metadata)
        for file, train in zip(files, trains, strict=True):
            if not np.array_equal(train.times, echoes.values):
                raise InputError(
                    f"{file.name} and {files[0].name} differ in their echo times. Keep one "
                    "experiment in a folder, or give one file."
                )
        signal, delays = np.stack([t.echoes for t in trains]), np.array([t.delay for t in trains])
        if len(set(delays)) < 3:
            labels = {"series_labels": [file.stem for file in files], "series_name": "file"}
            return self.measurement(signal, [echoes], hints, remarks, metadata=metadata | labels)
        rows = seconds(np.repeat(delays, signal.shape[1]), RECOVERY)
        columns = echoes.but(values=np.tile(echoes.values, len(signal)))
        signal, ticks, fields = gather(
            [rows, columns], signal.reshape(-1, 1), None, [], [], remarks
        )
        return self.measurement(signal, ticks, hints, remarks, metadata=metadata, **fields)

    def _train(self, path: Path, remarks: Remarks) -> _Train:
        lines = [line for line in read_lines(path) if _NUMBERS.match(line)]
        dialect = sniff(lines[:3], self.decimal)
        cells = dialect.cells(lines[0][:1000])[: _DELAY + 1] if lines else []
        header = [x for x in map(dialect.number, cells) if isinstance(x, float) and abs(x) < 1e15]
        if len(lines) != 3 or len(header) <= _DELAY or header[_SPACING] <= 0:
            raise InputError(
                f"{path.name} is not three lines of parameters, real parts and imaginary parts. "
                "Copy it again."
            )
        count = int(header[_COUNT])
        try:
            parts = [parse_table([line], remarks, self.decimal).values[0] for line in lines[1:]]
        except InputError:
            parts = [np.zeros(0)]
        # Where there are few echoes, zeros fill their lines to the length of the first.
        if count < 2 or any(len(part) < count or part[count:].any() for part in parts):
            raise InputError(
                f"The header of {path.name} claims {count:,} echoes, and its lines do not hold "
                "that many numbers. It is truncated or damaged: copy it again."
            )
        times = header[_SPACING] * np.arange(1, count + 1)
        return _Train(times, header[_DELAY] * 1e-3, parts[0][:count] + 1j * parts[1][:count])


def _is_reference(path: Path) -> bool:
    return path.is_file() and path.stem.lower().endswith("_ref")


def _files(folder: Path) -> list[Path]:
    return [file for file in files_in(folder, ".hrd") if not _is_reference(file)]
