"""What can be exported of a comparison."""

from typing import Any

from ..._base.types import Table
from ..._data.comparison import PlainComparison
from .formats import Contents


def comparison_contents(comparison: PlainComparison) -> Contents:
    def figure() -> Any:
        from ..plots.comparison import comparison_figure

        return comparison_figure(comparison)

    return Contents("A comparison", {"runs": lambda: runs_table(comparison)}, figure=figure)


def runs_table(comparison: PlainComparison) -> Table:
    return list(comparison.columns), (
        [run.figures[n] for n in comparison.columns] for run in comparison._runs
    )
