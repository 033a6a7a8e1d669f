"""The report of discrete fits."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from ..._data.fit import PlainFit
from ..plots.misfit import misfit_figure
from ..text.fits import component_rows, fact_rows
from . import page
from .headlines import verdict_block

_MOST_FIGURES = 12


def fit_page(fits: Sequence[PlainFit], summary: Mapping[str, Any], first: str = "") -> str:
    """`first` is a section to put above the table of components."""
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
        verdict_block(summary),
        first,
        page.section("Components", page.table(header, rows), page.paragraph(note)),
        *sections,
    )
