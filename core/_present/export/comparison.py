"""The runs of a comparison as a table."""

from ..._base.types import Table
from ..._data.comparison import PlainComparison


def runs_table(comparison: PlainComparison) -> Table:
    return list(comparison.columns), (
        [run.figures[n] for n in comparison.columns] for run in comparison._runs
    )
