"""Finds the block of numbers in a text, and what stands above it."""

import contextlib
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from unspin.sdk import Array, InputError, to_si

from ._dialect import COMMENT_MARKS, Dialect, is_comment, sample, sniff
from ._files import Remarks, check_count, read_lines
from ._headings import Heading, parse_heading

_MOST_TITLE_LINES, _MOST_FOOTER_LINES, _MOST_HEADING_LINES = 10_000, 1_000, 8
_TRAILING_COMMENT = re.compile(r"\s(?:#(?![A-Z/]+[!A0])|//|%\s).*")


@dataclass
class Table:
    """Columns of numbers with their `headings`.

    `top` is a row of numbers with a gap or words in its corner, which lay above the columns.
    `labels` holds the cells of each column of text, and `title` the lines above the numbers.
    """

    values: Array
    headings: list[Heading]
    top: Array | None = None
    top_heading: Heading = field(default_factory=Heading)
    labels: list[list[str]] = field(default_factory=list)
    title: str = ""


def read_table(
    path: Path, remarks: Remarks, decimal: str | None = None, one_column: bool = False
) -> Table:
    return parse_table(read_lines(path), remarks, decimal, one_column)


def parse_table(
    lines: list[str],
    remarks: Remarks,
    decimal: str | None = None,
    one_column: bool = False,
    skipped: int = 0,
) -> Table:
    """The table in `lines`, which come after `skipped` others in their file."""
    if all(re.fullmatch(r'"[^"]*"\s*', line) for line in sample(lines)):
        lines = [line.strip().strip('"') for line in lines]
    dialect = sniff(lines, decimal, one_column)
    rows = _Rows(lines, dialect, skipped)
    start, stop = rows.extent(remarks)
    check_count((stop - start) * len(rows.columns), "values")
    values, units, labels = rows.parse(start, stop)
    above = [line for line in lines[:start] if re.search(r"\w", line)]
    table = Table(values, [], labels=labels, title="\n".join(above))
    if above and _take_top(table, above[-1], rows):
        above.pop()
    else:
        table.headings = _headings(above, rows)
    table.headings = table.headings or [Heading()] * len(rows.columns)
    for k in units:
        table.headings[k] = Heading(table.headings[k].text, "time", 1.0, table.headings[k].kernel)
    if above and rows.numbers_only(above[-1]):
        remarks.warnings.append(
            f"Skipped '{above[-1][:40].strip()}' above the table: it has another number of values "
            "than the rows. Check that it is a title."
        )
    return table


class _Rows:
    """The lines of a table, and the `columns` in which its typical row has numbers."""

    def __init__(self, lines: list[str], dialect: Dialect, skipped: int) -> None:
        self.lines, self.dialect, self.skipped = lines, dialect, skipped
        seen = sample(lines)
        widest = max(map(len, seen), default=0)
        check_count(widest // 2, "characters in a line")
        # Some lines tell the shape as well as all, and a line of a matrix can be very long.
        seen = seen[:: max(1, sum(map(len, seen)) // 50_000)][:: 1 if widest < 1000 else -1]
        shapes = Counter(self.shape(line) for line in seen)
        shapes.pop((), None)
        if not shapes:
            raise InputError("It holds no rows of numbers. Give a table of times and values.")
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
        return not is_comment(line) and 0 < len(self.shape(line)) == sum(
            map(bool, self.cells(line))
        )

    def extent(self, remarks: Remarks) -> tuple[int, int]:
        """The first line of data, and the one after the last."""
        lines = self.lines
        first = range(min(len(lines), _MOST_TITLE_LINES))
        start = next((k for k in first if self._is_row(lines[k])), None)
        if start is None:
            raise InputError(
                f"No row of numbers is in its first {_MOST_TITLE_LINES:,} lines. Cut the text "
                "above the table."
            )
        if len(self.columns) > 3 and self.cells(lines[start])[0].lower() == "nan":
            start += 1  # The corner of a matrix.
        elif start and self._begins_like_row(lines[start - 1]) and self._as_wide(lines[start - 1]):
            start -= 1  # A damaged row, to be reported.
        stop, footer = len(lines), 0
        while stop > start + 1 and not self._begins_like_row(lines[stop - 1]):
            stop -= 1
            footer += bool(re.search(r"\w", lines[stop])) and not is_comment(lines[stop])
            check_count(footer, "lines of text below the table", _MOST_FOOTER_LINES)
        if footer:
            remarks.notes.append(f"Skipped {footer} line(s) of text below the table.")
        if stop > start + 1 and self._is_cut(lines[stop - 1]):
            remarks.warnings.append(
                f"The last row, line {self.skipped + stop}, is incomplete and was left out. The "
                "acquisition or the copy may have been stopped."
            )
            stop -= 1
        return start, stop

    def _is_row(self, line: str) -> bool:
        shape = () if is_comment(line) else self.shape(line)
        return set(self.columns) <= set(shape) or (
            len(shape) == len(self.columns) and self.numbers_only(line) and not self.texts
        )

    def _as_wide(self, line: str) -> bool:
        cells = self.cells(line)
        return len(cells) == self.width > 1 and not any(len(cell.split()) > 1 for cell in cells)

    def _begins_like_row(self, line: str) -> bool:
        return not is_comment(line) and (self.columns[0] in self.shape(line) or self._is_row(line))

    def _is_cut(self, line: str) -> bool:
        cells = self.dialect.cells(line)
        return (
            not self._is_row(line)
            and len(cells) <= self.columns[-1] + 1
            and (len(cells) <= self.columns[-1] or not cells[-1].strip("+-.,eE0123456789"))
        )

    def parse(self, start: int, stop: int) -> tuple[Array, set[int], list[list[str]]]:
        """The values, the columns whose cells carried a unit of time, and the columns of text."""
        body = self.lines[start:stop]
        if not body:
            raise InputError("It holds no rows of numbers. Give a table of times and values.")
        if not self.texts and (values := self._parse_at_once(body)) is not None:
            return values, set(), []
        heading = {line.strip() for line in self.lines[:start]}
        rows, units = [], Counter[int]()
        labels: list[list[str]] = [[] for _ in self.texts]
        for number, line in enumerate(body, self.skipped + start + 1):
            cells = self.cells(line)
            if not any(cells) or line.strip() in heading:
                continue
            if line.lstrip().startswith((*COMMENT_MARKS, ";")) and not self.shape(line)[1:]:
                continue
            if is_comment(line) and self.dialect.number(cells[0]) is None:
                continue
            rows.append(self._values(cells, number, units))
            for label, k in zip(labels, self.texts, strict=True):
                label.append(cells[k] if k < len(cells) else "")
        if not rows or any(count != len(rows) for count in units.values()):
            raise InputError("Only some of its times carry a unit. Give all of them one, or none.")
        return np.array(rows), set(units), labels

    def _parse_at_once(self, body: list[str]) -> Array | None:
        """The usual case, at the speed of C; None if any line needs a closer look."""
        separator, grouping = self.dialect.separator, self.dialect.grouping
        if separator != ",":
            if "." in grouping and any("." in line for line in body):
                return None
            if "," not in grouping:
                body = [line.replace(",", ".") for line in body]
        if self.width > len(self.columns):
            body = [line.rstrip(f" {separator or ''}") for line in body]
        with contextlib.suppress(ValueError):
            values = np.loadtxt(body, delimiter=separator, comments=None, ndmin=2)
            if values.shape[1] == len(self.columns) and np.isfinite(values).all():
                return values
        return None

    def _values(self, cells: list[str], number: int, units: Counter[int]) -> list[complex]:
        filled = [cell for cell in cells if cell]
        if len(filled) == len(self.columns) and not self.texts and self.dialect.separator == "\t":
            picked = filled  # Tabs may be doubled to line columns up.
        else:
            picked = [cells[k] if k < len(cells) else "" for k in self.columns]
            extra = sum(self.dialect.number(cell) is not None for cell in filled) - len(picked)
            if extra > 0 and not self.texts:
                raise InputError(
                    f"Line {number} has {len(picked) + extra} values, and the other rows have "
                    f"{len(picked)}. Correct that line, or keep one table in a file."
                )
        row = []
        for k, cell in enumerate(picked):
            value, unit = self.dialect.quantity(cell)
            if value is None or not np.isfinite(value):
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


def _take_top(table: Table, line: str, rows: _Rows) -> bool:
    """Take `line` as the second axis of a matrix, if it is a number above each column but one."""
    count = len(rows.columns) - 1
    cells = rows.cells(line.lstrip("".join(COMMENT_MARKS)))
    while cells and not cells[-1]:
        cells.pop()
    parsed = [rows.dialect.quantity(cell) for cell in cells[-count:]]
    numbers = [value for value, _ in parsed if isinstance(value, float) and np.isfinite(value)]
    if count < 3 or len(numbers) < count or len({bool(unit) for _, unit in parsed}) > 1:
        return False
    corner = " ".join(cells[:-count])
    down, _, across = corner.partition("\\")
    table.headings = [parse_heading(down), *[Heading()] * count]
    table.top = np.array(numbers) * [to_si(unit or "s", "s") for _, unit in parsed]
    table.top_heading = Heading("", "time", 1.0) if parsed[0][1] else parse_heading(across)
    return True


def _headings(above: Sequence[str], rows: _Rows) -> list[Heading]:
    """Join the nearest row of names with a row of units, if there is one."""
    aligned = [_aligned(line, rows) for line in reversed(above[-_MOST_HEADING_LINES:])]
    candidates = [[parse_heading(cell) for cell in cells] for cells in aligned if cells]
    units = next((row for row in candidates if any(h.is_bare_unit for h in row)), None)
    named = [row for row in candidates if row is not units]
    names = next((row for row in named if any(h.role for h in row)), named[0] if named else None)
    if names is None or units is None:
        return names or units or []
    pairs = zip(names, units, strict=True)
    return [parse_heading(f"{n.text} ({u.text.strip('()[]')})") if u.text else n for n, u in pairs]


def _aligned(line: str, rows: _Rows) -> list[str]:
    """The cells of a line that stand above the numbers; none if it is no row of headings."""
    bare = line.lstrip("".join(COMMENT_MARKS))
    words = re.findall(r"[^\s(\[/]+(?: ?/ ?[^\s(\[]+)*(?: ?[(\[][^)\]]*[)\]])?|\S+", bare[:10_000])
    ways = [rows.dialect.cells(bare)] if rows.dialect.separator or '"' in bare else []
    ways += [re.split(mark, bare.strip()) for mark in (r"\t+", r"\s{2,}", ";", ",")]
    for k, cells in enumerate([*ways, words]):
        cells = [cell.strip() for cell in cells]
        while len(cells) > rows.width and not cells[-1]:
            cells.pop()
        if len(cells) == rows.width or (k == 0 and len(cells) == rows.columns[-1] + 1):
            cells = [cells[column] for column in rows.columns]
        if len(cells) == len(rows.columns) and any(cells):
            is_setting = len(cells) < 4 and any(re.match(r"[-+.]?\d", cell) for cell in cells)
            return [] if is_setting else cells
    return []
