"""The command that repeats an outcome."""

import os
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from unspin import Series

from .work import Outcome

_EVERYWHERE = {key: key for key in ("reader", "solver", "weight")}
_WITH_KERNELS = {"kernels": "kernel", "axis_files": "axis", "grids": "grid"}
_WITH_KERNELS |= {key: key for key in ("time_unit", "steps", "raw", "model", "factorization")}
_WITH_KERNELS |= {"terms": "terms", "analysis.regions": "region", "analysis.cutoffs": "cutoff"}
_WITH_KERNELS |= {f"analysis.{key}": key for key in ("rock", "bulk_volume", "calibration")}
#: For each command, its flag for a field or an option. Other options go by `--set`.
_FLAGS = {
    "invert": _EVERYWHERE | _WITH_KERNELS | {"item": "item", "start_from": "start_from"},
    "batch": _EVERYWHERE | _WITH_KERNELS,
    "mri": _EVERYWHERE | {"item": "item"},
}
_REPEATED = ("axis", "grid", "region", "cutoff")
_NO_RECORD = "# None can be given: the store does not name this series' input file, mask or --by."


def command(outcome: Outcome, plugins: Sequence[Path], stem: Path) -> str:
    """With flags where there are flags for everything, and else by the saved pipeline file."""
    if outcome.series and outcome.is_stored and _lacks_record(outcome.series):
        return _NO_RECORD
    fields = outcome.pipeline.to_dict()
    inputs, options = fields.pop("input"), fields.pop("options", {})
    name = "batch" if outcome.series else "mri" if fields.pop("imaging", False) else "invert"
    flags, words, first = _FLAGS[name], [name, *inputs], ""
    for key, value in (fields | options).items():
        words += _flag(flags[key], value) if key in flags else ["--set", f"{key}={as_text(value)}"]
    listed = not all(isinstance(grid, str) for grid in outcome.pipeline.grids)
    if outcome.series:
        words += ["--mask", outcome.mask] if outcome.mask else []
        words += ["--per-item"] if outcome.series.summary["per_item"] else []
        words += ["-o", f"{stem}-again.zarr"]
    elif listed or fields.keys() - flags.keys() or (name == "invert" and len(inputs) > 1):
        words, first = ["run", f"{stem}.toml"], "# Save first: this needs the pipeline file.\n"
    words = ["unspin", *words, *(word for path in plugins for word in ("--plugin", str(path)))]
    return first + (subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))


def _lacks_record(series: Series) -> bool:
    is_masked = series.summary["status"].get("skipped")
    return bool(is_masked or "position" in series.columns or not series.pipeline.input)


def as_text(value: Any) -> str:
    """A value as it is typed after a flag, or into a field."""
    if isinstance(value, list | tuple):
        return ",".join(map(as_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value).removesuffix(".0" * isinstance(value, float))


def _flag(name: str, value: Any) -> list[str]:
    flag = f"--{name.replace('_', '-')}"
    if value is True:
        return [flag]
    values = value if name in _REPEATED and isinstance(value, list) else [value]
    return [word for one in values for word in (flag, as_text(one))]
