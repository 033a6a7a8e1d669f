"""Results, series, fits and comparisons as small blocks of HTML, for a notebook's cells."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..._data.comparison import PlainComparison
from ..._data.fit import PlainFit
from ..text.comparison import comparison_rows
from ..text.fits import component_rows, fact_rows
from ..text.parts import short_table
from ..text.series import median_rows, method_rows
from ..text.summary import summary_rows, verdict_text
from . import page

_MOST_WARNINGS, _MOST_FITS = 8, 40


def result_html(summary: Mapping[str, Any]) -> str:
    return _block(summary["warnings"], summary_rows(summary), short_table(summary))


def series_html(summary: Mapping[str, Any]) -> str:
    return _block(summary["warnings"], [*method_rows(summary), *median_rows(summary)], [])


def fits_html(fits: Sequence[PlainFit], summary: Mapping[str, Any]) -> str:
    facts = [("Verdict", verdict_text(summary))] if "items" in summary else fact_rows(summary)
    more = [[f"and {len(fits) - _MOST_FITS:,} more items"]] if len(fits) > _MOST_FITS else []
    return _block(summary["warnings"], facts, [*component_rows(fits[:_MOST_FITS]), *more])


def comparison_html(comparison: PlainComparison) -> str:
    rows = comparison_rows(comparison)
    filled = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    table = [filled, *([row[name] or "–" for name in filled] for row in rows)]
    return _block(comparison.warnings, [("Done", note) for note in comparison.notes], table)


def _block(
    warnings: Sequence[str], facts: Sequence[tuple[str, str]], table: Sequence[Sequence[str]]
) -> str:
    """It brings no style of its own, so it takes the notebook's."""
    told = [("Warning", text) for text in warnings[:_MOST_WARNINGS]]
    parts = page.facts([*facts, *told]), page.table(table[0], table[1:]) if table else ""
    return "<div>" + "".join(parts).replace("<td>", '<td style="text-align: left">') + "</div>"
