from pathlib import Path
from typing import Annotated

import typer

from .. import _flags as flags


def export(
    path: Annotated[Path, typer.Argument(metavar="RESULT.zarr", help="A stored result.")],
    outputs: Annotated[
        list[Path],
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="A .csv, .mat, .png, .svg or .pdf, or for maps .nii[.gz]; - prints a table. May "
            "be repeated.",
        ),
    ],
    table: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="What a CSV holds: distribution (the default), matrix, marginals, peaks, fit or "
            "summary.",
        ),
    ] = None,
    overwrite: flags.Overwrite = False,
) -> None:
    """Write a stored result or series as a table, a MATLAB file or a figure."""
    from ... import InputError, load
    from ..._base.types import STANDARD_STREAM
    from ..._present.export import formats
    from ..._present.export.contents import contents_of
    from ..._storage.atomic import check_outputs
    from .._terminal import for_people, print_table

    check_outputs(outputs, overwrite, [path])
    if table and not any(o.suffix.lower() == ".csv" or o == STANDARD_STREAM for o in outputs):
        raise InputError("--table chooses what a CSV holds. Add -o NAME.csv, or leave it out.")
    contents = contents_of(load(path), table)
    for output in outputs:
        formats.check_export(contents, output, overwrite)
    for output in outputs:
        files = formats.export(contents, output, overwrite)
        with for_people(outputs):
            print_table([("Wrote", file) for file in files])
