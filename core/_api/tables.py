"""A summary as the rows of text that the commands print."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._text.parts import short_table
from .._text.series import median_rows, method_rows
from .._text.summary import summary_rows


def tables(summary: Mapping[str, Any]) -> dict[str, Sequence[Sequence[str]]]:
    """The summary of a result or a series as text, each figure with its unit and interval.

    `figures` has rows of a label and its text. `parts` has a row of headings, and one for each peak
    and region; a row of one cell is a remark.
    """
    if "items" in summary:
        return {"figures": [*method_rows(summary), *median_rows(summary)], "parts": []}
    return {"figures": summary_rows(summary), "parts": short_table(summary)}
