"""A result as a CSV table, a MATLAB file or a figure."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError, unknown
from .._result import Result
from .._storage.atomic import written_aside
from .._storage.tables import write_table
from .tables import TABLES

_FORMATS = (".csv", ".mat", ".png", ".svg", ".pdf")


def check_export(result: Result, path: Path, table: str | None) -> None:
    """Refuse an export that is bound to fail, before any other is written."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path} names no format. End it with one of {', '.join(_FORMATS)}.")
    if table and table not in TABLES:
        raise unknown("table", table, TABLES)
    if table == "matrix" and result.distribution.ndim != 2:
        raise InputError("Only a result with two axes is a matrix. Use --table distribution.")


def export_result(result: Result, path: Path, table: str | None, overwrite: bool) -> None:
    ending = path.suffix.lower()[1:]
    if ending == "csv":
        write_table(path, *TABLES[table or "distribution"](result), overwrite)
    elif ending == "mat":
        from scipy.io import savemat

        with written_aside(path, overwrite) as draft, draft.open("wb") as file:
            savemat(file, _matlab_variables(result), do_compression=True, oned_as="column")
    else:
        from .._plots.solution import solution_figure
        from .._plots.style import save_figure

        with written_aside(path, overwrite) as draft:
            save_figure(solution_figure(result), draft, ending)


def _matlab_variables(result: Result) -> dict[str, Any]:
    variables: dict[str, Any] = {result.summary["unknown"]: result.distribution}
    variables |= {f"grid{k}": values for k, values in enumerate(result.grids)}
    variables |= {f"axis{k}": axis.values for k, axis in enumerate(result.data_axes)}
    variables |= {
        "names": np.array([grid.name for grid in result.dimensions], object),
        "units": np.array([grid.unit for grid in result.dimensions], object),
        "data": result.data,
        "residual": result.residual,
        "summary": json.dumps(result.summary),
    }
    return variables | {key: v for key, v in result.arrays.items() if key == "spread"}
