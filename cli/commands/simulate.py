from pathlib import Path
from typing import Annotated

import typer

from .. import _flags as flags


def simulate(
    name: Annotated[str, typer.Argument(help="t2, t1t2, large, A, B, 2pks or 3pks.")],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="An .npz or .zarr; NAME.npz by default.")
    ] = None,
    seed: flags.Seed = 0,
    overwrite: flags.Overwrite = False,
) -> None:
    """Write a test problem, with its true answer, as an input for the other commands."""
    from ..._simulations import simulate
    from ..._storage.archives import save_archive
    from ..._storage.measurements import save_measurement

    output = output or Path(f"{name}.npz")
    save = save_archive if output.suffix.lower() == ".npz" else save_measurement
    save(simulate(name, seed=seed), output, overwrite)
    typer.echo(f"Saved {output}")
