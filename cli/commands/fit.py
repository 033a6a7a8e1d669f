from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .. import _flags as flags
from .._pipeline_flags import PREPARING, READING, pipeline_flags
from .._spectrum_flags import By

if TYPE_CHECKING:
    from ..._api.fit import Fit, FitSeries
    from ..._api.result import Pipeline

_MOST_WARNINGS = 8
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
    from ..._base.types import STANDARD_STREAM
    from ..._pipeline.reading import read_input
    from ..._storage.atomic import check_outputs
    from .._delivery import leave
    from .._terminal import for_people, load_registry, print_json, progress, warn

    if components not in (None, "auto") and not str(components).isdecimal():
        raise InputError(f"Cannot read --components {components}. Give a whole number, or auto.")
    if output and output.suffix.lower() != ".csv" and output != STANDARD_STREAM:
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
            **{key: value for key, value in asked.to_dict().items() if key not in _NOT_PASSED_ON},
            plugins=plugin or (),
            progress=show,
        )
    if output:
        found.export(output, overwrite=overwrite)
    if report:
        found.report(report, overwrite=overwrite)

    warnings = found.summary["warnings"]
    hidden = len(warnings) - _MOST_WARNINGS
    more = [f"See --json or the report for {hidden} more. [more-warnings]"] if hidden > 0 else []
    warn([*warnings[:_MOST_WARNINGS], *more])
    with for_people([output]):
        if as_json:
            print_json(found.summary)
        else:
            _print(
                found, [(name, to) for name, to in (("Saved", output), ("Report", report)) if to]
            )
    leave([found.summary], strict)


def _print(found: "Fit | FitSeries", written: list[tuple[str, Path]]) -> None:
    from ... import FitSeries
    from ..._present.text.fits import component_rows, fact_rows
    from .._terminal import print_table

    facts = _series_rows if isinstance(found, FitSeries) else fact_rows
    print_table([*facts(found.summary), *written])
    typer.echo()
    print_table(component_rows(found.items if isinstance(found, FitSeries) else [found]))


def _series_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """The verdict, and what was done to every item."""
    from ..._present.text.summary import verdict_text

    each = [item["notes"] for item in summary["items"]]
    notes = [note for note in each[0] if all(note in own for own in each)]
    return [
        ("Verdict", verdict_text(summary)),
        *(("" if k else "Done", n) for k, n in enumerate(notes)),
    ]
