"""Tables as CSV files that a spreadsheet opens safely."""

import codecs
import itertools
import math
import os
import re
import shutil
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.types import STANDARD_STREAM
from ..._storage.atomic import written_aside
from ..._storage.disk import move, sibling

_FORMULA = r"""[\s"]*[-=+@＝＋－＠]"""
_OPENS_A_FORMULA = re.compile(_FORMULA)
_HIDES_A_FORMULA = re.compile(rf"[;\t\r\n]{_FORMULA}")
_NEEDS_QUOTES = re.compile(r"""[",;\t\r\n]""")
_UNSPLITTABLE = str.maketrans(";\t\r\n", "；   ")


def write_table(
    path: str | os.PathLike[str],
    header: Sequence[str],
    rows: Iterable[Iterable[Any]],
    overwrite: bool = False,
) -> None:
    """Write UTF-8 CSV: numbers in full, None and NaN as empty cells, and text as text."""
    lines = (",".join(map(_cell, row)) or '""' for row in itertools.chain([header], rows))
    if Path(path) == STANDARD_STREAM:
        sys.stdout.writelines(f"{cells}\n" for cells in lines)
        return
    with written_aside(path, overwrite) as draft:
        all_ascii = True
        with draft.open("wb") as file:
            for cells in lines:
                line = f"{cells}\r\n".encode(errors="backslashreplace")
                all_ascii &= line.isascii()
                file.write(line)
        if not all_ascii:
            _mark_as_utf8(draft)


def _cell(value: Any) -> str:
    """An apostrophe goes before any text that a spreadsheet would take for a formula."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    text = str(value)
    if isinstance(value, int | float):
        return text
    # Where a semicolon separates cells, a quote that follows a comma counts for nothing. The text
    # would be cut there, so one that hides a formula is left with nothing to cut it at.
    if _HIDES_A_FORMULA.search(text):
        text = text.translate(_UNSPLITTABLE)
    if _OPENS_A_FORMULA.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _mark_as_utf8(path: Path) -> None:
    """Without a byte order mark, Excel assumes the computer's own code page."""
    unmarked = sibling(path, "{}.unmarked")
    move(path, unmarked)
    with unmarked.open("rb") as source, path.open("wb") as marked:
        marked.write(codecs.BOM_UTF8)
        shutil.copyfileobj(source, marked)


def heading(name: str, unit: str) -> str:
    """In ASCII, which a spreadsheet reads alike whatever encoding it assumes."""
    return f"{name} ({unit.replace('²', '^2')})" if unit else name
