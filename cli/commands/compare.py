from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..._base.errors import InputError
from .. import _flags as flags
from .._pipeline_flags import READING, pipeline_flags

if TYPE_CHECKING:
    from ..._data.pipeline import PlainPipeline

_PLOT_FORMATS = ("png", "svg", "pdf")


def _listed(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


@pipeline_flags(
    *READING,
    "item",
    "grid",
    "steps",
    "raw",
    "model",
    "offset",
    "preconditioner",
    "weight",
    "settings",
)
def compare(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT", help="A file, a result, or a problem of `unspin simulate`."
        ),
    ],
    *,
    solvers: Annotated[
        list[str] | None, _listed("--solver", "A,B", "The solvers; else all that accept the input.")
    ] = None,
    factorizations: Annotated[
        list[str] | None, _listed("--factorization", "C,D", "For each solver that uses one.")
    ] = None,
    ranks: Annotated[
        list[str] | None, _listed("--rank", "M,N", "For each solver that has the option `rank`.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        _listed("--vary", "KEY=A,B", "Try these values of an option or the weight."),
    ] = None,
    conditioning: Annotated[
        bool,
        typer.Option(
            "--conditioning", help="Add the Newton matrix's condition number and spectrum."
        ),
    ] = False,
    time_limit: Annotated[
        float, typer.Option("--time-limit", metavar="SECONDS", help="Stop a run after this long.")
    ] = 60,
    imaging: Annotated[bool, typer.Option("--imaging", help="The input is an MRI scan.")] = False,
    pipeline: "PlainPipeline",
    plugin: flags.PluginFiles = None,
    table: Annotated[
        Path | None, typer.Option("-o", "--csv", metavar="OUT.csv", help="Write the table here.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option("--plot", metavar="OUT.png", help="Draw the runs: PNG, SVG or PDF."),
    ] = None,
    as_json: flags.Json = False,
    overwrite: flags.Overwrite = False,
) -> None:
    """Run solvers × factorizations × varied values on one input, and judge them all alike."""
    from ... import compare as run_comparison
    from ..._present.export.comparison import runs_table
    from ..._present.export.csv import write_table
    from ..._present.text.comparison import comparison_rows
    from ..._storage.atomic import check_outputs
    from .._delivery import NOT_CONVERGED
    from .._terminal import (
        for_people,
        load_registry,
        print_columns,
        print_json,
        print_table,
        progress,
        warn,
    )

    load_registry(plugin)
    if plot and plot.suffix[1:].lower() not in _PLOT_FORMATS:
        raise InputError(f"{plot} names no format of a plot. End it in .png, .svg or .pdf.")
    if table and table.suffix.lower() in (".zarr", ".html", ".png", ".svg", ".pdf"):
        raise InputError(f"{table} would hold a table. End it in .csv; a plot goes to --plot.")
    check_outputs([table, plot], overwrite, [*pipeline.input, *pipeline._side_files])
    # What a pipeline file sweeps is compared, and what it would write is not.
    fields = pipeline.to_dict()
    varied = fields.pop("sweep", {}) | ({"rank": [*map(_rank, _split(ranks))]} if ranks else {})
    if "," in str(fields.get("options", {}).get("solver.preconditioner")):
        varied["preconditioner"] = fields["options"].pop("solver.preconditioner")
        conditioning = True
    own = {
        key: fields.pop(key, ())
        for key in ("input", "solver", "factorization", "start_from", "output", "report")
    }
    with progress() as show:
        comparison = run_comparison(
            own["input"],
            solver=_split(solvers) or ([] if "solver" in varied else own["solver"]),
            factorization=_split(factorizations) or own["factorization"],
            vary=varied | flags.parse_settings(vary, "--vary", "rank=2,4,8"),
            conditioning=conditioning,
            time_limit=time_limit,
            plugins=plugin or (),
            progress=show,
            **fields | ({"imaging": True} if imaging else {}),
        )
    if table:
        write_table(table, *runs_table(comparison), overwrite)
    if plot:
        comparison.export(plot, overwrite=overwrite)
    summary = comparison.summary
    warn(summary["warnings"])
    with for_people([table]):
        if as_json:
            print_json(summary)
        else:
            print_columns(comparison_rows(comparison))
            lines = [("" if k else "Done", note) for k, note in enumerate(comparison.notes)]
            if lines := lines + [("Saved", str(path)) for path in (table, plot) if path]:
                typer.echo()
                print_table(lines)
    if any(run["status"] not in ("converged", "declined") for run in summary["runs"]):
        raise typer.Exit(NOT_CONVERGED)


def _split(texts: list[str] | None) -> list[str]:
    return [part.strip() for text in texts or () for part in text.split(",") if part.strip()]


def _rank(text: str) -> int:
    if not (text.isdecimal() and len(text) < 10):
        raise InputError(f"Cannot read the rank '{text}'. Give whole numbers, as in --rank 2,4,8.")
    return int(text)
