"""A text table: its numbers, and the headings and titles above them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from unspin.sdk import Array, InputError, to_si

from .._files import Remarks, listed, read_lines
from .._headings import AXIS_ROLES, Heading, parse_heading
from ._dialect import COMMENT_MARKS, is_comment, sample, sniff
from ._rows import Rows

#: A "list" may be one column with decimal commas; "any" table may have a row of times on top.
Expected = Literal["list", "columns", "any"]
_MOST_HEADING_LINES, _MOST_WRAPPED_LINES = 8, 200


@dataclass
class Table:
    """Columns of numbers with their `headings`.

    `top` is a row of numbers with a gap or words in its corner, which lay above the columns.
    `labels` holds the heading and cells of each column of text, and `title` the lines above the
    numbers. `spelled` gives the cells of a column of numbers as text, for 1.10 may be a name.
    `groups` has for each column the name that spans it, in a row above the headings.
    """

    values: Array
    headings: list[Heading]
    top: Array | None = None
    top_heading: Heading = field(default_factory=Heading)
    labels: list[tuple[str, list[str]]] = field(default_factory=list)
    title: str = ""
    groups: list[str] = field(default_factory=list)
    spelled: Callable[[int], list[str]] | None = None


def read_table(
    path: Path, remarks: Remarks, decimal: str | None = None, expect: Expected = "columns"
) -> Table:
    return parse_table(_unwrapped(read_lines(path)), remarks, decimal, expect)


def _unwrapped(lines: list[str]) -> list[str]:
    """A spreadsheet saves a heading of several lines within quotes. Each line keeps its number."""
    for k in range(min(len(lines) - 1, _MOST_WRAPPED_LINES)):
        if (
            lines[k].count('"') % 2
            and re.search(r'(?:^|[,;\t])"[^"]*$', lines[k][-200:])
            and any('"' in line for line in lines[k + 1 : k + 4])
        ):
            lines[k : k + 2] = "", f"{lines[k]} {lines[k + 1]}"
    return lines


def parse_table(
    lines: list[str],
    remarks: Remarks,
    decimal: str | None = None,
    expect: Expected = "columns",
    skipped: int = 0,
) -> Table:
    """The table in `lines`, which come after `skipped` others in their file."""
    # A spreadsheet may save every row that was ever touched.
    lines = lines[: next((k for k in range(len(lines), 0, -1) if lines[k - 1].strip(",; \t")), 0)]
    if all(re.fullmatch(r'"[^"]*"\s*', line) for line in sample(lines)):
        lines = [line.strip().strip('"') for line in lines]
    rows = Rows(lines, sniff(lines, decimal, expect == "list"), skipped)
    start, table = rows.first(), Table(np.zeros(0), [])
    if expect == "any" and len(rows.columns) > 3 and rows.cells(lines[start])[0].lower() == "nan":
        start += 1  # The corner of a matrix.
    above = [k for k in range(start) if re.search(r"\w", lines[k])]
    if not (above and expect == "any" and _take_top(table, above, rows)):
        if _counts_columns(lines[start], rows, expect):
            remarks.notes.append("Skipped the first row, which counts the columns.")
            start += 1
        while above and rows.is_damaged(line := lines[above[-1]]) and not _is_heading(line, rows):
            start = above.pop()  # Parsing it reports the fault.
        table.headings = _headings([lines[k] for k in above[-_MOST_HEADING_LINES:]], rows)
        last = lines[above[-1]] if above else ""
        if not is_comment(last) and rows.shape(last) and not _is_heading(last, rows):
            remarks.doubt(
                "left-out",
                f"Skipped line {skipped + above[-1] + 1}, '{last.strip()[:40]}', which is unlike "
                "the rows below it. Check that it is a title.",
            )
    rows.check_for_other_table(above, remarks)
    table.values, units = rows.parse(start, rows.end(start, remarks), remarks)
    heads = [cells for k in above[-2:] if len(cells := rows.cells(lines[k])) == rows.width]
    table.labels = [
        (next((h[k] for h in heads if h[k]), f"column {k + 1}"), rows.spelled(k))
        for k in rows.texts
    ]
    unfilled = set(range(rows.width)) - {*rows.columns, *rows.texts}
    if empty := [repr(h[k][:40]) for h in heads[-1:] for k in sorted(unfilled) if h[k]]:
        remarks.notes.append(f"The column(s) {listed(empty)} are empty.")
    table.spelled = lambda k: rows.spelled(rows.columns[k])
    table.title = "\n".join(lines[k] for k in above)
    table.headings = table.headings or [Heading()] * len(rows.columns)
    spans = [k for k in above[-3:] if not rows.cells(lines[k])[0]] or above[-2:-1]
    table.groups = _groups(lines[spans[0]], rows) if spans and len(above) > 1 else []
    if expect == "any" and not any(heading.role in AXIS_ROLES for heading in table.headings):
        _check_axis_has_values(above[-2:], start, rows)
    for k in units:
        table.headings[k] = Heading(table.headings[k].text, "time", 1.0, table.headings[k].kernel)
    return table


def _groups(line: str, rows: Rows) -> list[str]:
    """A spreadsheet writes a merged cell's text over the first of its columns."""
    cells = [*rows.cells(line), *[""] * rows.width]
    names = [cells[k] for k in rows.columns]
    if not names[1:] or not names[1]:
        return []
    for k in range(2, len(names)):
        names[k] = names[k] or names[k - 1]
    return names


def _check_axis_has_values(above: Sequence[int], start: int, rows: Rows) -> None:
    """Or another column, such as the echoes' numbers, would be taken for the axis."""
    first = [*rows.cells(rows.lines[start]), *[""] * rows.width]
    for cells in (rows.cells(rows.lines[k]) for k in above if not rows.shape(rows.lines[k])):
        for cell, below in zip(cells, first, strict=False):
            is_void = below[:1] in ("", "=", "#") and sum(map(bool, cells)) > len(rows.columns)
            if is_void and parse_heading(cell).role in AXIS_ROLES:
                raise InputError(
                    f"The column '{cell[:40]}' has no stored values. If it holds formulas, open "
                    "the file in a spreadsheet program and save it again, which computes them."
                )


def _counts_columns(line: str, rows: Rows, expect: Expected) -> bool:
    """Whether a row is the 0, 1, … with which pandas heads columns that have no names."""
    count = len(rows.columns)
    if count < 2 or rows.cells(line) != [str(k) for k in range(count)]:
        return False
    if count > 2:
        return count < 5 or expect != "any"  # A wider one may be the times of a matrix.
    # A curve may well start at (0, 1), but then it goes on from there.
    following = rows.cells("".join(rows.lines[rows.lines.index(line) + 1 :][:1]))
    value = rows.dialect.number(following[-1]) if following else None
    return value is not None and not 0.1 < value.real < 1.5


def _is_heading(line: str, rows: Rows) -> bool:
    """Whether a line with numbers in it names the columns all the same."""
    first, *others = rows.cells(line) or [""]
    if not first:
        return len(others) > 1 and others == [str(k) for k in range(len(others))]
    return len(rows.columns) > 2 and parse_heading(first).role in AXIS_ROLES


def _take_top(table: Table, above: Sequence[int], rows: Rows) -> bool:
    """Take the last line above as a second axis, if it is a number above each column but one."""
    count, index = len(rows.columns) - 1, above[-1]
    cells = rows.cells(rows.lines[index].lstrip("".join(COMMENT_MARKS)))
    if _is_row_with_gap(cells, above, rows):
        return False
    if len(cells) == rows.width and rows.texts in ([], [0]):
        _check_top_is_whole(cells, index, rows)
    while cells and not cells[-1]:
        cells.pop()
    parsed = [rows.dialect.quantity(cell) for cell in cells[-count:]]
    numbers = [value for value, _ in parsed if isinstance(value, float) and np.isfinite(value)]
    if count < 3 or len(numbers) < count or len({bool(unit) for _, unit in parsed}) > 1:
        return False
    corner = " ".join(cells[:-count])
    down, _, across = corner.partition("\\")
    table.headings = [parse_heading(down), *map(Heading, cells[-count:])]
    table.top = np.array(numbers) * [to_si(unit or "s", "s") for _, unit in parsed]
    table.top_heading = Heading("", "time", 1.0) if parsed[0][1] else parse_heading(across)
    return True


def _is_row_with_gap(cells: list[str], above: Sequence[int], rows: Rows) -> bool:
    """Whether a line with one number too few is a first row, and no top row without its corner."""
    values = [rows.dialect.quantity(cell)[0] for cell in cells]
    corner = cells[0] if values and values[0] is None else ""
    before = _aligned(rows.lines[above[-2]], rows) if len(above) > 1 else []
    if before and all(before) and not parse_heading(corner.partition("\\")[0]).role:
        return not corner or parse_heading(before[0]).role in AXIS_ROLES
    numbers = [value.real for value in values if value is not None]
    if len(numbers) >= len(rows.columns) or values[:1] == [None]:
        return False
    return len(cells) == rows.width or sorted(numbers) not in (numbers, numbers[::-1])


def _check_top_is_whole(cells: list[str], index: int, rows: Rows) -> None:
    """A row of times with a gap would pass for the names of a series."""
    corner, *columns = (*rows.texts, *rows.columns)
    values = {k: rows.dialect.quantity(cells[k])[0] for k in (corner, *columns)}
    gaps = [k for k in columns if (value := values[k]) is None or not np.isfinite(value)]
    if values[corner] is not None or len(columns) - len(gaps) <= max(2, 2 * len(gaps)):
        return
    # Beside the heading of the times, samples may be called 1, 2, 2a and #3.
    are_samples = parse_heading(cells[corner]).role and not rows.texts
    are_samples = are_samples and all(cells[k].isdigit() for k in columns if k not in gaps)
    for k in gaps:
        is_name = re.fullmatch(".+" if are_samples else r"[^\W\d].*|#.+", cells[k])
        is_name = is_name if are_samples or values[k] is None else None
        if "\\" in cells[corner] or not is_name:
            fault = f"holds '{cells[k][:30]}', which is no number" if cells[k] else "is empty"
            raise InputError(
                f"Line {rows.skipped + index + 1}, column {k + 1} {fault}, in the top row of a "
                "matrix. Fill in that cell, or remove its column."
            )


def _headings(above: Sequence[str], rows: Rows) -> list[Heading]:
    """Join the nearest row of names with a row of units, if there is one."""
    aligned = [_aligned(line, rows) for line in reversed(above)]
    candidates = [[parse_heading(cell) for cell in cells] for cells in aligned if cells]
    candidates = [_with_signal_s(row) for row in candidates]
    units = next((row for row in candidates if _is_units(row)), None)
    named = [row for row in candidates if row is not units]
    names = max(named, key=_tells, default=None)
    if names is None or units is None:
        return names or units or []
    pairs = zip(names, units, strict=True)
    return [parse_heading(f"{n.text} ({u.text.strip('()[]')})") if u.text else n for n, u in pairs]


def _is_units(row: list[Heading]) -> bool:
    """By the first of its axes, since a sample may be called `min` or `MS`."""
    return next((h.is_bare_unit for h in row if h.role in AXIS_ROLES), False)


def _tells(row: list[Heading]) -> tuple[bool, ...]:
    return row[0].role in AXIS_ROLES, any(h.scale for h in row), any(h.role for h in row)


def _with_signal_s(row: list[Heading]) -> list[Heading]:
    """Beside the name of an axis, a lone S is the signal and no unit."""
    if not any(h.role in AXIS_ROLES and not h.is_bare_unit for h in row):
        return row
    return [Heading(h.text, "signal") if h.text.lower() == "s" else h for h in row]


def _aligned(line: str, rows: Rows) -> list[str]:
    """The cells of a line that stand above the numbers; none if it is no row of headings."""
    bare = line.lstrip("".join(COMMENT_MARKS))
    word = r"[^\s(\[/]+(?:(?: ?/ ?| in )[^\s(\[]+)*(?: ?[(\[][^)\]]*[)\]])?|\S+"
    words = re.findall(word, bare[:10_000])
    ways = [rows.dialect.cells(bare)] if rows.dialect.separator or '"' in bare else []
    ways += [re.split(mark, bare.strip()) for mark in (r"\t+", r"\s{2,}", ";", ",")]
    for k, cells in enumerate([*ways, words]):
        cells = [cell.strip() for cell in cells]
        while len(cells) > rows.width and not cells[-1]:
            cells.pop()
        if len(cells) == rows.width or (k == 0 and len(cells) == rows.columns[-1] + 1):
            cells = [cells[column] for column in rows.columns]
        if len(cells) == len(rows.columns) and any(cells):
            numbers = sum(rows.dialect.quantity(cell)[0] is not None for cell in cells)
            # Neither a setting, such as "Scans, 16", nor a row that only counts the columns.
            is_setting = numbers == 1 and not (cells[2:] and all(cells))
            return [] if is_setting or numbers == sum(map(bool, cells)) else cells
    return []
