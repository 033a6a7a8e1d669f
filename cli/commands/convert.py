from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .. import _flags as flags
from .._pipeline_flags import READING, pipeline_flags, reading_keywords

if TYPE_CHECKING:
    from ..._api.result import Pipeline

_Output = Annotated[
    Path | None,
    typer.Option(
        "-o",
        "--output",
        metavar="OUT.zarr",
        help="A .zarr or .npz, the input's name by default; - prints a table.",
    ),
]


@pipeline_flags(*READING, "steps", "settings", takes_file=False)
def convert(
    path: flags.Input,
    *,
    output: _Output = None,
    pipeline: "Pipeline",
    imaging: flags.Imaging = False,
    plugin: flags.PluginFiles = None,
    as_json: flags.Json = False,
    overwrite: flags.Overwrite = False,
) -> None:
    """Store a measurement in SI units, as it was read or as --steps leave it."""
    from ... import InputError
    from ... import convert as store
    from ..._base.types import STANDARD_STREAM
    from ..._present.text.description import description_rows
    from .._terminal import for_people, load_registry, print_json, print_table, progress, warn

    if path == STANDARD_STREAM and not output:
        raise InputError("Standard input has no name to give the store. Add -o NAME.zarr.")
    name = path.stem if path.is_file() else path.resolve().name
    output = output or Path(f"{name.removesuffix('.zarr')}.zarr")
    load_registry(plugin)
    reading: dict[str, Any] = reading_keywords(pipeline) | {
        "imaging": imaging,
        "steps": pipeline.steps,
    }
    with progress() as show:
        show("Reading the input")
        described = store(path, output, overwrite=overwrite, plugins=plugin or (), **reading)
    warn(described["warnings"])
    with for_people([output]):
        if as_json:
            print_json(described)
        else:
            print_table([*description_rows(described), ("Saved", output)])
