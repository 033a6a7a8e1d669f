"""The one analysis: the figures and the checks of every item of a stack."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .checks import add, cut_short_doubts, edge_doubts, unseen_doubts
from .directions import Directions, scatter_of, squares
from .moments import columns_of
from .regions import Region
from .residuals import Doubts, Residual, symptoms
from .settings import Analysis, is_distribution
from .solved import Solved

_ZERO = "The result is zero everywhere. Check the signal's sign, its phase and the kernel."
# A fit this much smaller than the data is none; entropy never gives exact zeros.
_NOTHING = 1e-6
_CAUSE = "The model misses part of the data, or the weight is too large. Look at the residual."


@dataclass(frozen=True, eq=False)
class Findings:
    """`columns` has a value for each item. `checks` holds the items that fail each check."""

    columns: dict[str, Array]
    checks: dict[str, Doubts]
    warnings: Doubts


def analyse(solved: Solved, settings: Analysis, regions: Sequence[Region]) -> Findings:
    relaxation, x = is_distribution(solved.grids), solved.x.real
    directions = Directions.of(solved.problem.whitened) if relaxation else None
    unknown = directions is None and np.isnan(solved.noise).any()
    freedom = solved.freedom() if unknown else None
    scatter = scatter_of(directions, solved.data, solved.residual, freedom or 0.0)
    residual = Residual(solved.data, solved.residual, scatter, solved.noise)
    columns = columns_of(x, solved.marginals, solved.grids, regions)
    columns |= {"noise": residual.noise, "residual_rms": scatter.rms}

    found = symptoms(residual, solved.axes if relaxation else ())
    warnings = {row: f"{text} {found.first.get(row, _CAUSE)}" for row, text in found.told.items()}
    ranges = _range_checks(solved, settings) if relaxation else {}
    for doubts in ranges.values():
        for row, text in doubts.items():
            add(warnings, row, text)
    data, left = (v.reshape(len(x), -1) for v in (solved.data, solved.residual))
    empty = np.flatnonzero(squares(data - left) <= _NOTHING**2 * squares(data))
    warnings |= dict.fromkeys(empty.tolist(), _ZERO)
    return Findings(columns, found.checks | ranges, warnings)


def _range_checks(solved: Solved, settings: Analysis) -> dict[str, Doubts]:
    grids, marginals = solved.grids, solved.marginals
    checks: dict[str, Doubts] = {}
    for k, kernel in enumerate(solved.kernels_in_use):
        short = cut_short_doubts(
            grids[k].name, grids[k].values, marginals[k], kernel, solved.axes[k]
        )
        doubts = checks.setdefault("decay_complete", {})
        for row, text in short.items():
            add(doubts, row, text)
    if all(grid.visible for grid in grids):
        x = solved.x.real
        checks["peaks_visible"] = unseen_doubts(x, marginals, grids, settings.smallest_peak)
    return checks | {"grid_edges": edge_doubts(marginals, grids)}
