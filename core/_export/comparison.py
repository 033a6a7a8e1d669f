"""What can be exported of a comparison."""

from typing import Any

from .._base.types import Table
from .._data.comparison import COLUMNS, Comparison
from .formats import Contents


def comparison_contents(comparison: Comparison) -> Contents:
    def figure() -> Any:
        from .._plots.comparison import comparison_figure

        return comparison_figure(comparison)

    return Contents("A comparison", {"runs": lambda: runs_table(comparison)}, figure=figure)


def runs_table(comparison: Comparison) -> Table:
    return list(COLUMNS), ([run.figures[name] for name in COLUMNS] for run in comparison.runs)
