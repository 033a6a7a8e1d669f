"""Peaks and regions as tables, for the terminal and the report."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from .._units import format_quantity

Part = Mapping[str, Any]
Table = tuple[list[str], list[list[str]]]
_MOST_PEAKS_PRINTED = 8


def full_table(summary: Mapping[str, Any], parts: list[Part]) -> Table:
    """Every figure, with its repeatability interval on a second line."""
    columns = _amount_columns(summary)
    for n, axis in enumerate(summary["axes"]):
        quantity = _quantity(axis["unit"])
        unit = "" if axis["unit"] == "s" else f" ({axis['unit']})"
        columns += [
            (f"{axis['name']}\nlog mean{unit}", "log_mean", n, quantity),
            (f"{axis['name']}\nmode{unit}", "mode", n, quantity),
            (f"{axis['name']} width\ndecades", "width", n, "{:.2f}".format),
        ]
    if any(part["t1_t2"] for part in parts):
        columns.append(("T1/T2", "t1_t2", None, format_quantity))
    rows = []
    for part in parts:
        row = [part["name"]]
        for _, key, k, write in columns:
            value, interval = _pick(part, key, k), part.get("repeatability")
            ends = [_pick(interval[end], key, k) for end in ("low", "high")] if interval else [None]
            text = "–" if value is None else write(value)
            row.append(text if None in (value, *ends) else f"{text}\n{_span(*map(write, ends))}")
        rows.append(row)
    return ["", *(column[0] for column in columns)], rows


def bounds_table(summary: Mapping[str, Any], parts: list[Part]) -> Table:
    """Amplitudes beside both kinds of uncertainty."""
    header = ["", "Amplitude", "Repeatability", "Data bounds", "Data bounds\nshare of the total"]
    rows = []
    for part in parts:
        ends = (part["repeatability"][end]["amplitude"] for end in ("low", "high"))
        row = [part["name"], format_quantity(part["amplitude"]), _span(*map(format_quantity, ends))]
        row += [_bounds(part, "amplitude"), _share_bounds(part, summary["total"])]
        rows.append([*row, _bounds(part, "volume")] if summary["calibration"] else row)
    return [*header, "Data bounds\nvolume"] if summary["calibration"] else header, rows


def short_table(summary: Mapping[str, Any]) -> list[list[str]]:
    """The header and a line for each region and each of the largest peaks; ± is one sd."""
    largest = sorted(summary["peaks"], key=lambda peak: -peak["amplitude"])[:_MOST_PEAKS_PRINTED]
    parts = [*(peak for peak in summary["peaks"] if peak in largest), *summary["regions"]]
    if not parts:
        return []
    columns = _amount_columns(summary)
    for n, axis in enumerate(summary["axes"]):
        columns.append((f"{axis['name']} log mean", "log_mean", n, _quantity(axis["unit"], True)))
    if any(part["t1_t2"] for part in parts):
        columns.append(("T1/T2", "t1_t2", None, format_quantity))
    rows = [["", *(column[0] for column in columns)]]
    uncertainty = summary["uncertainty"]
    if uncertainty:
        rows[0].append(f"{uncertainty['confidence'] * 100:g}% data bounds")
    for part in [*parts, uncertainty["total"]] if uncertainty else parts:
        row = [part["name"]]
        for _, key, k, write in columns:
            value = _pick(part, key, k)
            sd = _pick(part["repeatability"]["sd"], key, k) if uncertainty else None
            text = "–" if value is None else write(value)
            row.append(f"{text} ± {write(float(f'{sd:.2g}'))}" if sd and value else text)
        rows.append([*row, _bounds(part, "amplitude")] if uncertainty else row)
    if more := len(summary["peaks"]) - len(largest):
        rows.append([f"({more} smaller peaks are in the report and --json)"])
    return rows


def percent(share: float) -> str:
    return f"{share:.2%}" if 0 < abs(share) < 0.001 else f"{share:.1%}"


def _amount_columns(summary: Mapping[str, Any]) -> list[tuple[str, str, int | None, Any]]:
    """Each is (heading, key, axis, how to write a value)."""
    columns: list[tuple[str, str, int | None, Any]] = [
        ("Amplitude", "amplitude", None, format_quantity),
        ("Fraction", "fraction", None, percent),
    ]
    return columns + [("Volume", "volume", None, format_quantity)] * bool(summary["calibration"])


def _quantity(unit: str, always: bool = False) -> Callable[[float], str]:
    return lambda value: format_quantity(value, unit if always or unit == "s" else "")


def _pick(figures: Part, key: str, axis: int | None) -> Any:
    return figures[key] if axis is None else figures[key][axis]


def _span(low: str, high: str) -> str:
    number, _, unit = low.partition(" ")
    if unit and high.endswith(f" {unit}"):
        low = number
    return f"{low} to {high}" if "-" in low + high else f"{low.rstrip('%')}–{high}"


def _bounds(
    part: Part, key: str, write: Callable[[float], str] = format_quantity, scale: float = 1.0
) -> str:
    if not part["bounds"]:
        return "–"
    low, high = part["bounds"][key]
    if high is None or math.isinf(high):
        return f"{write(low / scale)} or more"
    return _span(write(low / scale), write(high / scale))


def _share_bounds(part: Part, total: float) -> str:
    return _bounds(part, "amplitude", percent, total) if total > 0 else "–"
