import codecs
import itertools
import math
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Contents, Exporter

_FORMULA = r"""[\s"]*[-=+@＝＋－＠]"""
_OPENS_A_FORMULA = re.compile(_FORMULA)
_HIDES_A_FORMULA = re.compile(rf"[;\t\r\n]{_FORMULA}")
_NEEDS_QUOTES = re.compile(r"""[",;\t\r\n]""")
_UNSPLITTABLE = str.maketrans(";\t\r\n", "；   ")


class Csv(Exporter):
    """A table that a spreadsheet opens safely: numbers in full, gaps empty, and text as text."""

    name = "csv"
    endings = (".csv",)

    def write(self, contents: Contents, path: Path) -> None:
        assert contents.table
        (header, rows), all_ascii = contents.table(), True
        with path.open("wb") as file:
            for row in itertools.chain([header], rows):
                cells = ",".join(map(_cell, row)) or '""'
                line = f"{cells}\r\n".encode(errors="backslashreplace")
                all_ascii &= line.isascii()
                file.write(line)
        if not all_ascii:
            _mark_as_utf8(path)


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
    with path.open("r+b") as file, tempfile.TemporaryFile(dir=path.parent) as unmarked:
        shutil.copyfileobj(file, unmarked)
        file.seek(0)
        unmarked.seek(0)
        file.write(codecs.BOM_UTF8)
        shutil.copyfileobj(unmarked, file)
