import itertools
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Contents, Exporter, InputError, import_extra

_MOST_ROWS, _MOST_COLUMNS = 1 << 20, 1 << 14
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Xlsx(Exporter):
    """A table for Excel, in which numbers are numbers and no text is ever a formula."""

    name = "xlsx"
    endings = (".xlsx",)

    def check(self) -> None:
        import_extra("openpyxl", "formats")

    def write(self, contents: Contents, path: Path) -> None:
        assert contents.table
        openpyxl, (header, rows) = import_extra("openpyxl", "formats"), contents.table()
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet("unspin")
        sheet.freeze_panes = "A2"

        def cell(value: Any) -> Any:
            value = value.item() if isinstance(value, np.generic) else value
            if value is None or (isinstance(value, float) and math.isnan(value)) or value == "":
                return None
            if isinstance(value, int | float) and math.isfinite(value):
                return value
            text = openpyxl.cell.WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", str(value)))
            text.data_type = "s"
            return text

        for count, row in enumerate(itertools.chain([header], rows), 1):
            if count > _MOST_ROWS or len(header) > _MOST_COLUMNS:
                sheet.close()
                raise InputError(
                    f"A sheet holds {_MOST_ROWS:,} rows of {_MOST_COLUMNS:,} columns, and this "
                    "table is larger. Export a .csv."
                )
            sheet.append(list(map(cell, row)))
        book.save(path)
