"""The sections of a report on discrete fits."""

from ..._data.fit import PlainFit, PlainFitSeries
from ..plots.misfit import misfit_figure
from ..text.parts import short_table
from ..text.summary import summary_rows
from . import page
from .positions import fit_section

_MOST_FIGURES = 12


def fit_sections(subject: PlainFit | PlainFitSeries) -> tuple[str, list[page.Html]]:
    """The subtitle, and the sections."""
    fits = subject.items if isinstance(subject, PlainFitSeries) else [subject]
    header, *rows = short_table(subject.summary)
    note = "± is one standard error, which holds if the model is right."
    if len(fits) > _MOST_FIGURES:
        note += f" The first {_MOST_FIGURES} fits are drawn below."
    return "Discrete components, by least squares", [
        *([fit_section(subject)] if isinstance(subject, PlainFitSeries) else ()),
        page.section("Components", page.table(header, rows), page.paragraph(note)),
        *(
            page.section(
                fit.summary.get("label", "Fit and residual"),
                page.figure(*misfit_figure(fit)),
                page.facts(summary_rows(fit.summary)),
            )
            for fit in fits[:_MOST_FIGURES]
        ),
    ]
