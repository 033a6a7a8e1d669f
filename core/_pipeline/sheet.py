"""A table of samples, as people save it: CSV in any common dialect, or a workbook."""

import codecs
import csv
import io
import zipfile
from pathlib import Path

from .._base.errors import InputError, import_extra

_MOST_BYTES = 20_000_000
_MOST_ROWS, _MOST_COLUMNS = 200_000, 200


def read_sheet(path: Path) -> list[list[str]]:
    """The rows that are not empty, as text and of one length. Of a workbook, its first sheet."""
    if not path.is_file():
        raise InputError(f"The sheet {path} does not exist. Check the path.")
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path} is over {_MOST_BYTES:,} bytes. Give the table of samples alone.")
    rows = _workbook(path) if zipfile.is_zipfile(path) else _text(path)
    rows = [row for row in ([cell.strip() for cell in row] for row in rows) if any(row)]
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) for row in rows]


def _workbook(path: Path) -> list[list[str]]:
    openpyxl = import_extra("openpyxl", "formats")
    try:
        with path.open("rb") as file:
            sheet = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets[0]
            rows = sheet.iter_rows(max_row=_MOST_ROWS, max_col=_MOST_COLUMNS, values_only=True)
            filled = (row for row in rows if any(cell is not None for cell in row))
            return [["" if cell is None else str(cell) for cell in row] for row in filled]
    except (KeyError, ValueError, SyntaxError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is no workbook ({error}). Save it as .xlsx or .csv.") from error


def _text(path: Path) -> list[list[str]]:
    raw = path.read_bytes()
    is_wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:  # Excel's plain CSV is in the computer's own code page.
        text = raw.decode("cp1252", errors="replace")
    # A comma may be a decimal one, so it separates cells only if nothing else does.
    lines = [line for line in text.splitlines() if line.strip()]
    separator = next((s for s in "\t;" if 2 * sum(s in line for line in lines) > len(lines)), ",")
    try:
        return list(csv.reader(io.StringIO(text, newline=None), delimiter=separator))
    except csv.Error as error:
        raise InputError(f"{path} is no table ({error}). Save it as .csv or .xlsx.") from error
