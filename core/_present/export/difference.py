"""A difference between two samples as a table."""

from ..._base.types import Table
from ..._data.summary import Summary, quantities_in


def changes_table(summary: Summary) -> Table:
    """A row for each quantity. Shares are fractions of 1, and so have no unit."""
    rows = [
        [one.name, one.label, one.value, *(one.interval or (None, None)), one.unit.strip("%")]
        for one in quantities_in(summary)
    ]
    return ["quantity", "description", "value", "low", "high", "unit"], rows
