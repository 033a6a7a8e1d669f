"""The one way in which a command's flags become a pipeline."""

from __future__ import annotations

import dataclasses
import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _flags as flags

if TYPE_CHECKING:
    from .._api.result import Pipeline

#: Each flag by its parameter's name, with the field of the pipeline or the option that it sets.
_FLAGS: dict[str, tuple[Any, str]] = {
    "kernel": (flags.Kernels, "kernels"),
    "axis": (flags.AxisFiles, "axis_files"),
    "background": (flags.Background, "background"),
    "sheet": (flags.Sheet, "sheet"),
    "along": (flags.Along, "along"),
    "time_unit": (flags.TimeUnit, "time_unit"),
    "reader": (flags.ReaderName, "reader"),
    "item": (flags.Item, "item"),
    "grid": (flags.Grids, "grids"),
    "steps": (flags.Steps, "steps"),
    "terms": (flags.Terms, "terms"),
    "raw": (flags.Raw, "raw"),
    "model": (flags.ModelName, "model"),
    "offset": (flags.Offset, "model.offset"),
    "solver": (flags.SolverName, "solver"),
    "factorization": (flags.FactorizationName, "factorization"),
    "preconditioner": (flags.PreconditionerName, "solver.preconditioner"),
    "line_search": (flags.LineSearchName, "solver.line_search"),
    "weight": (flags.Weight, "weight"),
    "start_from": (flags.StartFrom, "start_from"),
    "settings": (flags.Settings, "options"),
    "region": (flags.Regions, "analysis.regions"),
    "cutoff": (flags.Cutoffs, "analysis.cutoffs"),
    "calibration": (flags.Calibration, "analysis.calibration"),
    "rock": (flags.Rock, "analysis.rock"),
    "bulk_volume": (flags.BulkVolume, "analysis.bulk_volume"),
    "relaxivity": (flags.Relaxivity, "analysis.relaxivity"),
    "uncertainty": (flags.Uncertainty, "analysis.uncertainty"),
}

READING = ("kernel", "axis", "time_unit", "reader")
PREPARING = ("grid", "steps", "terms", "raw")
SOLVING = (
    "offset",
    "solver",
    "factorization",
    "preconditioner",
    "line_search",
    "weight",
    "settings",
)
MEASURING = ("region", "cutoff", "calibration", "rock", "bulk_volume", "relaxivity")
ANALYSIS = (*MEASURING, "uncertainty")


def pipeline_flags(
    *names: str, takes_file: bool = True
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show these flags in place of a command's parameter `pipeline`, and pass it what they build.

    The command's `path` or `paths`, if it has one, becomes the pipeline's input. With
    `takes_file`, a first one that ends in .toml is a pipeline file, which the flags and any further
    paths then change.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def with_flags(**values: Any) -> None:
            given = {_FLAGS[name][1]: values.pop(name) for name in names}
            paths = values.get("paths") or ([values["path"]] if values.get("path") else [])
            is_file = takes_file and paths and paths[0].suffix.lower() == ".toml"
            file = paths[0] if is_file and not given.get("reader") else None
            if file:
                from .._storage.targets import check_distinct

                check_distinct(filter(None, map(values.get, ("output", "report", "table"))), [file])
            command(pipeline=_build(given | {"input": paths[bool(file) :]}, file), **values)

        parameters = [
            shown.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for name, own in inspect.signature(command).parameters.items()
            for shown in (map(_parameter, names) if name == "pipeline" else [own])
        ]
        vars(with_flags)["__signature__"] = inspect.Signature(parameters)
        with_flags.__annotations__ = {shown.name: shown.annotation for shown in parameters}
        return with_flags

    return decorate


def _parameter(name: str) -> inspect.Parameter:
    annotation = _FLAGS[name][0]
    default = False if annotation.__origin__ is bool else None
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=annotation)


def _build(values: Mapping[str, Any], file: Path | None) -> Pipeline:
    from .._api.result import Pipeline
    from .._data.fields import typed

    given = {key: value for key, value in values.items() if value not in (None, False, [], ())}
    options: dict[str, Any] = flags.parse_settings(given.pop("options", None))
    options |= {key: given.pop(key) for key in list(given) if "." in key}
    asked = Pipeline(**given, options={key: typed(value) for key, value in options.items()})
    if not file:
        return asked
    changes = {key: getattr(asked, key) for key in given}
    loaded = Pipeline.load(file)
    loaded = dataclasses.replace(loaded, sheet=changes.pop("sheet", loaded.sheet))
    return loaded.changed(changes | {f"options.{k}": v for k, v in options.items()})


def reading_keywords(pipeline: Pipeline) -> dict[str, Any]:
    """What the flags say of the input, as keywords of `unspin.read`."""
    keys = ("kernels", "axis_files", "time_unit", "reader", "options")
    return {key: getattr(pipeline, key) for key in keys}
