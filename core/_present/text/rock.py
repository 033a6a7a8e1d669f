"""The figures of a rock, and the vendor's own answer, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

from ..._base.units import format_quantity, handy_unit
from .notation import with_interval, written

_NAMES = {
    "porosity": "Porosity",
    "bound": "Bound fluid",
    "clay": "Clay-bound fluid",
    "free": "Free fluid",
    "sdr": "SDR permeability",
    "coates": "Coates permeability",
}


def rock_figures(summary: Mapping[str, Any]) -> list[tuple[str, str, str, str]]:
    """For each figure: its name, value, interval, and how it is defined."""
    rock = summary.get("rock")
    if not rock or rock["porosity"] is None or summary.get("verdict") == "no-signal":
        return []
    rows = []
    for key, meaning in _meanings(rock).items():
        value, ends = rock[key], rock["interval"][key]
        unit = "mD" if rock["units"][key] == "mD" else "%"
        text, interval = with_interval(value, ends, unit)
        if value is None and key == "coates":
            text, meaning = "none", f"{meaning} needs some bound fluid"
        elif ends and ends[1] is None:
            interval = f"{written(ends[0], unit)} or more"
        rows.append((_NAMES[key], text, interval, meaning))
    return rows


def rock_rows(summary: Mapping[str, Any], prefix: str = "") -> list[tuple[str, str]]:
    rock = summary.get("rock")
    if rock and rock["porosity"] is None and summary["total"] is not None:
        lacking = ["--calibration"] * (summary["volume"] is None)
        lacking += ["--bulk-volume"] * (rock["bulk_volume"] is None)
        return [("Porosity", f"unknown without {' and '.join(lacking)}")] if lacking else []
    return [
        (name, f"{prefix}{value}{f' ({interval})' if interval else ''}, {meaning}")
        for name, value, interval, meaning in rock_figures(summary)
    ]


def vendor_rows(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """What the instrument's own program found, and how far ours is from it."""
    ours = {key: (key, summary[key], "") for key in ("total", "volume")}
    for axis in summary["axes"]:
        name = f"{axis['name']} log mean"
        ours[f"{axis['name']}_log_mean"] = (name, axis["log_mean"], axis["unit"])
    stored, parts = summary.get("vendor"), []
    for key, (name, own, unit) in ours.items():
        value = stored.get(key) if isinstance(stored, Mapping) else None
        if isinstance(value, int | float) and value > 0:
            apart = f" (ours is {own / value - 1:+.1%})" if own else ""
            size, symbol = handy_unit(value, unit)
            parts.append(f"{name} {value / size:.5g} {symbol}".rstrip() + apart)
    return [("Vendor's answer", ", ".join(parts))] if parts else []


def _meanings(rock: Mapping[str, Any]) -> dict[str, str]:
    bulk, k = rock["bulk_volume"], rock["constants"]
    meanings = {"porosity": f"of {format_quantity(bulk, 'ml') if bulk else 'the bulk volume'}"}
    if not k:
        return meanings
    clay, bound = (format_quantity(k[f"{name}_cutoff"], "s") for name in ("clay", "bound"))
    return meanings | {
        "bound": f"T2 < {bound}, clay included",
        "clay": f"T2 < {clay}",
        "free": f"T2 ≥ {bound}",
        "sdr": f"{k['sdr_a']:g} φ^{k['sdr_m']:g} (T2 log mean in ms)^{k['sdr_n']:g}",
        "coates": f"(φ in % / {k['coates_c']:g})^{k['coates_m']:g} (free/bound)^{k['coates_n']:g}",
    }
