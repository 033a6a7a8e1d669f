from pathlib import Path
from typing import Annotated, Any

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
    from ... import InputError, Result, load
    from ..._base.types import STANDARD_STREAM
    from ..._present.export.formats import check_export
    from ..._present.export.result import result_contents
    from ..._present.export.series import series_contents
    from ..._storage.atomic import check_outputs
    from .._terminal import for_people, print_table

    check_outputs(outputs, overwrite, [path])
    stored = load(path)
    if table and not any(o.suffix.lower() == ".csv" or o == STANDARD_STREAM for o in outputs):
        raise InputError("--table chooses what a CSV holds. Add -o NAME.csv, or leave it out.")
    contents = result_contents(stored) if isinstance(stored, Result) else series_contents(stored)
    for output in outputs:
        check_export(contents, output, table, overwrite)
    chosen: dict[str, Any] = {"table": table} if table else {}
    for output in outputs:
        files = stored.export(output, overwrite=overwrite, **chosen)
        with for_people(outputs):
            print_table([("Wrote", file) for file in files])
