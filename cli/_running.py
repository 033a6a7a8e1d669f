"""Runs a pipeline for a command: checks first, then the work, then the outputs."""

import dataclasses
import os
import shlex
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import typer

from .._api.result import Pipeline, Result, public
from .._base.errors import InputError
from .._base.naming import naming
from .._base.progress import staged
from .._base.types import STANDARD_STREAM
from .._base.units import format_quantity
from .._data.diagnostic import Diagnostic, prefixed
from .._data.measurement import Measurement
from .._data.summary import diagnostics_in, quantities_in
from .._pipeline.changes import described, shown
from .._pipeline.files import anchored, to_toml
from .._pipeline.plan import Plan, check_names
from .._pipeline.run import run_plan
from .._pipeline.starts import is_stored
from .._pipeline.sweeps import plan_sweep
from .._plugins.entry_points import WITHOUT
from .._plugins.registry import Registry
from .._present.export.csv import write_table
from .._present.export.sweep import sweep_table
from .._present.text.notation import written
from ._delivery import Delivery, leave
from ._terminal import (
    for_people,
    load_registry,
    print_columns,
    print_json,
    printable,
    progress,
    warn,
)

_NO_STORES = (
    ".csv",
    ".html",
    ".json",
    ".mat",
    ".nii",
    ".npy",
    ".npz",
    ".pdf",
    ".png",
    ".svg",
    ".txt",
)


def execute(
    pipeline: Pipeline,
    *,
    output: Path | None = None,
    report: Path | None = None,
    plugin: Sequence[Path] | None = None,
    registry: Registry | None = None,
    as_json: bool = False,
    overwrite: bool = False,
    strict: bool = False,
    print_pipeline: bool = False,
    measurement: Measurement | None = None,
    source: Path | None = None,
    work: Callable[..., Result] | None = None,
) -> None:
    """Run and deliver `pipeline`, or each variant of its sweep.

    `output` and `report` take the place of the pipeline's own. `source` is the file or store that
    it came from. A sweep's output may be a table. For a single result, `work` stands in for
    `pipeline.run`. `registry` is that of `plugin`, if it has been loaded.
    """
    registry = registry or load_registry(plugin)
    stores = [Path(path) for path in (output, pipeline.output) if path]
    tables = [
        p for p in stores if pipeline.sweep and (p == STANDARD_STREAM or p.suffix.lower() == ".csv")
    ]
    table, output = next(iter(tables), None), next((p for p in stores if p not in tables), None)
    pipeline = dataclasses.replace(pipeline, output=output, report=report or pipeline.report)
    with naming(str(source or "")):
        variants = pipeline.variants()
        if not pipeline.sweep:
            check_names(pipeline, registry)
    check_store_name(pipeline.output)
    deliveries = [
        Delivery(_path(variant.output), _path(variant.report), as_json, overwrite, strict)
        for _, variant in variants
    ]
    if not print_pipeline:
        inputs = {path for _, v in variants for path in (*v.input, *v._side_files)}
        inputs |= {v.start_from or "" for _, v in variants if is_stored(v.start_from)}
        for delivery in (*deliveries, Delivery(table, overwrite=overwrite)):
            delivery.check([*inputs, *([source] if source else [])])
    with progress() as show, naming(str(source or "")):
        if print_pipeline or pipeline.sweep:
            single, plans = None, plan_sweep(variants, measurement, registry, show)
        else:
            single = (work or pipeline.run)(plugins=plugin or (), progress=show)
    if single:
        deliveries[0].deliver(single)
    elif print_pipeline:
        pipeline = dataclasses.replace(pipeline, output=output or table)
        typer.echo(to_toml(anchored(pipeline, Path.cwd())).encode(errors="replace"), nl=False)
        print_switches(plugin, overwrite=overwrite, strict=strict, as_json=as_json)
    else:
        _sweep([values for values, _ in variants], plans, deliveries, table)


def print_switches(plugin: Sequence[Path] | None, scheduler: str | None = None, **on: bool) -> None:
    """Below a printed pipeline, the flags that it cannot hold."""
    valued = [("plugin", str(path.absolute())) for path in plugin or ()]
    valued += [("without", os.environ.get(WITHOUT, "")), ("scheduler", scheduler or "")]
    words = [word for flag, value in valued if value for word in (f"--{flag}", value)]
    words += [f"--{flag.removeprefix('as_')}" for flag in on if on[flag]]
    if words:
        comment = f"\n# Give `unspin run` these flags: {printable(shlex.join(words))}"
        typer.echo(comment.encode(errors="replace"))


def check_store_name(output: Any) -> None:
    if output and Path(output).suffix.lower() in _NO_STORES:
        raise InputError(
            f"{output} would be a zarr store, whatever its name. End it in .zarr; "
            "--report writes HTML, and `unspin export` other formats."
        )


def _path(path: Any) -> Path | None:
    return Path(path) if path else None


def _sweep(
    swept: Sequence[dict[str, Any]],
    plans: Sequence[tuple[Plan, Measurement]],
    deliveries: Sequence[Delivery],
    table: Path | None,
) -> None:
    """Each run is written as it ends, and its figures are kept for one table."""
    runs = []
    with progress() as show:
        for k, (values, work, delivery) in enumerate(zip(swept, plans, deliveries, strict=True), 1):
            with naming(f"sweep {described(values)}"):
                result = public(Result, run_plan(*work, staged(show, f"Run {k} of {len(plans)}")))
            delivery.write(result)
            outputs = {"output": delivery.output, "report": delivery.report}
            runs.append({"sweep": values, **outputs, **result.summary})
    warn(_gathered_warnings(runs))
    converged = all(run["converged"] for run in runs)
    if table:
        write_table(table, *sweep_table(runs), deliveries[0].overwrite)
    with for_people([table]):
        if deliveries[0].as_json:
            print_json({"converged": converged, "runs": runs})
        else:
            print_columns([_row(run) for run in runs])
    leave(runs, deliveries[0].strict)


def _gathered_warnings(runs: Sequence[dict[str, Any]]) -> list[Diagnostic]:
    """A warning that every run gives is said once; the others name their run."""
    common = [one for one in diagnostics_in(runs[0]) if all(one in r["warnings"] for r in runs)]
    own = [(run["sweep"], one) for run in runs for one in diagnostics_in(run) if one not in common]
    return [*common, *(prefixed(f"{described(values)}: ", one) for values, one in own)]


def _row(run: dict[str, Any]) -> dict[str, str | None]:
    row: dict[str, str | None] = {key: shown(value) for key, value in run["sweep"].items()}
    row["chosen weight"] = f"{run['weight']:.3g}" if run["weight_rule"] else None
    row["converged"] = "yes" if run["converged"] else "NO"
    row["verdict"] = run["verdict"]
    row["iterations"] = str(run["iterations"])
    row["residual"] = format_quantity(run["residual_rms"])
    for one in quantities_in(run):
        if one.name == "total" or one.name.endswith("_log_mean") or one.group == "derived":
            row[one.label] = None if one.value is None else written(one.value, one.unit)
    row["error"] = None if run.get("error") is None else f"{run['error']:.1%}"
    row["saved"] = str(run["output"] or run["report"] or "") or None
    return row
