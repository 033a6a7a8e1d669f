import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import _flags as flags
from .._pipeline_flags import READING, pipeline_flags

if TYPE_CHECKING:
    from ..._pipeline.spec import Pipeline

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
    from ..._errors import InputError
    from ..._pipeline.reading import read_only
    from ..._storage.archives import save_archive
    from ..._storage.measurements import save_measurement
    from .._delivery import check_outputs
    from .._description import describe, description_rows
    from .._terminal import load_registry, print_json, print_table, progress, warn

    name = path.stem if path.is_file() else path.resolve().name
    output = output or Path(f"{name.removesuffix('.zarr')}.zarr")
    if output.suffix.lower() in (".csv", ".txt", ".dat", ".xlsx", ".mat", ".npy"):
        raise InputError(f"`convert` writes no {output.suffix}. End {output} with .zarr or .npz.")
    check_outputs([output], overwrite, [path, *pipeline.axis_files])
    pipeline = dataclasses.replace(pipeline, imaging=imaging)
    with progress() as show:
        show("Reading the input")
        measurement, reader = read_only(pipeline, load_registry(plugin))
        save = save_archive if output.suffix.lower() == ".npz" else save_measurement
        save(measurement, output, overwrite)
    described = describe(measurement, reader)
    warn(measurement.warnings)
    if as_json:
        print_json(described)
    else:
        print_table([*description_rows(described), ("Saved", output)])
