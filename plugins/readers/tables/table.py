import dataclasses
import re
from pathlib import Path

from unspin.sdk import Hints, InputError, Measurement

from .._axes import read_ticks
from .._files import Remarks, files_in, head
from .._text._table import read_table
from ._roles import NoAxes
from ._tabular import TabularReader

_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".tab", ".asc", ".prn", ".xy")
_ROW = re.compile(r"^[ \t\"]*[-+]?\.?\d[-+.,;|eE\d \t\"]*\r?$", re.MULTILINE)
_MOST_NEIGHBOURS, _LARGEST_AXIS_FILE = 12, 2**22


class TextTable(TabularReader):
    """CSV and other text tables: columns, long form, or a matrix."""

    name = "table"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        if hints.imaging:
            return 0.0
        if path.is_dir():
            return 0.3 if _matrix_in(path) else 0.0
        if path.suffix.lower() in _SUFFIXES:
            return 0.2 if path.stem.lower() not in ("readme", "notes", "info", "license") else 0.05
        return 0.1 if len(_ROW.findall(head(path))) > 2 else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        path = (path.is_dir() and _matrix_in(path)) or path
        remarks = Remarks()
        table = read_table(path, remarks, self.decimal, self.expected(hints))
        try:
            return self.from_table(table, hints, remarks)
        except NoAxes:
            axes = _axes_beside(path, table.values.shape)
            if not axes:
                raise
        remarks.assume(
            "assumed-axis",
            f"Assumed that {axes[0].name} is the axis of the rows and {axes[1].name} that of the "
            "columns, as their lengths match. Name both with `axis_files` to say so, or otherwise.",
        )
        return self.from_table(table, dataclasses.replace(hints, axes=axes), remarks)


def _matrix_in(folder: Path) -> Path | None:
    """The one wide table of a folder in which the two others are single columns."""
    files = files_in(folder, *_SUFFIXES)
    if not 3 <= len(files) <= _MOST_NEIGHBOURS:
        return None
    widths = {}
    for file in files:
        rows = _ROW.findall(head(file))
        widths[file] = max((len(re.findall(r"[-+.\deE]+", row)) for row in rows), default=0)
    wide = [file for file in files if widths[file] > 4]
    lists = [file for file in files if widths[file] in (1, 2)]
    return wide[0] if len(wide) == 1 and len(lists) == 2 else None


def _axes_beside(path: Path, shape: tuple[int, ...]) -> tuple[Path, ...]:
    """The two files beside a matrix that are as long as its sides, if there is no other choice."""
    others = [file for file in files_in(path.parent, *_SUFFIXES) if file.name != path.name]
    if len(others) > _MOST_NEIGHBOURS or shape[0] == shape[1]:
        return ()
    lengths = {}
    for file in (file for file in others if file.stat().st_size <= _LARGEST_AXIS_FILE):
        try:
            lengths[file] = len(read_ticks(file, Remarks()).values)
        except InputError:
            continue
    matches = [[file for file, length in lengths.items() if length == side] for side in shape]
    return tuple(files[0] for files in matches) if all(len(m) == 1 for m in matches) else ()
