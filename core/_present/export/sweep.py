"""The runs of a sweep as a table."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..._base.types import Table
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
    ends = run.get("interval") or {}

    def put(name: str, unit: str, value: Any, interval: Any) -> None:
        for end, figure in zip(("", "_low", "_high"), (value, *(interval or ())), strict=False):
            row[heading(name + end, unit)] = figure

    put("total", "", run["total"], ends.get("total"))
    for k, axis in enumerate(run["axes"]):
        if axis["kernel"]:
            interval = ends["log_mean"][k] if ends else None
            put(f"{axis['name']}_log_mean", axis["unit"], axis["log_mean"], interval)
    for k, region in enumerate(run["regions"], 1):
        put(
            f"region{k}_fraction",
            "",
            region["fraction"],
            (region.get("interval") or {}).get("fraction"),
        )
    return row | {key: run[key] and str(run[key]) for key in ("output", "report")}
