from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import _flags as flags
from .._pipeline_flags import PREPARING, READING, pipeline_flags
from .._spectrum_flags import By

if TYPE_CHECKING:
    from ..._api.result import Pipeline


@pipeline_flags(*READING, "item", *PREPARING, "settings", "calibration")
def fit(
    path: flags.Input,
    *,
    components: Annotated[
        str | None,
        typer.Option(
            "-n",
            "--components",
            metavar="N",
            help="How many. By default auto, which chooses; 1 with --by.",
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
            "-o", "--output", metavar="OUT.csv", help="Write the table here; - prints it."
        ),
    ] = None,
    pipeline: "Pipeline",
    plugin: flags.PluginFiles = None,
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
    )
    switches = Switches(
        plugin=plugin,
        overwrite=overwrite,
        strict=strict,
        as_json=as_json,
        print_pipeline=print_pipeline,
    )
    execute_stages(stage, switches, output, report)
