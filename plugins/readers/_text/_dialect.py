"""How a table is spelled: its separator and its numbers."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from unspin.sdk import InputError

from ._clock import is_clock

COMMENT_MARKS = ("#", "%", "//", "!", "*")
_SEPARATORS = ("\t", ";", "|", ",", None)
_SAMPLED_LINES, _SAMPLED_CHARACTERS = 60, 200
_MISSING = {"na", "n/a", "#n/a", "null", "none", "#value!", "#div/0!", "#num!", "#ref!"}
_PLAIN = str.maketrans("−–’\u202f\u2009０１２３４５６７８９．－", "--'  0123456789.-")
_REAL = r"(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[eEdD][-+]?\d+)?"
_NUMBER = re.compile(rf"[-+]?{_REAL}", re.ASCII)
_COMPLEX = re.compile(rf"\(?[-+]?{_REAL} ?(?:\+-|[-+]) ?{_REAL}[ij]\)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ ',.])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_TRAILING_COMMENT = re.compile(r"\s(?:#(?![A-Z/]+[!A0])|//|%\s)")
_WITH_UNIT = re.compile(r"([-+\d.,eE]{1,40}) ?([nuµμm]?s)")


@dataclass(frozen=True)
class Dialect:
    """`separator` is None for runs of spaces. `grouping` is the mark that makes 1,234 whole."""

    separator: str | None
    grouping: str = ""

    def cells(self, line: str) -> list[str]:
        if '"' not in line:
            return [cell.strip() for cell in line.split(self.separator)]
        spaced = line if self.separator else line.strip().replace("\t", " ")
        try:
            cells = next(
                csv.reader([spaced], delimiter=self.separator or " ", skipinitialspace=True)
            )
        except csv.Error:
            return [line]
        return [cell.strip() for cell in cells]

    def row(self, line: str) -> list[str]:
        """The cells before a comment. One can only follow the numbers: `Core #3` is a name."""
        has_mark = "#" in line or "%" in line or "//" in line
        for mark in _TRAILING_COMMENT.finditer(line[:_SAMPLED_CHARACTERS]) if has_mark else ():
            cells = self.cells(line[: mark.start()])
            numbers = [self.quantity(cell)[0] is not None for cell in cells]
            rest = self.cells(line[mark.start() :]) if self.separator else []
            is_name = mark[0][0] == self.separator or (
                rest[1:] and self.number(rest[-1]) is not None
            )
            if numbers and numbers[-1] and not is_name:
                return cells
        return self.cells(line)

    def number(self, cell: str) -> float | complex | None:
        """The value of a cell: NaN where it says that there is none, None for other text."""
        if "_" not in cell and ("." not in self.grouping or "." not in cell):
            try:
                return float(cell)
            except ValueError:
                pass
        text = cell.translate(_PLAIN).strip("'")
        grouped = _GROUPED.fullmatch(text)
        if grouped and (grouped[1] in self.grouping or not _TWO_WAYS.fullmatch(text)):
            text = text.replace(grouped[1], "")
        if _NUMBER.fullmatch(text):
            return float(text.replace(",", ".").lower().replace("d", "e"))
        if _COMPLEX.fullmatch(text):
            text = re.sub(r"[() ]", "", text).replace("+-", "-").replace(",", ".")
            return complex(text.lower().replace("d", "e").replace("i", "j"))
        text = text.lower()
        return float("nan") if text in _MISSING or text.lstrip("+-") in ("nan", "inf") else None

    def quantity(self, cell: str) -> tuple[float | complex | None, str]:
        """The value of a cell such as `10 ms`, and its unit if it has one."""
        if cell.endswith("s") and (match := _WITH_UNIT.fullmatch(cell)):
            return self.number(match[1]), match[2]
        return self.number(cell), ""


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS)


def sample(lines: Sequence[str], marked: bool = False) -> list[str]:
    """Lines from all over a file, without blanks, and without comments unless `marked`."""
    step = max(1, len(lines) // _SAMPLED_LINES)
    # An odd step, or a blank row after each row of data could be all that is seen.
    picked = [*lines[:: step | 1], *(lines[-20:] if step > 1 else ())]
    return [line for line in picked if line.strip() and (marked or not is_comment(line))]


def sniff(lines: Sequence[str], decimal: str | None, one_column: bool = False) -> Dialect:
    """The dialect under which most lines are rows of numbers."""
    for marked in (False, True):  # Every row may begin with a name such as #1.
        seen = [line[: _SAMPLED_CHARACTERS + 1] for line in sample(lines, marked)]
        fits = {mark: [_fit(mark, line) for line in seen] for mark in _SEPARATORS}
        if one_column or any(map(any, fits.values())):
            break
    # No number holds these marks, so spaces or commas beside them lie within names.
    most = max(sum(map(bool, fit)) for fit in fits.values())
    plain = [mark for mark in _SEPARATORS[:3] if sum(map(bool, fits[mark])) > 0.8 * most]
    scores = {mark: sum(fits[mark]) for mark in plain or _SEPARATORS}
    # Spaces split a damaged cell into more numbers than the true separator does.
    best = max(scores.values())
    separator = next(mark for mark in scores if scores[mark] >= max(best - 0.3, 0.7 * best))
    separator = separator if best else "\t"
    starts_with_digit = [line.strip() for line in seen if line.strip()[:1].isdigit()]
    if one_column and len(starts_with_digit) > 1 and all(map(_NUMBER.fullmatch, starts_with_digit)):
        separator = "\t"
    if decimal:
        return Dialect(separator, "." if decimal == "comma" else ",")
    loose = Dialect(separator)
    rows = [
        [c for c in _first_cells(separator, line) if loose.number(c) is not None] for line in seen
    ]
    widest = max(map(len, rows), default=0)
    rows = [row for row in rows if len(row) >= min(widest, 2)]
    return Dialect(separator, _grouping(rows, separator))


def _first_cells(separator: str | None, line: str) -> list[str]:
    cells = Dialect(separator).row(line[:_SAMPLED_CHARACTERS])
    return [cell for cell in (cells[:-1] if len(line) > _SAMPLED_CHARACTERS else cells) if cell]


def _fit(separator: str | None, line: str) -> float:
    if separator and separator not in line:
        return 0.0
    dialect = Dialect(separator)
    cells = _first_cells(separator, line)
    numbers = sum(dialect.quantity(cell)[0] is not None or is_clock(cell) for cell in cells)
    if numbers < 2:
        return 0.0
    return 1.0 if numbers == len(cells) else numbers / len(cells) / 2


def _grouping(rows: list[list[str]], separator: str | None) -> str:
    """Which of point and comma parts thousands: the one that is not shown to be decimal."""
    cells = [cell.translate(_PLAIN) for row in rows for cell in row]
    decimal = set()
    for cell in (cell for cell in cells if not _TWO_WAYS.fullmatch(cell)):
        grouped = _GROUPED.fullmatch(cell)
        if grouped and grouped[1] in ".,":
            decimal.add("," if grouped[1] == "." else ".")
        else:
            decimal.update(mark for mark in ".," if mark in cell)
    for column in zip(*rows, strict=False):
        unclear = [cell for cell in column if _TWO_WAYS.fullmatch(cell)]
        hundreds = any(re.fullmatch(r"-?\d{3}", cell) for cell in column)
        if unclear and decimal:
            # 800 and 1,200 among whole numbers, although another column has decimal commas.
            is_whole = all(cell.lstrip("-").isdigit() or cell in unclear for cell in column)
            is_doubtful = hundreds and is_whole and any(mark in unclear[0] for mark in decimal)
        else:
            is_doubtful = bool(unclear) and (hundreds or ("," in unclear[0] and separator != ";"))
        if is_doubtful:
            raise InputError(
                f"'{unclear[0]}' may be a decimal fraction or a number of thousands. Say which "
                "mark is the decimal one: `decimal=comma` or `decimal=point`."
            )
    return "".join({".", ","} - decimal) if decimal else ""
