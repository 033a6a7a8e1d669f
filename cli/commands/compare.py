import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..._base.errors import InputError
from .. import _flags as flags
from .._pipeline_flags import PREPARING, READING, pipeline_flags

if TYPE_CHECKING:
    from ..._data.comparison import Comparison
    from ..._data.measurement import Measurement
    from ..._data.pipeline import PlainPipeline
    from ..._plugins.registry import Registry

_PLOT_FORMATS = ("png", "svg", "pdf")


def _listed(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


@pipeline_flags(*READING, "item", *PREPARING, "model", "weight", "settings")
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
        typer.Option("--plot", metavar="OUT.png", help="Objective against time: PNG, SVG or PDF."),
    ] = None,
    as_json: flags.Json = False,
    overwrite: flags.Overwrite = False,
) -> None:
    """Run solvers × factorizations × ranks on one input, and judge them by the same measures."""
    from ..._compare import comparison as comparing
    from ..._compare.entrants import Field
    from ..._pipeline.plan import check_names
    from ..._storage.atomic import check_outputs
    from .._delivery import NOT_CONVERGED
    from .._terminal import load_registry, progress

    registry = load_registry(plugin)
    asked = Field(_split(solvers), _split(factorizations), [_rank(text) for text in _split(ranks)])
    asked.check(registry)
    check_names(pipeline, registry)
    if not time_limit > 0:
        raise InputError(f"The time limit is {time_limit:g}. Give seconds above 0, or inf.")
    if plot and plot.suffix[1:].lower() not in _PLOT_FORMATS:
        raise InputError(f"{plot} names no format of a plot. End it in .png, .svg or .pdf.")
    if table and table.suffix.lower() in (".zarr", ".html", ".png", ".svg", ".pdf"):
        raise InputError(f"{table} would hold a table. End it in .csv; a plot goes to --plot.")
    check_outputs([table, plot], overwrite, [*pipeline.input, *pipeline.axis_files])
    with progress() as show:
        show("Reading the input")
        measurement, pipeline = _read(dataclasses.replace(pipeline, imaging=imaging), registry)
        comparison = comparing.compare(pipeline, asked, measurement, registry, time_limit, show)
    _write(comparison, table, plot, overwrite)
    _print(comparison, as_json, [path for path in (table, plot) if path])
    if any(run.figures["status"] not in ("converged", "declined") for run in comparison.runs):
        raise typer.Exit(NOT_CONVERGED)


def _split(texts: list[str] | None) -> list[str]:
    return [part.strip() for text in texts or () for part in text.split(",") if part.strip()]


def _rank(text: str) -> int:
    if not (text.isdecimal() and len(text) < 10):
        raise InputError(f"Cannot read the rank '{text}'. Give whole numbers, as in --rank 2,4,8.")
    return int(text)


def _read(pipeline: "PlainPipeline", registry: "Registry") -> "tuple[Measurement, PlainPipeline]":
    """A file, the problem of a stored result, or else the simulated problem of that name."""
    from ..._pipeline.reading import read_input
    from ..._pipeline.repeat import problem_of
    from ..._simulations import PROBLEMS, simulate
    from ..._storage.groups import stored_kind
    from ..._storage.results import load

    name = pipeline.input[0]
    if len(pipeline.input) == 1 and stored_kind(Path(name)) == "result":
        stored = load(name)
        return stored.measurement.changed(source=name), problem_of(stored, pipeline, registry)
    if len(pipeline.input) > 1 or Path(name).exists():
        return read_input(pipeline, registry)
    try:
        return simulate(name), pipeline
    except InputError:
        raise InputError(
            f"{name} does not exist. Check the path, or name a test problem: {', '.join(PROBLEMS)}."
        ) from None


def _write(
    comparison: "Comparison", table: Path | None, plot: Path | None, overwrite: bool
) -> None:
    from ..._export.comparison import comparison_contents, runs_table
    from ..._export.csv import write_table
    from ..._export.formats import export

    if table:
        write_table(table, *runs_table(comparison), overwrite)
    if plot:
        export(comparison_contents(comparison), plot, None, overwrite)


def _print(comparison: "Comparison", as_json: bool, written: list[Path]) -> None:
    from .._terminal import print_columns, print_json, print_table, warn

    said = [
        f"{run.label}: {'' if run.trace else run.figures['status'] + ': '}{run.figures['message']}"
        for run in comparison.runs
        if run.figures["message"]
    ]
    warnings = [*comparison.warnings, *said]
    warn(warnings)
    if as_json:
        runs = [run.figures | {"trace": run.trace} for run in comparison.runs]
        notes = comparison.notes
        print_json({"input": comparison.source, "runs": runs, "notes": notes, "warnings": warnings})
        return
    rows = [_row(run.figures) for run in comparison.runs]
    one_group = len({row["group"] for row in rows} - {None}) < 2
    print_columns([row | {"group": None} if one_group else row for row in rows])
    lines = [("" if k else "Done", note) for k, note in enumerate(comparison.notes)]
    if lines := lines + [("Saved", str(path)) for path in written]:
        typer.echo()
        print_table(lines)


def _row(figures: dict[str, Any]) -> dict[str, str | None]:
    from ..._base.units import format_quantity

    def text(key: str, form: str = "{}") -> str | None:
        return None if figures[key] is None else form.format(figures[key])

    def seconds(key: str) -> str | None:
        return None if figures[key] is None else format_quantity(figures[key], "s")

    return {
        "solver": text("solver"),
        "factorization": text("factorization"),
        "rank": text("rank"),
        "group": text("group"),
        "weight": text("weight", "{:.3g}"),
        "set-up": seconds("setup_seconds"),
        "solve": seconds("solve_seconds"),
        "outer": text("iterations"),
        "inner": text("inner_iterations"),
        "objective": text("objective", "{:.8g}"),
        "gap": text("gap", "{:.0e}"),
        "KKT": text("kkt", "{:.0e}") if figures["gap"] is None else None,
        "from best": text("difference", "{:.2%}"),
        "error": text("error", "{:.1%}"),
        "status": text("status"),
    }
