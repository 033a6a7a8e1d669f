"""A summary as the rows of text that the commands print."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._present.text.parts import short_table
from .._present.text.series import median_rows, method_rows
from .._present.text.summary import solver_rows, summary_rows


def tables(summary: Mapping[str, Any]) -> dict[str, Sequence[Sequence[str]]]:
    """The summary of a result or a series as text, each figure with its unit and interval.

    `method` (the verdict and the solve) and `figures` (the answer) have rows of a label and its
    text. `parts` has a row of headings, and one for each peak and region; a row of one cell is a
    remark. The wording may change between releases.
    """
    if "items" in summary:
        return {"method": method_rows(summary), "figures": median_rows(summary), "parts": []}
    rows, count = summary_rows(summary), len(solver_rows(summary)) + bool(summary.get("verdict"))
    return {"method": rows[:count], "figures": rows[count:], "parts": short_table(summary)}
