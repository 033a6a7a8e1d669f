from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import _flags as flags
from .._pipeline_flags import MEASURING, PREPARING, READING, SOLVING, pipeline_flags
from .._spectrum_flags import By

if TYPE_CHECKING:
    from ..._api.result import Pipeline


@pipeline_flags(*READING, "model", *PREPARING, *SOLVING, *MEASURING)
def batch(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...",
            help="A file an item, a folder of them, or one .npz, zarr array or NIfTI. A pipeline's "
            ".toml may come first.",
        ),
    ],
    *,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="OUT.zarr", help="Save here.")
    ] = None,
    pipeline: "Pipeline",
    by: By = None,
    mask: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A NIfTI, .npy or .mat: above 0 for items to invert."),
    ] = None,
    per_item: Annotated[
        bool,
        typer.Option(
            "--per-item", help="Choose the weight, γ and dropped echoes for each item, not once."
        ),
    ] = False,
    summaries_only: Annotated[
        bool, typer.Option("--summaries-only", help="Keep quantities, but no distributions.")
    ] = False,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes; one a core unless given.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Work on this dask.distributed cluster.")
    ] = None,
    chunk: Annotated[
        int | None, typer.Option(metavar="N", help="The most items to solve and save together.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Finish a batch that was stopped.")
    ] = False,
    export: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Also write a .csv, .nii.gz maps, a .mat or a figure."),
    ] = None,
    report: flags.Report = None,
    plugin: flags.PluginFiles = None,
    as_json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    strict: flags.Strict = False,
) -> None:
    """Invert each item of a series: files, repeats, depths or voxels."""
    from ... import InputError
    from ... import batch as run_batch
    from ..._base.types import STANDARD_STREAM
    from ..._data.diagnostic import Diagnostic
    from ..._present.export.formats import check_format
    from ..._storage.atomic import check_outputs
    from .._delivery import leave, show
    from .._terminal import load_registry, progress, warn

    fields = pipeline.to_dict()
    paths, own_output, own_report = (fields.pop(k, None) for k in ("input", "output", "report"))
    if not (output := output or (own_output and Path(own_output))):
        raise InputError("A batch needs a store to write to. Name it, as in -o series.zarr.")
    report, paths = report or (own_report and Path(own_report)), paths or []
    for path in export or ():
        check_format(path, "A series", overwrite, plugin or ())
    inputs = [*paths, *map(Path, pipeline.axis_files), *([mask] if mask else []), output]
    check_outputs([*(export or ()), report], overwrite, inputs)
    load_registry(plugin)
    with progress() as told:
        try:
            series = run_batch(
                paths,
                output,
                by=by,
                mask=mask,
                per_item=per_item,
                summaries_only=summaries_only,
                chunk=chunk,
                workers=workers,
                scheduler=scheduler,
                resume=resume,
                overwrite=overwrite,
                plugins=plugin or (),
                progress=told,
                **fields,
            )
        except KeyboardInterrupt:
            warn([Diagnostic("stopped", "Stopped. Run the same command with --resume to go on.")])
            raise
        written = [("Saved", output)]
        for path in export or ():
            told(f"Writing {path}")
            files = series.export(path, overwrite=overwrite, plugins=plugin or ())
            written += [("Wrote", file) for file in files or [STANDARD_STREAM]]
        if report:
            told(f"Writing {report}")
            series.report(report, overwrite=overwrite)
            written.append(("Report", report))
    show(series.summary, as_json, written)
    leave([series.summary], strict)
