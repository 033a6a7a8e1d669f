from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .. import _flags as flags
from .._pipeline_flags import PREPARING, READING, pipeline_flags
from .._spectrum_flags import By

if TYPE_CHECKING:
    from ..._api.result import Pipeline

_MOST_WARNINGS = 8
_PASSED_ON = ("kernels", "grids", "steps", "item", "raw", "options")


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
        Path | None, typer.Option("-o", "--output", metavar="OUT.csv", help="Write the table here.")
    ] = None,
    pipeline: "Pipeline",
    plugin: flags.PluginFiles = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    strict: flags.Strict = False,
) -> None:
    """Fit a few discrete exponentials, with standard errors; in a series, to each item."""
    from ... import FitSeries, InputError
    from ... import fit as fit_components
    from ..._pipeline.reading import read_input
    from ..._storage.atomic import check_outputs
    from ..._text.fits import component_rows, fact_rows
    from .._delivery import leave
    from .._terminal import load_registry, print_json, print_table, progress, warn

    if components not in (None, "auto") and not str(components).isdecimal():
        raise InputError(f"Cannot read --components {components}. Give a whole number, or auto.")
    if output and output.suffix.lower() != ".csv":
        raise InputError(f"A fit is written as a table, but {output} is no .csv. Rename it.")
    check_outputs([output, report], overwrite, [*pipeline.input, *pipeline.axis_files])
    with progress() as show:
        # This sorts the options of --set into the reader's and the rest.
        measurement, asked = read_input(pipeline, load_registry(plugin))
        found = fit_components(
            measurement,
            "auto" if components == "auto" else None if components is None else int(components),
            by=by,
            criterion=criterion,
            offset=offset,
            **{key: getattr(asked, key) for key in _PASSED_ON},
            plugins=plugin or (),
            progress=show,
        )
    if output:
        found.export(output, overwrite=overwrite)
    if report:
        found.report(report, overwrite=overwrite)

    warnings = found.summary["warnings"]
    hidden = len(warnings) - _MOST_WARNINGS
    warn(warnings[:_MOST_WARNINGS])
    warn([f"See --json or the report for {hidden} more."] if hidden > 0 else [])
    if as_json:
        print_json(found.summary)
    else:
        written = [(name, to) for name, to in (("Saved", output), ("Report", report)) if to]
        facts = (
            _series_rows(found.summary)
            if isinstance(found, FitSeries)
            else fact_rows(found.summary)
        )
        print_table([*facts, *written])
        typer.echo()
        print_table(component_rows(found.items if isinstance(found, FitSeries) else [found]))
    leave([found.summary], strict)


def _series_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """The verdict, and what was done to every item."""
    from ..._text.summary import verdict_text

    each = [item["notes"] for item in summary["items"]]
    notes = [note for note in each[0] if all(note in own for own in each)]
    return [
        ("Verdict", verdict_text(summary)),
        *(("" if k else "Done", n) for k, n in enumerate(notes)),
    ]
