from pathlib import Path
from typing import Annotated

import typer

from .. import _flags as flags
from .._series_flags import Maps


def export(
    path: Annotated[Path, typer.Argument(metavar="RESULT.zarr", help="A stored result.")],
    outputs: Annotated[
        list[Path],
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="A .csv, .xlsx, .las, .mat, .png, .svg or .pdf, or for maps .nii[.gz]; - prints a "
            "table. May be repeated.",
        ),
    ],
    table: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="What a table holds: distribution (the default), matrix, marginals, peaks, fit or "
            "summary; of a series, items, quantities or labels.",
        ),
    ] = None,
    maps: Maps = None,
    plugin: flags.PluginFiles = None,
    overwrite: flags.Overwrite = False,
) -> None:
    """Write a stored result or series as a table, a MATLAB file or a figure."""
    from ... import InputError, load
    from ..._present.export import formats
    from ..._present.export.contents import contents_of
    from ..._storage.atomic import check_outputs
    from .._terminal import for_people, load_registry, print_table

    load_registry(plugin)
    check_outputs(outputs, overwrite, [path])
    contents = contents_of(load(path), table, maps=maps or ())
    exporters = [formats.planned(contents, to, overwrite, plugin or ())[0] for to in outputs]
    if table and not any(exporter.needs == "table" for exporter in exporters):
        raise InputError("--table chooses what a CSV holds. Add -o NAME.csv, or leave it out.")
    for output in outputs:
        files = formats.export(contents, output, overwrite, plugin or ())
        with for_people(outputs):
            print_table([("Wrote", file) for file in files])
