from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import _flags as flags
from .. import _series_flags as series
from .._pipeline_flags import MEASURING, PREPARING, READING, SOLVING, pipeline_flags
from .._spectrum_flags import By

if TYPE_CHECKING:
    from ..._api.result import Pipeline


@pipeline_flags(*READING, "background", "sheet", "along", "model", *PREPARING, *SOLVING, *MEASURING)
def batch(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...",
            help="A file an item, a folder of them or of DICOM, or one .npz, zarr array or NIfTI. "
            "A pipeline's .toml may come first.",
        ),
    ],
    *,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="OUT.zarr", help="Save here.")
    ] = None,
    pipeline: "Pipeline",
    by: By = None,
    mask: series.Mask = None,
    labels: series.Labels = None,
    per_item: Annotated[
        bool,
        typer.Option(
            "--per-item", help="Choose the weight, γ and dropped echoes for each item, not once."
        ),
    ] = False,
    summaries_only: Annotated[
        bool, typer.Option("--summaries-only", help="Keep quantities, but no distributions.")
    ] = False,
    workers: series.Workers = None,
    scheduler: series.Scheduler = None,
    chunk: series.Chunk = None,
    resume: series.Resume = False,
    export: series.Export = None,
    maps: series.Maps = None,
    report: flags.Report = None,
    plugin: flags.PluginFiles = None,
    as_json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    strict: flags.Strict = False,
    print_pipeline: flags.PrintPipeline = False,
) -> None:
    """Invert each item of a series: files, repeats, depths or voxels."""
    from .._jobs import Switches, execute_stages, stage_from_flags

    stage = stage_from_flags(
        "batch",
        paths[0],
        pipeline,
        by=by,
        mask=mask,
        labels=labels,
        per_item=per_item,
        summaries_only=summaries_only,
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
