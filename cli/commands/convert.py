from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import _flags as flags
from .._pipeline_flags import READING, pipeline_flags, reading_keywords

if TYPE_CHECKING:
    from ..._api.result import Pipeline

_Output = Annotated[
    Path | None,
    typer.Option(
        "-o", "--output", metavar="OUT.zarr", help="A .zarr or .npz; the input's name by default."
    ),
]


@pipeline_flags(*READING, "settings")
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
    """Store a measurement as it was read, in SI units, so that it needs no flags again."""
    from ... import convert as store
    from ..._text.description import description_rows
    from .._terminal import load_registry, print_json, print_table, progress, warn

    name = path.stem if path.is_file() else path.resolve().name
    output = output or Path(f"{name.removesuffix('.zarr')}.zarr")
    load_registry(plugin)
    reading = reading_keywords(pipeline) | {"imaging": imaging}
    with progress() as show:
        show("Reading the input")
        described = store(path, output, overwrite=overwrite, plugins=plugin or (), **reading)
    warn(described["warnings"])
    if as_json:
        print_json(described)
    else:
        print_table([*description_rows(described), ("Saved", output)])
