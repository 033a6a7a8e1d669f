import contextlib
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from unspin.sdk import Hints, InputError, Measurement, import_extra, option

from .._files import MAX_TEXT_BYTES, Remarks, check_count, check_size
from .._text._table import parse_table
from ._tabular import TabularReader

_OTHER_KINDS = (".xls", ".xlsb", ".ods", ".numbers")
_EXCEL_ROWS, _FEWEST_ROWS, _MOST_CELLS = 2**20, 3, 10_000_000


class Spreadsheet(TabularReader):
    """Excel workbook with a sheet laid out like a text table."""

    name = "xlsx"

    sheet: str | None = option(None, "the sheet to read, if several hold numbers")

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return 0.7 if path.suffix.lower() in (".xlsx", ".xlsm", *_OTHER_KINDS) else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        check_size(path)
        if path.suffix.lower() in _OTHER_KINDS:
            raise InputError(f"unspin does not read {path.suffix} files. Save it as .xlsx or .csv.")
        sheets, remarks = _sheets(path, self.sheet), Remarks()
        filled = [name for name, (_, rows) in sheets.items() if rows >= _FEWEST_ROWS]
        if not filled:
            raise InputError("No sheet holds rows of numbers. Save a table of times and values.")
        if len(filled) > 1:
            raise InputError(
                f"The sheets {', '.join(map(repr, filled))} all hold numbers. Choose one with "
                "`reader.sheet=NAME`."
            )
        if len(sheets) > 1:
            remarks.notes.append(f"Read the sheet '{filled[0]}'.")
        table = parse_table(sheets[filled[0]][0], remarks, self.decimal, self.expected(hints))
        return self.from_table(table, hints, remarks)


def _sheets(path: Path, only: str | None) -> dict[str, tuple[list[str], int]]:
    """Each sheet as lines of text, with the number of them that begin or end with a number."""
    openpyxl = import_extra("openpyxl", "formats")
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        check_count(unpacked, "bytes when unpacked", MAX_TEXT_BYTES)
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.simplefilter("ignore")  # They concern styles and extensions.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            with contextlib.closing(book):
                sheets = {sheet.title: sheet for sheet in book.worksheets}
                if only and only not in sheets:
                    raise InputError(f"It has no sheet '{only}'. Choose from: {', '.join(sheets)}.")
                return {name: _lines(sheets[name]) for name in ([only] if only else sheets)}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook can raise nearly anything in openpyxl.
        raise InputError(f"This is no readable workbook ({error}). Save it again.") from None


def _lines(sheet: Any) -> tuple[list[str], int]:
    sheet.reset_dimensions()  # The stated size is often wrong, and can be the whole grid.
    lines: list[str] = []
    numeric = cells = 0
    for row in sheet.iter_rows(values_only=True):
        cells += len(row)
        check_count(cells, "cells", _MOST_CELLS)
        check_count(len(lines), "rows", _EXCEL_ROWS)
        texts = [_text(cell) for cell in row]
        lines.append("\t".join(texts))
        is_number = [text.lstrip("+-−.")[:1].isdigit() for text in texts if text]
        numeric += bool(is_number) and sum(is_number) >= min(2, len(is_number))
    return lines, numeric


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell))  # Or 1.234 could be thousands.
    return "" if cell is None else " ".join(str(cell).replace('"', "").split())
