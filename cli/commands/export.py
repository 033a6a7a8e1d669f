from pathlib import Path
from typing import Annotated

import typer

from .. import _flags as flags

_FORMATS = (".csv", ".mat", ".png", ".svg", ".pdf")


def export(
    path: Annotated[Path, typer.Argument(metavar="RESULT.zarr", help="A stored result.")],
    outputs: Annotated[
        list[Path],
        typer.Option(
            "-o", "--output", metavar="FILE", help="A .csv, .mat, .png, .svg or .pdf; may repeat."
        ),
    ],
    table: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="What a CSV holds: distribution, matrix, marginals, peaks, fit or summary.",
        ),
    ] = "distribution",
    overwrite: flags.Overwrite = False,
) -> None:
    """Write a stored result as a table, a MATLAB file or a figure."""
    from ..._analysis.tables import TABLES, matlab_variables
    from ..._errors import InputError, unknown
    from ..._storage.atomic import written_aside
    from ..._storage.results import load
    from ..._storage.tables import write_table
    from .._delivery import check_outputs
    from .._terminal import print_table

    if table not in TABLES:
        raise unknown("table", table, TABLES)
    for output in outputs:
        if output.suffix.lower() not in _FORMATS:
            raise InputError(f"{output} names no format. End it with one of {', '.join(_FORMATS)}.")
    check_outputs(outputs, overwrite, [path])
    result = load(path)
    for output in outputs:
        ending = output.suffix.lower()[1:]
        if ending == "csv":
            write_table(output, *TABLES[table](result), overwrite)
        elif ending == "mat":
            from scipy.io import savemat

            with written_aside(output, overwrite) as draft, draft.open("wb") as file:
                savemat(file, matlab_variables(result), do_compression=True, oned_as="column")
        else:
            from ..._plots.solution import solution_figure
            from ..._plots.style import save_figure

            with written_aside(output, overwrite) as draft:
                save_figure(solution_figure(result), draft, ending)
        print_table([("Wrote", output)])
