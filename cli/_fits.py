"""Discrete fits as lines for the terminal, as a CSV table and as a page."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from .._analysis.fit_summary import Fit
from .._analysis.tables import Table, heading
from ._figures import written

_MOST_FIGURES = 12


def component_rows(fits: Sequence[Fit]) -> list[list[str]]:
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


def warnings_of(fits: Sequence[Fit]) -> list[str]:
    if "label" not in fits[0].summary:
        return list(fits[0].summary["warnings"])
    return [f"{fit.summary['label']}: {text}" for fit in fits for text in fit.summary["warnings"]]


def component_table(fits: Sequence[Fit]) -> Table:
    own = ("amplitude", "amplitude_error", "fraction", "volume")
    shared = ("offset", "offset_error", "residual_rms", "noise")
    axes = fits[0].summary["axes"]
    values = [heading(a["name"] + end, a["unit"]) for end in ("", "_error") for a in axes]
    rows = [
        [
            summary.get("label", summary["input"]),
            number,
            *(row[key] for key in own),
            *row["value"],
            *row["value_error"],
            *(summary[key] for key in shared),
        ]
        for summary in (fit.summary for fit in fits)
        for number, row in enumerate(summary["components"], 1)
    ]
    return ["item", "component", *own, *values, *shared], rows


def fit_page(fits: Sequence[Fit], left_out: Sequence[str]) -> str:
    from .._plots.misfit import misfit_figure
    from ._report import page

    header, *rows = component_rows(fits)
    sections = []
    for fit in fits[:_MOST_FIGURES]:
        names = [axis["name"] for axis in fit.summary["axes"]]
        drawn = misfit_figure(fit.data, fit.residual, fit.data_axes, names, fit.summary["noise"])
        title = fit.summary.get("label", "Fit and residual")
        sections.append(
            page.section(title, page.figure(*drawn), page.facts(fact_rows(fit.summary)))
        )
    note = "± is one standard error, which holds if the model is right."
    if len(fits) > _MOST_FIGURES:
        note += f" The first {_MOST_FIGURES} fits are drawn below."
    return page.page(
        PurePath(fits[0].summary["input"] or "Fit").name,
        "Discrete components, by least squares",
        page.warnings([*left_out, *warnings_of(fits)]),
        page.section("Components", page.table(header, rows), page.paragraph(note)),
        *sections,
    )
