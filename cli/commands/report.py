from pathlib import Path
from typing import Annotated

import typer

from .. import _flags as flags


def report(
    path: Annotated[Path, typer.Argument(metavar="RESULT.zarr", help="A stored result.")],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="OUT.html", help="RESULT.html unless given."),
    ] = None,
    overwrite: flags.Overwrite = False,
) -> None:
    """Write the HTML report of a stored result or series."""
    from ..._batch.store import SERIES_KINDS
    from ..._storage.groups import stored_kind
    from ..._storage.results import load
    from .._delivery import check_outputs
    from .._report.page import write_page
    from .._report.result import result_page
    from .._report.series import series_page
    from .._terminal import print_table

    output = output or path.parent / f"{path.resolve().name.removesuffix('.zarr')}.html"
    check_outputs([output], overwrite, [path])
    text = series_page(path) if stored_kind(path) in SERIES_KINDS else result_page(load(path))
    write_page(output, text, overwrite)
    print_table([("Report", output)])
