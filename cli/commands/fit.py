from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import _flags as flags
from .._pipeline_flags import PREPARING, READING, pipeline_flags

if TYPE_CHECKING:
    from ..._pipeline.spec import Pipeline

_MOST_WARNINGS = 8


@pipeline_flags(*READING, "item", *PREPARING, "settings", "calibration")
def fit(
    path: flags.Input,
    *,
    components: Annotated[
        str,
        typer.Option("-n", "--components", metavar="N", help="How many, or auto to choose."),
    ] = "auto",
    criterion: Annotated[
        str, typer.Option(metavar="NAME", help="What chooses their number: bic or aic.")
    ] = "bic",
    offset: Annotated[bool, typer.Option("--offset", help="Fit a constant as well.")] = False,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="OUT.csv", help="Write the table here.")
    ] = None,
    pipeline: "Pipeline",
    plugin: flags.PluginFiles = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
    overwrite: flags.Overwrite = False,
) -> None:
    """Fit a few discrete exponentials, with standard errors; in a series, to each item."""
    from ..._analysis.fit import Request, fit_each
    from ..._errors import InputError
    from ..._pipeline.reading import read_input
    from ..._storage.tables import write_table
    from .._delivery import NOT_CONVERGED, check_outputs
    from .._fits import component_rows, component_table, fact_rows, fit_page, warnings_of
    from .._terminal import load_registry, print_json, print_table, progress, warn

    if components != "auto" and not components.isdecimal():
        raise InputError(f"Cannot read --components {components}. Give a whole number, or auto.")
    if output and output.suffix.lower() != ".csv":
        raise InputError(f"A fit is written as a table, but {output} is no .csv. Rename it.")
    request = Request(None if components == "auto" else int(components), criterion, offset)
    check_outputs([output, report], overwrite, [*pipeline.input, *pipeline.axis_files])
    registry = load_registry(plugin)
    with progress() as show:
        measurement, pipeline = read_input(pipeline, registry)
        fits, left_out = fit_each(pipeline, measurement, registry, request, show)
    if output:
        write_table(output, *component_table(fits), overwrite)
    if report:
        from .._report.page import write_page

        write_page(report, fit_page(fits, left_out), overwrite)

    warnings = [*left_out, *warnings_of(fits)]
    hidden = len(warnings) - _MOST_WARNINGS
    warn(warnings[:_MOST_WARNINGS])
    warn([f"See --json or the report for {hidden} more."] if hidden > 0 else [])
    summaries = [one.summary for one in fits]
    converged = not left_out and all(summary["converged"] for summary in summaries)
    series = "label" in summaries[0]
    if as_json:
        whole = {"converged": converged, "items": summaries, "warnings": warnings}
        print_json(whole if series else summaries[0])
    else:
        written = [(name, to) for name, to in (("Saved", output), ("Report", report)) if to]
        if facts := [*([] if series else fact_rows(summaries[0])), *written]:
            print_table(facts)
            typer.echo()
        print_table(component_rows(fits))
    if not converged:
        raise typer.Exit(NOT_CONVERGED)
