from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import _flags as flags
from .. import _series_flags as series
from .._pipeline_flags import PREPARING, READING, pipeline_flags
from .._spectrum_flags import By

if TYPE_CHECKING:
    from ..._api.result import Pipeline


@pipeline_flags(
    *READING, "background", "sheet", "along", "item", *PREPARING, "settings", "calibration"
)
def fit(
    path: flags.Input,
    *,
    components: Annotated[
        str | None,
        typer.Option(
            "-n",
            "--components",
            metavar="N",
            help="How many. By default auto, which chooses; 1 for maps, or with --by.",
        ),
    ] = None,
    by: By = None,
    criterion: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="What chooses their number: bic (the default) or aic."),
    ] = None,
    offset: Annotated[bool, typer.Option("--offset", help="Fit a constant as well.")] = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="A .csv, or - to print it; for a series also .nii.gz maps or a .zarr store.",
        ),
    ] = None,
    pipeline: "Pipeline",
    plugin: flags.PluginFiles = None,
    mask: series.Mask = None,
    labels: series.Labels = None,
    workers: series.Workers = None,
    scheduler: series.Scheduler = None,
    chunk: series.Chunk = None,
    resume: series.Resume = False,
    export: series.Export = None,
    maps: series.Maps = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    strict: flags.Strict = False,
    print_pipeline: flags.PrintPipeline = False,
) -> None:
    """Fit a few discrete exponentials, with standard errors; in a series, to each item."""
    from .._jobs import Switches, execute_stages, stage_from_flags

    stage = stage_from_flags(
        "fit",
        path,
        pipeline.changed({"model.offset": True}) if offset else pipeline,
        components=components,
        by=by,
        criterion=criterion,
        mask=mask,
        labels=labels,
        chunk=chunk,
        workers=workers,
        export=export,
        maps=maps,
    )
    switches = Switches(
        plugin=plugin,
        scheduler=scheduler,
        resume=resume,
        overwrite=overwrite,
        strict=strict,
        as_json=as_json,
        print_pipeline=print_pipeline,
    )
    execute_stages(stage, switches, output, report)
