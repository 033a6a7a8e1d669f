"""Peaks, regions and components as tables, for the terminal and the report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..._data.quantity import ENDS
from ..._data.summary import Summary, quantities_in
from ..._data.verdict import is_apart
from .notation import capitalized, interval, level, within, written
from .summary import is_fit_series, is_series

Part = Mapping[str, Any]
Table = tuple[list[str], list[list[str]]]
_MOST_PEAKS_PRINTED = 8
_MOST_LABELS_PRINTED = 40
_SHAPES = ("mode", "width")


@dataclass(frozen=True)
class _Column:
    heading: str
    key: str
    unit: str = ""
    axis: int | None = None

    def of(self, moments: Part) -> Any:
        return moments[self.key] if self.axis is None else moments[self.key][self.axis]

    def ends(self, part: Part) -> Any:
        known = part.get("interval") or {}
        return self.of(known) if known.get(self.key) else None


def full_tables(summary: Summary, parts: list[Part]) -> list[Table]:
    """Every moment, with its interval on a second line. A table too wide is split in two."""

    def cell(part: Part, column: _Column) -> str:
        if (value := column.of(part)) and column.key == "width":
            return f"{value:.2f}"
        return within(value, column.ends(part), column.unit, "\n{}")

    return _tables(summary, parts, cell)


def repeatability_tables(summary: Summary, parts: list[Part]) -> list[Table]:
    """The range of each moment over the bootstrap's samples."""

    def cell(part: Part, column: _Column) -> str:
        low, high = (column.of(part["repeatability"][end]) for end in ("low", "high"))
        if low is not None and column.key == "width":
            return f"{low:.2f}–{high:.2f}"
        return interval(low, high, column.unit)

    return _tables(summary, parts, cell)


def _tables(
    summary: Summary, parts: list[Part], cell: Callable[[Part, _Column], str]
) -> list[Table]:
    columns = _columns(summary, parts, ("log_mean", *_SHAPES), "\n")
    groups = [columns]
    if len(columns) > 9:
        groups = [[c for c in columns if (c.key in _SHAPES) == shapes] for shapes in (False, True)]
    return [
        (
            ["", *(column.heading for column in group)],
            [[_name(part), *(cell(part, column) for column in group)] for part in parts],
        )
        for group in groups
    ]


def bounds_table(summary: Summary, parts: list[Part]) -> Table:
    """Amplitudes beside both kinds of uncertainty."""
    header = ["", "Amplitude", "Repeatability", "Data bounds", "Data bounds\nshare of the total"]
    rows = []
    for part in parts:
        low, high = (part["repeatability"][end]["amplitude"] for end in ("low", "high"))
        row = [part["name"], written(part["amplitude"]), interval(low, high)]
        row += [_bounds(part), _bounds(part, "amplitude", "%", summary["total"])]
        rows.append([*row, _bounds(part, "volume")] if summary["calibration"] else row)
    return [*header, "Data bounds\nvolume"] if summary["calibration"] else header, rows


def short_table(summary: Summary) -> list[list[str]]:
    """The header, a line for each region and each of the largest peaks, and those set apart."""
    if is_fit_series(summary) or "components" in summary:
        return _components(summary.get("items", [summary]))
    if is_series(summary):
        return label_table(summary, _MOST_LABELS_PRINTED) if "labels" in summary else []
    largest = sorted(summary["peaks"], key=lambda peak: -peak["amplitude"])[:_MOST_PEAKS_PRINTED]
    parts = [*(peak for peak in summary["peaks"] if peak in largest), *summary["regions"]]
    if not parts or summary.get("verdict") == "no-signal":
        return []
    columns = _columns(summary, parts, ["log_mean"], " ")
    rows = [["", *(column.heading for column in columns)]]
    if uncertainty := summary["uncertainty"]:
        rows[0] += ["Repeatability (sd)", f"{level(uncertainty)} data bounds"]
        parts.append(uncertainty["total"])

    def line(part: Part) -> list[str]:
        cells = [within(column.of(part), column.ends(part), column.unit) for column in columns]
        if uncertainty:
            cells += [f"± {written(part['repeatability']['sd']['amplitude'])}", _bounds(part)]
        return [_name(part), *cells]

    rows += [line(part) for part in parts if not is_apart(part)]
    if apart := [line(part) for part in parts if is_apart(part)]:
        rows += [[""], ["Set apart, and not to be relied on:"], *apart]
    if more := len(summary["peaks"]) - len(largest):
        rows.append([f"({more} smaller peaks are in the report and the summary)"])
    if note := unseen_note(parts):
        rows.append([note])
    return rows


def label_table(summary: Summary, most: int) -> list[list[str]]:
    """The header and a line for each region, with the first quantity that is no mere size."""
    known = quantities_in(summary)
    one = next((q for q in known if q.group == "region" and q.unit), None) or next(
        q for q in known if q.unit
    )
    label = capitalized(one.label)
    return [["Label", "Voxels", f"{label}, pooled", "Spread of voxels", "Verdict"]] + [
        [
            str(row["label"]),
            f"{row['voxels']:,}",
            within(row[one.name], [row.get(one.name + end) for end in ENDS], one.unit),
            written(row[f"{one.name}_median"], one.unit, row[f"{one.name}_sd"]),
            row["verdict"],
        ]
        for row in summary["labels"][:most]
    ]


def _components(fits: Sequence[Summary]) -> list[list[str]]:
    """The header, and a line for each component of each fit; ± is one standard error."""
    rows = []
    for fit in fits:
        for k, part in enumerate(fit["components"]):
            values = zip(fit["axes"], part["value"], part["value_error"], strict=True)
            rows.append(
                {
                    "": part["name"] if "label" not in fit else " " if k else fit["label"],
                    "Amplitude": written(part["amplitude"], "", part["amplitude_error"]),
                    "Fraction": written(part["fraction"], "%"),
                    "Volume": part["volume"] and written(part["volume"]),
                    **{axis["name"]: written(v, axis["unit"], error) for axis, v, error in values},
                    "Residual": fit.get("label") and (" " if k else written(fit["residual_rms"])),
                }
            )
    return under_headings(rows)


def under_headings(rows: Sequence[Mapping[str, str | None]]) -> list[list[str]]:
    """Rows by heading as a table, without the columns that none fills."""
    names = dict.fromkeys(name for row in rows for name in row)
    filled = [name for name in names if any(row.get(name) is not None for row in rows)]
    return [filled, *([row.get(name) or "-" for name in filled] for row in rows)]


def unseen_note(parts: list[Part]) -> str:
    unseen = not all(part.get("visible", True) for part in parts)
    return "† lies outside what the measurement can see." if unseen else ""


def _name(part: Part) -> str:
    marks = {"unsupported": part.get("supported") is False, "at edge": part.get("at_edge")}
    faults = [word for word, applies in marks.items() if applies]
    name = part["name"] + ("" if part.get("visible", True) else " †")
    return f"{name} ({', '.join(faults)})" if faults else name


def _columns(
    summary: Summary, parts: list[Part], moments: Sequence[str], gap: str
) -> list[_Column]:
    """`moments` are those of each axis, whose name stands before a `gap` in their headings."""
    return [
        _Column("Amplitude", "amplitude"),
        _Column("Fraction", "fraction", "%"),
        *[_Column("Volume", "volume")] * bool(summary["calibration"]),
        *(
            _Column(axis["name"] + gap + key.replace("_", " "), key, axis["unit"], k)
            for k, axis in enumerate(summary["axes"])
            for key in moments
        ),
        *[_Column("T1/T2", "t1_t2")] * any(part["t1_t2"] for part in parts),
    ]


def _bounds(part: Part, key: str = "amplitude", unit: str = "", whole: float = 1.0) -> str:
    if not part["bounds"] or whole <= 0:
        return "–"
    low, high = part["bounds"][key]
    return interval(low / whole, high and high / whole, unit)
