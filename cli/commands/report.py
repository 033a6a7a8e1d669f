from pathlib import Path
from typing import Annotated

import typer

from .. import _flags as flags
from .._series_flags import Maps


def report(
    path: Annotated[Path, typer.Argument(metavar="RESULT.zarr", help="A stored result.")],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="OUT.html", help="RESULT.html unless given."),
    ] = None,
    maps: Maps = None,
    overwrite: flags.Overwrite = False,
) -> None:
    """Write the HTML report of a stored result or series."""
    from ... import InputError, Series, load
    from ..._storage.atomic import check_outputs
    from .._terminal import print_table

    output = output or path.parent / f"{path.resolve().name.removesuffix('.zarr')}.html"
    check_outputs([output], overwrite, [path])
    stored = load(path)
    if isinstance(stored, Series):
        stored.report(output, maps=maps or (), overwrite=overwrite)
    elif maps:
        raise InputError("Only a series has maps. Leave out `maps`.")
    else:
        stored.report(output, overwrite=overwrite)
    print_table([("Report", output)])
