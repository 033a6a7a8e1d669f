"""Tables as CSV files that a spreadsheet opens safely."""

import csv
import math
import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._storage.atomic import written_aside

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def write_table(
    path: str | os.PathLike[str],
    header: Sequence[str],
    rows: Iterable[Iterable[Any]],
    overwrite: bool = False,
) -> None:
    """Write UTF-8 CSV: numbers in full, None and NaN as empty cells, and text as text."""
    with (
        written_aside(path, overwrite) as draft,
        draft.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(map(cell, header))
        writer.writerows(map(cell, row) for row in rows)


def cell(value: Any) -> Any:
    """An apostrophe goes before any text that a spreadsheet would take for a formula."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, int | float):
        return value
    text = str(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def heading(name: str, unit: str) -> str:
    """In ASCII, which a spreadsheet reads alike whatever encoding it assumes."""
    return f"{name} ({unit.replace('²', '^2')})" if unit else name
