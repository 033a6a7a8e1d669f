"""Turns the options that messages name into the flags that set them."""

import re
import shlex

from .._base.mentions import reworded

# The flags that are not the option's own name with dashes.
_RENAMED = {
    "kernels": "--kernel",
    "axis_files": "--axis",
    "grids": "--grid",
    "plugins": "--plugin",
    "options": "--set",
    "components": "-n",
    "slices": "--slice",
    "maps": "--map",
    "reader.field": "--field",
    "reader.variable": "--variable",
    "model.pixels": "--pixels",
    "model.offset": "--offset",
    "solver.preconditioner": "--preconditioner",
    "solver.line_search": "--line-search",
    "analysis.regions": "--region",
    "analysis.cutoffs": "--cutoff",
    "analysis.calibration": "--calibration",
    "analysis.rock": "--rock",
    "analysis.relaxivity": "--relaxivity",
    "analysis.bulk_volume": "--bulk-volume",
    "analysis.uncertainty": "--uncertainty",
}
_SAME = (
    *("time_unit", "reader", "imaging", "item", "raw", "steps", "model", "terms", "solver"),
    *("factorization", "weight", "start_from", "output", "report", "overwrite", "table", "by"),
    *("mask", "per_item", "summaries_only", "chunk", "workers", "scheduler", "resume", "criterion"),
    *("vary", "conditioning", "time_limit", "rank", "without", "labels"),
    *("dims", "encoding", "dwell", "fov", "shifts", "angle_step", "trajectory", "png", "nifti"),
    *("field_variable", "field_unit", "field_step", "field_slice", "background", "sheet", "along"),
)
_FLAGS = {name: f"--{name.replace('_', '-')}" for name in _SAME} | _RENAMED


def with_flags(message: str) -> str:
    return reworded(message, _flag)


def _flag(name: str, value: str | None) -> str | None:
    if name not in _FLAGS:
        return None if value is None else f"--set {_quoted(f'{name}={value}')}"
    return _FLAGS[name] if value in (None, "true") else f"{_FLAGS[name]} {_quoted(value or '')}"


def _quoted(value: str) -> str:
    return shlex.quote(value) if re.search(r"[ <>]", value) else value
