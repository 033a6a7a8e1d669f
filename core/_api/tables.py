"""A summary as the rows of text that the commands print."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._present.text.parts import short_table
from .._present.text.summary import method_rows, quantity_rows, verdict_rows


def tables(summary: Mapping[str, Any]) -> dict[str, Sequence[Sequence[str]]]:
    """The summary of a result, a series or a fit as text, each number with its unit and interval.

    `method` (the verdict and the solve) and `figures` (the answer) have rows of a label and its
    text. `parts` has a row of headings, and one for each peak, region or component; a row of one
    cell is a remark. The wording may change between releases.
    """
    method = [*verdict_rows(summary), *method_rows(summary)]
    return {"method": method, "figures": quantity_rows(summary), "parts": short_table(summary)}
