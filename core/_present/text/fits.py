"""Discrete fits as lines for the terminal and the report."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..._data.fit import PlainFit
from .notation import written
from .summary import verdict_text


def component_rows(fits: Sequence[PlainFit]) -> list[list[str]]:
    """The header, and a line for each component of each fit; ± is one standard error."""
    first, rows = fits[0].summary, []
    calibrated, series = first["volume"] is not None, "label" in first
    for summary in (fit.summary for fit in fits):
        for k, row in enumerate(summary["components"]):
            name = row["name"] if not series else "" if k else summary["label"]
            cells = [written(row["amplitude"], "", row["amplitude_error"])]
            cells += [written(row["fraction"], "%"), *[written(row["volume"])] * calibrated]
            pairs = zip(summary["axes"], row["value"], row["value_error"], strict=True)
            rows.append([name, *cells, *(written(v, axis["unit"], e) for axis, v, e in pairs)])
            if series:
                rows[-1].append("" if k else written(summary["residual_rms"]))
    header = ["", "Amplitude", "Fraction", *["Volume"] * calibrated]
    header += [axis["name"] for axis in first["axes"]]
    return [header + ["Residual"] * series, *rows]


def fact_rows(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    how = f"chosen by {summary['criterion'].upper()}" if summary["criterion"] else "as asked"
    volume = "" if summary["volume"] is None else f", volume {written(summary['volume'])}"
    rows = [
        ("Verdict", verdict_text(summary)),
        ("Components", f"{len(summary['components'])}, {how}"),
        ("Residual", f"RMS {written(summary['residual_rms'])}, noise {written(summary['noise'])}"),
        ("Total", written(summary["total"]) + volume),
    ]
    for axis in summary["axes"]:
        for key in axis.keys() - {"name", "kernel", "unit"}:
            if not key.endswith("_error"):
                value = written(axis[key], "", axis.get(f"{key}_error"))
                rows.append((f"{axis['name']} {'γ' if key == 'gamma' else key}", value))
    if summary["offset"] is not None:
        rows.append(("Offset", written(summary["offset"], "", summary["offset_error"])))
    return rows + [("" if k else "Done", note) for k, note in enumerate(summary["notes"])]


def warnings_of(fits: Sequence[PlainFit]) -> list[str]:
    if "label" not in fits[0].summary:
        return list(fits[0].summary["warnings"])
    return [f"{fit.summary['label']}: {text}" for fit in fits for text in fit.summary["warnings"]]
