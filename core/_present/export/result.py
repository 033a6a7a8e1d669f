"""What can be exported of a result."""

import json
from functools import partial
from typing import Any

import numpy as np

from ..._base.errors import InputError, unknown
from ..._data.result import PlainResult
from .formats import Contents
from .images import image_pixels, image_volume
from .result_tables import TABLES


def result_contents(result: PlainResult, table: str | None, pixels: bool) -> Contents:
    is_image = result.summary["unknown"] == "image"
    if pixels and not is_image:
        raise InputError("Only an image has pixels. Leave out `pixels`.")
    if table and table not in TABLES:
        raise unknown("table", table, TABLES)
    if table == "matrix" and result.distribution.ndim != 2:
        raise InputError("Only a result with two axes is a matrix. Use `table=distribution`.")
    return Contents(
        "An image" if is_image else "A distribution",
        partial(TABLES[table or "distribution"], result),
        variables=partial(_matlab_variables, result),
        volumes={"": partial(image_volume, result)} if is_image else {},
        pixels=partial(image_pixels, result) if pixels else None,
    )


def _matlab_variables(result: PlainResult) -> dict[str, Any]:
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
    return variables | {
        k: v for k, v in result.arrays.items() if k == "spread" or "_interval_" in k
    }
