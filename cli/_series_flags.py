"""The flags that `batch` and `fit` share, for working through a series."""

from pathlib import Path
from typing import Annotated

import typer

Mask = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="A NIfTI, .npy or .mat: above 0 for the items to solve.",
    ),
]
Labels = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="As --mask, with a number for each region. Tables then have a row for each.",
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Local processes; one a core unless given."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Work on this dask.distributed cluster."),
]
Chunk = Annotated[
    int | None,
    typer.Option(metavar="N", help="The most items to solve and save together."),
]
Resume = Annotated[bool, typer.Option("--resume", help="Finish a run that was stopped.")]
Export = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE",
        help="Also write a .csv, .nii.gz maps, a .mat or a figure.",
    ),
]
Maps = Annotated[
    list[str] | None,
    typer.Option(
        "--map",
        metavar="[NAME=]WHAT",
        help="Write and show only this map: a column, or a region's name for its share. May be "
        "repeated.",
    ),
]
