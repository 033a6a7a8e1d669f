import functools
from pathlib import Path
from typing import Annotated

import typer

from ..._base.errors import InputError
from .. import _flags as flags


def run(
    path: Annotated[
        Path,
        typer.Argument(metavar="PIPELINE.toml|RESULT.zarr", help="A pipeline file, or a result."),
    ],
    output: flags.Output = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change a key or an option: weight=10, solver.rank=8, sweep.weight=1,10.",
        ),
    ] = None,
    plugin: flags.PluginFiles = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    strict: flags.Strict = False,
    print_pipeline: flags.PrintPipeline = False,
) -> None:
    """Run a pipeline file, or repeat a stored run from its store alone."""
    from ... import Pipeline, Result, load
    from ..._api.result import public
    from ..._base.naming import naming
    from ..._pipeline.repeat import repeated
    from ..._storage.atomic import recover
    from ..._storage.groups import stored_kind
    from .._running import execute
    from .._terminal import load_registry

    changes, registry = flags.parse_settings(settings), load_registry(plugin)
    recover(path)
    if stored_kind(path) not in (None, "result"):
        raise InputError(
            f"{path} holds a {stored_kind(path)}, and `unspin run` repeats single results. Use "
            "`unspin batch` to make a series again, and `unspin invert` for a measurement."
        )
    stored = load(path) if (path / "zarr.json").exists() else None
    with naming(str(path)):
        if isinstance(stored, Result):
            pipeline, measurement = repeated(stored, changes, registry)
            work = functools.partial(stored.repeat, changes)
        else:
            pipeline, measurement, work = Pipeline.load(path).changed(changes), None, None
    execute(
        public(Pipeline, pipeline),
        output=output,
        report=report,
        plugin=plugin,
        registry=registry,
        as_json=as_json,
        overwrite=overwrite,
        strict=strict,
        print_pipeline=print_pipeline,
        measurement=measurement,
        source=path,
        work=work,
    )
