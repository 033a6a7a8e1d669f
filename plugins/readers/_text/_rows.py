"""Finds the lines of a text that are rows of numbers, and reads them."""

import contextlib
import re
from collections import Counter

import numpy as np

from unspin.sdk import Array, InputError, to_si

from .._files import Remarks, check_count
from ._dialect import Dialect, is_comment, sample

_MOST_TITLE_LINES, _MOST_FOOTER_LINES, _LONGEST_LINE = 10_000, 1_000, 2**25
_TRAILING_COMMENT = re.compile(r"\s(?:#(?![A-Z/]+[!A0])|//|%\s).*")
_ACCOUNTED = re.compile(r"\(\d+[.,]\d+\)|\d+[.,]\d+-")  # Negative numbers, as accounts write them.
_NO_ROWS = "It holds no rows of numbers. Give a table of times and values."


class Rows:
    """The lines of a table, and the `columns` in which its typical row has numbers."""

    def __init__(self, lines: list[str], dialect: Dialect, skipped: int) -> None:
        self.lines, self.dialect, self.skipped = lines, dialect, skipped
        check_count(max(map(len, lines), default=0), "characters in a line", _LONGEST_LINE)
        seen = sample(lines)
        if sum(map(len, seen)) > 50_000:  # The longest few lines of a wide matrix tell its shape.
            seen = sorted(seen, key=len)[-3:]
        shapes = Counter(map(self.shape, seen))
        shapes.pop((), None)
        if not shapes:
            raise InputError(_NO_ROWS)
        self.columns = max(shapes, key=lambda s: (len(s) > 1, shapes[s] * min(len(s), 3), len(s)))
        typical = next(self.cells(line) for line in seen if self.shape(line) == self.columns)
        self.width = len(typical)
        self.texts = sorted({k for k, cell in enumerate(typical) if cell} - set(self.columns))

    def cells(self, line: str) -> list[str]:
        return self.dialect.cells(_TRAILING_COMMENT.sub("", line))

    def shape(self, line: str) -> tuple[int, ...]:
        cells = enumerate(self.cells(line))
        return tuple(k for k, cell in cells if self.dialect.quantity(cell)[0] is not None)

    def numbers_only(self, line: str) -> bool:
        filled = sum(map(bool, self.cells(line)))
        return not is_comment(line) and 0 < len(self.shape(line)) == filled

    def first(self) -> int:
        """The first line that is a sound row."""
        for k, line in enumerate(self.lines[:_MOST_TITLE_LINES]):
            if self._is_row(line):
                return k
        raise InputError(
            f"No row of numbers is in its first {_MOST_TITLE_LINES:,} lines. Cut the text above "
            "the table."
        )

    def is_damaged(self, line: str) -> bool:
        """Whether a line above the first sound row is a row too, and no title or setting."""
        cells, numbers = self.cells(line), self.shape(line)
        if len(cells) == self.width and any(map(_ACCOUNTED.fullmatch, cells)):
            return not is_comment(line)
        if not numbers or (is_comment(line) and 0 not in numbers):
            return False
        if len(numbers) > max(4, len(self.columns) / 2):
            return True
        if not self.columns[-1] < len(cells) <= self.width:
            return False
        others = [cells[k] for k in self.columns if k not in numbers]
        if len(others) < len(self.columns) - 1:
            return True
        if self.columns[0] in numbers:
            return all(len(cell.split()) <= 1 for cell in others)
        # "Scans, 16" is a setting; a gap or a spoilt number in its first cell makes it a row.
        return bool(re.fullmatch(r"|\W.*|.*\W\d[\d.,eE+-]*", others[0][:100]))

    def end(self, start: int, remarks: Remarks) -> int:
        """The line after the last whole row."""
        lines, stop, footer = self.lines, len(self.lines), 0
        while stop > start + 1 and not self._begins_like_row(lines[stop - 1]):
            stop -= 1
            footer += bool(re.search(r"\w", lines[stop])) and not is_comment(lines[stop])
            check_count(footer, "lines of text below the table", _MOST_FOOTER_LINES)
        if footer:
            remarks.notes.append(f"Skipped {footer} line(s) of text below the table.")
        if stop > start + 1 and self._is_cut(lines[stop - 1]):
            remarks.notice(
                "incomplete",
                f"The last row, line {self.skipped + stop}, is incomplete and was left out. The "
                "acquisition or the copy may have been stopped.",
            )
            stop -= 1
        check_count((stop - start) * len(self.columns), "values")
        return stop

    def _is_row(self, line: str) -> bool:
        shape = () if is_comment(line) else self.shape(line)
        return set(self.columns) <= set(shape) or (
            len(shape) == len(self.columns) and self.numbers_only(line) and not self.texts
        )

    def _begins_like_row(self, line: str) -> bool:
        if not line or is_comment(line):
            return False
        return self.columns[0] in self.shape(line[:200]) or self._is_row(line)

    def _is_cut(self, line: str) -> bool:
        cells = self.dialect.cells(line)
        ends_in_number = not cells[-1].strip("+-.,eE0123456789")
        return len(cells) <= self.columns[-1] + ends_in_number and not self._is_row(line)

    def parse(self, start: int, stop: int) -> tuple[Array, set[int], list[list[str]]]:
        """The values, the columns whose cells carried a unit of time, and the columns of text."""
        body = self.lines[start:stop]
        if not self.texts and (values := self._parse_at_once(body)) is not None:
            return values, set(), []
        above = {line.strip() for line in self.lines[:start]}
        rows, units = [], Counter[int]()
        labels: list[list[str]] = [[] for _ in self.texts]
        for number, line in enumerate(body, self.skipped + start + 1):
            cells = self.cells(line)
            if not any(cells) or line.strip() in above or self._is_remark(line, cells):
                continue
            rows.append(self._values(cells, number, units))
            for label, k in zip(labels, self.texts, strict=True):
                label.append(cells[k] if k < len(cells) else "")
        if not rows:
            raise InputError(_NO_ROWS)
        if any(count != len(rows) for count in units.values()):
            raise InputError("Only some of its times carry a unit. Give all of them one, or none.")
        return np.array(rows), set(units), labels

    def _is_remark(self, line: str, cells: list[str]) -> bool:
        if line.startswith(";"):
            return self.dialect.separator != ";" or not self.shape(line)
        # A spreadsheet's errors begin with # too.
        return is_comment(line) and self.dialect.number(cells[0]) is None

    def _parse_at_once(self, body: list[str]) -> Array | None:
        """The usual case, at the speed of C; None if any line needs a closer look."""
        separator, grouping = self.dialect.separator, self.dialect.grouping
        if "." in grouping and any("." in line for line in body):
            return None
        blank = f" {separator or ''}"
        body = [bare for line in body if (bare := line.rstrip(blank)) and line[:2] != "# "]
        if separator != "," and "," not in grouping:
            body = [line.replace(",", ".") for line in body]
        if any(map(str.strip, body)):
            with contextlib.suppress(ValueError):
                values = np.loadtxt(body, delimiter=separator, comments=None, ndmin=2)
                if values.shape[1] == len(self.columns) and np.isfinite(values).all():
                    return values
        return None

    def _values(self, cells: list[str], number: int, units: Counter[int]) -> list[complex]:
        picked = [cell for cell in cells if cell]
        # Tabs may be doubled to line columns up.
        if len(picked) != len(self.columns) or self.texts or self.dialect.separator != "\t":
            self._check_width(picked, number)
            picked = [cells[k] if k < len(cells) else "" for k in self.columns]
        row = []
        for k, cell in enumerate(picked):
            value, unit = self.dialect.quantity(cell)
            if value is None or value - value != 0:
                fault = f"holds '{cell[:30]}', which is no finite number" if cell else "is empty"
                raise InputError(
                    f"Line {number}, column {self.columns[k] + 1} {fault}. Correct or remove "
                    "that line."
                )
            if unit:
                units[k] += 1
                value *= to_si(unit, "s")
            row.append(value)
        return row

    def _check_width(self, filled: list[str], number: int) -> None:
        if len(filled) <= len(self.columns) + len(self.texts):
            return
        count = sum(self.dialect.number(cell) is not None for cell in filled)
        if count > len(self.columns):
            raise InputError(
                f"Line {number} has {count} values, and the other rows have {len(self.columns)}. "
                "Correct that line, or keep one table in a file."
            )
