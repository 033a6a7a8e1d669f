from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import _flags as flags
from .._pipeline_flags import PREPARING, READING, pipeline_flags
from .._spectrum_flags import By

if TYPE_CHECKING:
    from ..._api.result import Pipeline

# A pipeline file's outputs are those of `unspin run`.
_NOT_PASSED_ON = ("input", "axis_files", "time_unit", "reader", "output", "report")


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
        str, typer.Option(metavar="NAME", help="What chooses their number: bic or aic.")
    ] = "bic",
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
) -> None:
    """Fit a few discrete exponentials, with standard errors; in a series, to each item."""
    from ... import InputError
    from ... import fit as fit_components
    from ..._pipeline.reading import read_input
    from ..._present.export.formats import check_format
    from ..._storage.atomic import check_outputs
    from .._delivery import leave, show
    from .._terminal import load_registry, progress

    if components not in (None, "auto") and not str(components).isdecimal():
        raise InputError(f"Cannot read --components {components}. Give a whole number, or auto.")
    if output:
        check_format(output, "A fit", overwrite, plugin or ())
    check_outputs([output, report], overwrite, [*pipeline.input, *pipeline.axis_files])
    with progress() as told:
        # This sorts the options of --set into the reader's and the rest.
        measurement, asked = read_input(pipeline, load_registry(plugin))
        found = fit_components(
            measurement,
            "auto" if components == "auto" else None if components is None else int(components),
            by=by,
            criterion=criterion,
            offset=offset,
            **{key: value for key, value in asked.to_dict().items() if key not in _NOT_PASSED_ON},
            plugins=plugin or (),
            progress=told,
        )
    if output:
        found.export(output, overwrite=overwrite, plugins=plugin or ())
    if report:
        found.report(report, overwrite=overwrite)
    show(found.summary, as_json, [("Saved", output), ("Report", report)])
    leave([found.summary], strict)
