"""The flags that commands share, each declared once."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .._base.errors import InputError


def _flag(*names: str, metavar: str | None = None, help: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


Input = Annotated[Path, typer.Argument(metavar="INPUT", help="A file or folder, as it was saved.")]
Output = Annotated[Path | None, _flag("-o", "--output", metavar="OUT.zarr", help="Save here.")]
Kernels = Annotated[
    str | None, _flag("--kernel", metavar="NAMES", help="A kernel for each axis, as in ir,t2.")
]
AxisFiles = Annotated[
    list[Path] | None,
    _flag("--axis", metavar="FILE", help="The times of one axis of a matrix; rows first."),
]
Background = Annotated[
    Path | None, _flag("--background", metavar="FILE", help="An empty probe's signal, to subtract.")
]
Sheet = Annotated[
    Path | None, _flag("--sheet", metavar="FILE", help="A CSV or XLSX with a row for each file.")
]
Along = Annotated[
    str | None,
    _flag("--along", metavar="COLUMN", help="Order and plot by this column, or by name or time."),
]
TimeUnit = Annotated[
    str | None, _flag("--time-unit", metavar="UNIT", help="s, ms or us, if the file does not say.")
]
ReaderName = Annotated[
    str | None, _flag("--reader", metavar="NAME", help="The format, if detection is not enough.")
]
Grids = Annotated[
    list[str] | None,
    _flag("--grid", metavar="LOW:HIGH:N", help="Bins of one axis: 1ms:10s:100[:lin], or auto."),
]
Steps = Annotated[
    str | None,
    _flag("--steps", metavar="NAMES", help="Steps in place of the default ones; +NAME adds one."),
]
Terms = Annotated[
    str | None,
    _flag(
        "--terms", metavar="NAMES", help="The instrument's flaws to fit: auto, none, +hum,-offset."
    ),
]
ModelName = Annotated[
    str | None, _flag("--model", metavar="NAME", help="A forward model other than the reader's.")
]
SolverName = Annotated[str | None, _flag("--solver", metavar="NAME", help="See `unspin plugins`.")]
FactorizationName = Annotated[
    str | None, _flag("--factorization", metavar="NAME", help="For a solver that uses one.")
]
PreconditionerName = Annotated[
    str | None, _flag("--preconditioner", metavar="NAME", help="For a solver with inner CG.")
]
LineSearchName = Annotated[
    str | None, _flag("--line-search", metavar="NAME", help="For a solver that takes one.")
]
Weight = Annotated[
    str | None,
    _flag("--weight", metavar="RULE|NUMBER", help="The regularization weight, or a rule for it."),
]
Settings = Annotated[
    list[str] | None,
    _flag("--set", metavar="KEY=VALUE", help="An option of a plugin; see `unspin plugins NAME`."),
]
Raw = Annotated[
    bool, _flag("--raw", help="Take the data as they are: no phasing, fitted terms or fitted γ.")
]
Report = Annotated[Path | None, _flag("--report", metavar="OUT.html", help="Write a report here.")]
Imaging = Annotated[bool, _flag("--imaging", help="The input is an MRI scan.")]
Json = Annotated[bool, _flag("--json", help="Print JSON in place of text.")]
Overwrite = Annotated[bool, _flag("--overwrite", help="Replace outputs that exist.")]
PluginFiles = Annotated[
    list[Path] | None, _flag("--plugin", metavar="FILE.py", help="Load plugins from this file.")
]
Regions = Annotated[
    list[str] | None,
    _flag("--region", metavar="REGION", help="A part to measure: T2=1ms:10ms or 'oil: T1/T2>3'."),
]
Cutoffs = Annotated[
    list[str] | None,
    _flag("--cutoff", metavar="VALUE", help="Divide an axis here, as in 3ms,33ms or T1=0.1s."),
]
Calibration = Annotated[
    str | None,
    _flag("--calibration", metavar="NUMBER", help="Volume per unit of amplitude; else the file's."),
]
Rock = Annotated[
    str | None,
    _flag("--rock", metavar="KIND", help="sandstone or carbonate: fluids and permeability."),
]
BulkVolume = Annotated[
    str | None,
    _flag("--bulk-volume", metavar="VOLUME", help="The sample's, as in 100ml, for its porosity."),
]
Relaxivity = Annotated[
    str | None,
    _flag("--relaxivity", metavar="SPEED", help="The surface's, as in 10um/s, for pore sizes."),
]
Uncertainty = Annotated[
    bool, _flag("--uncertainty", help="Add repeatability (a bootstrap) and data bounds.")
]
Offset = Annotated[bool, _flag("--offset", help="Fit a constant beside the distribution.")]
Strict = Annotated[bool, _flag("--strict", help="Exit with status 4 unless the verdict is sound.")]
Item = Annotated[
    str | None,
    _flag("--item", metavar="N|mean", help="Of a series: one item, from 0, or the average of all."),
]
StartFrom = Annotated[
    str | None,
    _flag(
        "--start-from", metavar="SOLVER|RESULT", help="Start from another solver's or a stored map."
    ),
]
PrintPipeline = Annotated[
    bool, _flag("--print-pipeline", help="Print the TOML for `unspin run`, and run nothing.")
]
Seed = Annotated[int, typer.Option("--seed", min=0, metavar="N", help="Seed of the noise.")]


def parse_settings(
    settings: list[str] | None, flag: str = "--set", example: str = "rank=8"
) -> dict[str, str]:
    """Flags such as `--set` as a mapping."""
    pairs = [setting.partition("=") for setting in settings or ()]
    for key, equals, _ in pairs:
        if not key or not equals:
            raise InputError(f"Cannot read {flag} {key}. Write KEY=VALUE, as in {flag} {example}.")
    return {key.strip(): value.strip() for key, _, value in pairs}
