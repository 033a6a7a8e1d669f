"""Peaks and regions as tables, for the terminal and the report."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .notation import interval, written

Part = Mapping[str, Any]
Table = tuple[list[str], list[list[str]]]
_MOST_PEAKS_PRINTED = 8


@dataclass(frozen=True)
class _Column:
    heading: str
    key: str
    unit: str = ""
    axis: int | None = None

    def of(self, figures: Part) -> Any:
        return figures[self.key] if self.axis is None else figures[self.key][self.axis]


def full_tables(summary: Mapping[str, Any], parts: list[Part]) -> list[Table]:
    """Every figure, with its interval on a second line. A table too wide is split in two."""
    columns = _amount_columns(summary)
    for k, axis in enumerate(summary["axes"]):
        columns += [
            _Column(f"{axis['name']}\nlog mean", "log_mean", axis["unit"], k),
            _Column(f"{axis['name']}\nmode", "mode", axis["unit"], k),
            _Column(f"{axis['name']}\nwidth", "width", "", k),
        ]
    columns += _ratio_column(parts)

    def cell(part: Part, column: _Column) -> str:
        value, scatter = column.of(part), part.get("repeatability")
        text = f"{value:.2f}" if value and column.key == "width" else written(value, column.unit)
        if value is None or not scatter or column.of(scatter["low"]) is None:
            return text
        low, high = (column.of(scatter[end]) for end in ("low", "high"))
        if column.key == "width":
            return f"{text}\n{low:.2f}–{high:.2f}"
        return f"{text}\n{interval(low, high, column.unit)}"

    groups = [columns]
    if len(columns) > (7 if summary["uncertainty"] else 10):
        shapes = [column for column in columns if column.key in ("mode", "width")]
        groups = [[column for column in columns if column not in shapes], shapes]
    return [
        (
            ["", *(column.heading for column in group)],
            [[_name(part), *(cell(part, column) for column in group)] for part in parts],
        )
        for group in groups
    ]


def bounds_table(summary: Mapping[str, Any], parts: list[Part]) -> Table:
    """Amplitudes beside both kinds of uncertainty."""
    header = ["", "Amplitude", "Repeatability", "Data bounds", "Data bounds\nshare of the total"]
    rows = []
    for part in parts:
        low, high = (part["repeatability"][end]["amplitude"] for end in ("low", "high"))
        row = [part["name"], written(part["amplitude"]), interval(low, high)]
        row += [_bounds(part), _bounds(part, "amplitude", "%", summary["total"])]
        rows.append([*row, _bounds(part, "volume")] if summary["calibration"] else row)
    return [*header, "Data bounds\nvolume"] if summary["calibration"] else header, rows


def short_table(summary: Mapping[str, Any]) -> list[list[str]]:
    """The header and a line for each region and each of the largest peaks; ± is one sd."""
    largest = sorted(summary["peaks"], key=lambda peak: -peak["amplitude"])[:_MOST_PEAKS_PRINTED]
    parts = [*(peak for peak in summary["peaks"] if peak in largest), *summary["regions"]]
    if not parts:
        return []
    columns = _amount_columns(summary)
    for k, axis in enumerate(summary["axes"]):
        columns.append(_Column(f"{axis['name']} log mean", "log_mean", axis["unit"], k))
    columns += _ratio_column(parts)
    rows = [["", *(column.heading for column in columns)]]
    if uncertainty := summary["uncertainty"]:
        rows[0].append(f"{uncertainty['confidence'] * 100:g}% data bounds")
        parts.append(uncertainty["total"])
    for part in parts:
        sd = part["repeatability"]["sd"] if uncertainty else None
        cells = [written(column.of(part), column.unit, sd and column.of(sd)) for column in columns]
        rows.append([_name(part), *cells, *([_bounds(part)] if uncertainty else [])])
    if more := len(summary["peaks"]) - len(largest):
        rows.append([f"({more} smaller peaks are in the report and --json)"])
    if note := unseen_note(parts):
        rows.append([note])
    return rows


def unseen_note(parts: list[Part]) -> str:
    unseen = not all(part.get("visible", True) for part in parts)
    return "† lies outside what the measurement can see." if unseen else ""


def _name(part: Part) -> str:
    return part["name"] + ("" if part.get("visible", True) else " †")


def _amount_columns(summary: Mapping[str, Any]) -> list[_Column]:
    columns = [_Column("Amplitude", "amplitude"), _Column("Fraction", "fraction", "%")]
    return [*columns, _Column("Volume", "volume")] if summary["calibration"] else columns


def _ratio_column(parts: list[Part]) -> list[_Column]:
    return [_Column("T1/T2", "t1_t2")] if any(part["t1_t2"] for part in parts) else []


def _bounds(part: Part, key: str = "amplitude", unit: str = "", whole: float = 1.0) -> str:
    if not part["bounds"] or whole <= 0:
        return "–"
    low, high = part["bounds"][key]
    return interval(low / whole, high and high / whole, unit)
