import math
import numbers
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Array, Contents, Exporter, import_extra

_DEPTH = re.compile(r"(depth|dept|md|tvd)\b", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(.*) \(([^\s()]+)\)")
_BIN = re.compile(r"(\w+) \d[\d.e+-]* \S+")
_NULL = -999.25


class Las(Exporter):
    """A well log in LAS 2.0: a curve for each column, against the depth or else the row's number.

    That format has no text, so a column of words becomes numbers, which ~Other explains.
    """

    name = "las"
    endings = (".las",)

    def check(self) -> None:
        import_extra("lasio", "formats")

    def write(self, contents: Contents, path: Path) -> None:
        assert contents.table
        (header, rows), log = contents.table(), import_extra("lasio", "formats").LASFile()
        columns = list(zip(header, zip(*rows, strict=True), strict=False))
        depth = next(
            (one for one in columns if _DEPTH.match(one[0]) and _are_numbers(one[1])), None
        )
        index = np.array(depth[1] if depth else range(len(columns[0][1]) if columns else 0), float)
        unit = _described(depth[0])[1].upper() if depth else ""
        log.append_curve(
            "DEPT" if depth else "INDEX",
            index,
            unit=unit,
            descr=_plain(depth[0]) if depth else "row",
        )
        legend, bins = [], 0
        for heading, cells in columns:
            if depth and heading in (depth[0], "item", "label"):
                continue
            mnemonic, own_unit = _described(heading)
            if found := _BIN.fullmatch(heading):
                mnemonic = f"{found[1].upper()}_BIN{(bins := bins + 1):03}"
            values, words = _curve(cells)
            legend += [f"{mnemonic} {k} = {_plain(word)}" for k, word in enumerate(words, 1)]
            log.append_curve(mnemonic, values, unit=own_unit, descr=_plain(heading))
        log.well["NULL"].value, log.other = _NULL, "\n".join(legend)
        for key in ("STRT", "STOP", "STEP"):
            log.well[key].unit = unit
        steps = np.diff(index)
        is_even = len(steps) and np.allclose(steps, steps[0], rtol=1e-6, atol=0)
        ends = {"STRT": index[0], "STOP": index[-1]} if len(index) else {}
        with path.open("w", encoding="ascii", newline="\r\n") as file:
            step = f"{steps[0]:.10g}" if is_even else "0"
            log.write(file, version=2.0, wrap=False, fmt="%.10g", STEP=step, **ends)


def _are_numbers(cells: Sequence[Any]) -> bool:
    return all(cell is None or isinstance(cell, numbers.Real | np.bool_) for cell in cells)


def _curve(cells: Sequence[Any]) -> tuple[Array, list[str]]:
    """The values, and for a column of words those that 1, 2, … stand for."""
    if _are_numbers(cells):
        values = np.array(cells, float)
        return np.where(np.isfinite(values), values, np.nan), []
    words = sorted({str(cell) for cell in cells if cell not in (None, "")})
    codes = {word: k for k, word in enumerate(words, 1)}
    return np.array([codes.get(str(cell), math.nan) for cell in cells], float), words


def _described(heading: str) -> tuple[str, str]:
    """A mnemonic and a unit. Neither may hold a space or a colon."""
    found = _WITH_UNIT.fullmatch(heading)
    unit = found[2].replace("µ", "u") if found and not heading.startswith("region") else ""
    mnemonic = re.sub(r"[^A-Z0-9]+", "_", heading.partition(" (")[0].upper()).strip("_")
    return mnemonic or "CURVE", re.sub(r"[^A-Za-z0-9/^%]", "", unit)


def _plain(text: str) -> str:
    """One line of ASCII without a colon, at which readers would split it."""
    line = " ".join(text.replace("≥", ">=").replace("≤", "<=").replace(":", ";").split())
    return line.encode("ascii", "backslashreplace").decode()
