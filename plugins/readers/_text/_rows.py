"""Finds the lines of a text that are rows of numbers, and reads them."""

import contextlib
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from unspin.sdk import Array, InputError, to_si

from .._files import Remarks, check_count, listed
from .._headings import AXIS_ROLES, parse_heading
from ._clock import is_clock
from ._dialect import COMMENT_MARKS, Dialect, is_comment, sample

_MOST_TITLE_LINES, _MOST_FOOTER_LINES, _LONGEST_LINE = 10_000, 1_000, 2**25
_NO_NUMERAL = re.compile(r"[^\d\s.,;|eE+-]")
_WIDEST_LONG_FORM = 12
_ACCOUNTED = re.compile(r"\(\d+[.,]\d+\)|\d+[.,]\d+-")  # Negative numbers, as accounts write them.
_NO_ROWS = "It holds no rows of numbers. Give a table of times and values."


class Rows:
    """The lines of a table, and the `columns` in which its typical row has numbers."""

    def __init__(self, lines: list[str], dialect: Dialect, skipped: int) -> None:
        self.lines, self.dialect, self.skipped = lines, dialect, skipped
        check_count(max(map(len, lines), default=0), "characters in a line", _LONGEST_LINE)
        self._body: list[str] = []
        for marked in (False, True):  # Every row may begin with a name such as #1.
            seen = sample(lines, marked)
            if sum(map(len, seen)) > 50_000:  # The longest lines of a wide matrix tell its shape.
                seen = sorted(seen, key=len)[-3:]
            shapes = Counter(shape for shape in map(self.shape, seen) if len(shape) > marked)
            if shapes.total() > 1 or (shapes and not any(map(is_comment, lines[-3:]))):
                break
        if not shapes:
            raise InputError(_NO_ROWS)
        self.columns = max(shapes, key=lambda s: (len(s) > 1, shapes[s] * min(len(s), 3), len(s)))
        typical = next(self.cells(line) for line in seen if self.shape(line) == self.columns)
        self.width = len(typical)
        if self.width > 2 and len(self.columns) <= _WIDEST_LONG_FORM:
            odd = [*filter(_NO_NUMERAL.search, lines), *sample(lines, marked=True)]
            names = self._columns_of_names(odd if len(odd) < 200 else sample(odd, marked=True))
        else:
            names = (
                {0} if len(self.columns) > _WIDEST_LONG_FORM and self._rows_are_named() else set()
            )
        self.columns = tuple(k for k in self.columns if k not in names)
        filled = {k for k, cell in enumerate(typical) if cell}
        self.texts = sorted((filled | names) - set(self.columns))

    def _columns_of_names(self, odd: list[str]) -> set[int]:
        """Columns in which the typical row has a number or nothing, and `odd` rows have a name.

        A name such as 12, NA or #2 comes in many rows, as a spoilt or a measured number does not.
        Or it heads its rows, as a merged cell does.
        """
        suspects, axes = set(), set()
        for cells in (cells for cells in map(self.cells, odd) if len(cells) == self.width):
            words = {k for k, cell in enumerate(cells) if cell and not self._is_finite(cell)}
            if len(set(self.columns) - words) >= 2:
                suspects |= words
        for cells in map(self.cells, self.lines[:50]):
            if len(cells) == self.width and not any(map(self._is_finite, cells)):
                axes |= {k for k, c in enumerate(cells) if parse_heading(c).role in AXIS_ROLES}
        names = {k for k in suspects if k not in self.columns}
        if suspects := (suspects - names - axes):
            rows = [cells for cells in map(self.cells, self.lines) if len(cells) == self.width]
            for k in suspects:
                others = [j for j in self.columns if j != k][:2]
                counts = Counter(r[k] for r in rows if all(self._is_finite(r[j]) for j in others))
                is_named = any(cell and not self._is_finite(cell) for cell in counts)
                if is_named and min(counts.values()) > 1:
                    names.add(k)
        return names if len(set(self.columns) - names) >= 2 else set()

    def _rows_are_named(self) -> bool:
        """Under a row headed as the times, whether first cells such as 12 and Berea are names."""
        firsts = [
            self.cells(line[:200])[0] for line in self.lines[:1000] if self.shape(line[:200])[2:]
        ]
        if not firsts or "\\" in firsts[0] or parse_heading(firsts[0]).role not in AXIS_ROLES:
            return False
        numbers = [self.dialect.quantity(cell)[0] for cell in firsts[1:]]
        steps = np.diff(
            [abs(number) for number in numbers if number is not None and number == number]
        )
        is_axis = len(steps) > 2 and ((steps > 0).all() or (steps < 0).all())
        are_times = all(self.dialect.quantity(cell)[1] for cell in firsts[1:])
        return not (is_axis or are_times or all(map(self._is_finite, firsts[1:])))

    def _is_finite(self, cell: str) -> bool:
        value = self.dialect.number(cell)
        return value is not None and value - value == 0

    def cells(self, line: str) -> list[str]:
        return self.dialect.row(line)

    def spelled(self, position: int) -> list[str]:
        """The cells at one position in the rows that were parsed, as they are written."""
        cells = self.dialect.cells
        return ["".join(cells(line)[position : position + 1]) for line in self._body]

    def _is_comment(self, line: str) -> bool:
        """In a column of names, a mark may begin a name."""
        if not is_comment(line) or 0 not in self.texts:
            return is_comment(line)
        return not set(self.columns) <= set(self.shape(line))

    def shape(self, line: str) -> tuple[int, ...]:
        cells = enumerate(self.cells(line))
        return tuple(k for k, cell in cells if self.dialect.quantity(cell)[0] is not None)

    def numbers_only(self, line: str) -> bool:
        filled = sum(map(bool, self.cells(line)))
        return not is_comment(line) and 0 < len(self.shape(line)) == filled

    def first(self) -> int:
        """The first line that is a sound row."""
        for k, line in enumerate(self.lines[:_MOST_TITLE_LINES]):
            following = self.lines[k + 1 : k + 2] if is_comment(line) else ()
            if self._is_row(line) and all(map(self._is_row, following)):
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
        if len(self.columns) == 1 and self.texts and cells and is_clock(cells[0]):
            return True
        if not numbers or (is_comment(line) and 0 not in (*numbers, *self.texts)):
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
            self.check_for_other_table(range(stop, len(lines)), remarks)
        if stop > start + 1 and self._is_cut(lines[stop - 1]):
            remarks.notice(
                "incomplete",
                f"The last row, line {self.skipped + stop}, is incomplete and was left out. The "
                "acquisition or the copy may have been stopped.",
            )
            stop -= 1
        check_count((stop - start) * len(self.columns), "values")
        return stop

    def check_for_other_table(self, skipped: Sequence[int], remarks: Remarks) -> None:
        """Titles and settings hold words. Several rows without any could be a sample."""
        lines = self.lines
        rows = [k for k in skipped if self.numbers_only(lines[k]) and self.shape(lines[k])[1:]]
        if len(rows) > 2:
            remarks.doubt(
                "left-out",
                f"Left out the numbers in lines {self.skipped + rows[0] + 1} to "
                f"{self.skipped + rows[-1] + 1}, whose columns are not those of the table. If they "
                "are a sample, save it in a file of its own.",
            )

    def _is_row(self, line: str) -> bool:
        shape = () if self._is_comment(line) else self.shape(line)
        return set(self.columns) <= set(shape) or (
            len(shape) == len(self.columns) and self.numbers_only(line) and not self.texts
        )

    def _begins_like_row(self, line: str) -> bool:
        if not line or self._is_comment(line):
            return False
        return self.columns[0] in self.shape(line[:200]) or self._is_row(line)

    def _is_cut(self, line: str) -> bool:
        cells = self.dialect.cells(line)
        ends_in_number = not cells[-1].strip("+-.,eE0123456789")
        return len(cells) <= self.columns[-1] + ends_in_number and not self._is_row(line)

    def parse(self, start: int, stop: int, remarks: Remarks) -> tuple[Array, set[int]]:
        """The values, and the columns whose cells carried a unit of time."""
        body = self.lines[start:stop]
        if not self.texts and (values := self._parse_at_once(body)) is not None:
            return values, set()
        above = {line.strip() for line in self.lines[:start]}
        rows, units, comments, numbers = [], Counter[int](), [], []
        struck, self._body = self._struck_out(body), []
        for number, line in enumerate(body, self.skipped + start + 1):
            cells = self.cells(line)
            if not any(cells) or line.strip() in above:
                continue
            if self._is_remark(line, cells) or cells[0] in struck:
                comments.append(str(number))
                continue
            rows.append(self._values(cells, number, units))
            self._body.append(line)
            numbers.append(number)
        if not rows:
            raise InputError(_NO_ROWS)
        if comments:
            remarks.notes.append(f"Skipped the comment(s) in line {listed(comments)}.")
        if any(count != len(rows) for count in units.values()):
            raise InputError("Only some of its times carry a unit. Give all of them one, or none.")
        for k in self.texts:
            self._check_is_text(k, numbers)
        return np.array(rows), set(units)

    def _struck_out(self, body: list[str]) -> set[str]:
        """Names such as `# Berea`, where a mark was put before a few rows of `Berea`."""
        if 0 not in self.texts or not any(map(is_comment, body)):
            return set()
        counts, marks = (
            Counter(self.cells(line)[0] for line in body if line.strip()),
            " ".join(COMMENT_MARKS),
        )
        return {name for name, count in counts.items() if 2 * count < counts[name.lstrip(marks)]}

    def _check_is_text(self, position: int, numbers: list[int]) -> None:
        """A short sample, filled up with dashes or words, would pass for a column of text."""
        cells = self.spelled(position)
        every = Counter(cells)
        counts = Counter({cell: count for cell, count in every.items() if self._is_finite(cell)})
        fillers = every - counts
        if fillers and 2 * len(counts) > max(counts.total(), 4) and max(fillers.values()) > 1:
            at = next(k for k, cell in enumerate(cells) if cell in fillers)
            if position or "" not in fillers:  # Numbers may head their rows, as names do.
                raise _spoilt(cells[at], numbers[at], position)

    def _is_remark(self, line: str, cells: list[str]) -> bool:
        if line.startswith(";"):
            return self.dialect.separator != ";" or not self.shape(line)
        # A spreadsheet's errors begin with # too.
        return self._is_comment(line) and self.dialect.number(cells[0]) is None

    def _parse_at_once(self, body: list[str]) -> Array | None:
        """The usual case, at the speed of C; None if any line needs a closer look."""
        separator, grouping = self.dialect.separator, self.dialect.grouping
        if "." in grouping and any("." in line for line in body):
            return None
        blank = f" {separator or ''}"
        self._body = body = [bare for line in body if (bare := line.rstrip(blank))]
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
            self._check_width(cells, number)
            picked = [cells[k] if k < len(cells) else "" for k in self.columns]
        row = []
        for k, cell in enumerate(picked):
            value, unit = self.dialect.quantity(cell)
            if value is None or value - value != 0:
                raise _spoilt(cell, number, self.columns[k])
            if unit:
                units[k] += 1
                value *= to_si(unit, "s")
            row.append(value)
        return row

    def _check_width(self, cells: list[str], number: int) -> None:
        others = [cell for k, cell in enumerate(cells) if cell and k not in self.texts]
        if len(others) <= len(self.columns):
            return
        count = sum(self.dialect.number(cell) is not None for cell in others)
        if count > len(self.columns):
            raise InputError(
                f"Line {number} has {count} values, and the other rows have {len(self.columns)}. "
                "Correct that line, or keep one table in a file."
            )


def _spoilt(cell: str, line: int, position: int) -> InputError:
    fault = f"holds '{cell[:30]}', which is no finite number" if cell else "is empty"
    return InputError(f"Line {line}, column {position + 1} {fault}. Correct or remove that line.")
