"""A small block of HTML, for a notebook's cell."""

from typing import Any

from ..._data.comparison import PlainComparison
from ..._data.difference import PlainDifference
from ..text.comparison import comparison_rows
from ..text.difference import difference_rows, region_table
from ..text.parts import short_table, under_headings
from ..text.summary import listed, shown_diagnostics, summary_rows
from . import page

_MOST_ROWS = 40


def notebook_html(subject: Any) -> str:
    """It brings no style of its own, so it takes the notebook's."""
    if isinstance(subject, PlainComparison):
        facts, table = listed("Done", subject.notes), under_headings(comparison_rows(subject))
    elif isinstance(subject, PlainDifference):
        facts, table = difference_rows(subject.summary), region_table(subject.summary)
    else:
        facts, table = summary_rows(subject.summary), short_table(subject.summary)
    if more := len(table[_MOST_ROWS + 1 :]):
        table[-more:] = [[f"and {more:,} more rows"]]
    facts += [("Warning", text) for text in shown_diagnostics(subject.summary, "doubt")]
    parts = page.facts(facts), page.table(table[0], table[1:]) if table else ""
    return "<div>" + "".join(parts).replace("<td>", '<td style="text-align: left">') + "</div>"
