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
            help="A .csv, .mat, .png, .svg or .pdf, or for a series .nii[.gz]. May be repeated.",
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
    from ..._analysis.export import check_export, export_result
    from ..._batch import export as of_series
    from ..._batch.api import load
    from ..._errors import InputError
    from ..._result import Result
    from .._delivery import check_outputs
    from .._terminal import print_table

    check_outputs(outputs, overwrite, [path])
    stored = load(path)
    if table and not any(output.suffix.lower() == ".csv" for output in outputs):
        raise InputError("--table chooses what a CSV holds. Add -o NAME.csv, or leave it out.")
    if isinstance(stored, Result):
        for output in outputs:
            check_export(stored, output, table)
        for output in outputs:
            export_result(stored, output, table, overwrite)
        files = outputs
    else:
        if table:
            raise InputError("A series has one table, with a row an item. Leave out --table.")
        for output in outputs:
            of_series.check_export(output, overwrite)
        files = [file for output in outputs for file in stored.export(output, overwrite=overwrite)]
    print_table([("Wrote", file) for file in files])
