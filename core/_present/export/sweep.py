"""The runs of a sweep as a table."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..._base.json import plain
from ..._base.types import Table
from ..._data.summary import quantities_in
from ..._pipeline.changes import shown
from .csv import heading

_FIGURES = ("weight", "converged", "verdict", "iterations", "residual_rms", "noise", "error")


def sweep_table(runs: Sequence[Mapping[str, Any]]) -> Table:
    """Each run is a summary, with the values that were swept and the paths that were written."""
    rows = [_row(run) for run in runs]
    names = list(dict.fromkeys(name for row in rows for name, v in row.items() if v is not None))
    return names, ([row.get(name) for name in names] for row in rows)


def _row(run: Mapping[str, Any]) -> dict[str, Any]:
    row: dict[str, Any] = {
        key: v if isinstance(v, int | float) else shown(v) for key, v in run["sweep"].items()
    }
    row |= {f"chosen_{key}" if key in row else key: run.get(key) for key in _FIGURES}
    rest: dict[str, Any] = {}
    for one in quantities_in(run):
        if one.name not in row and (one.group != "region" or one.unit):
            later = one.name != "total" and not one.name.endswith(("_log_mean", "_fraction"))
            for name, values in one.columns.items():
                (rest if later else row)[heading(name, one.unit.strip("%"))] = plain(values[0])
    return row | {key: run[key] and str(run[key]) for key in ("output", "report")} | rest
