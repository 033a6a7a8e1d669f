"""The flag of the commands that can take a spectrum line by line."""

from typing import Annotated

import typer

By = Annotated[
    str | None,
    typer.Option(
        "--by",
        metavar="peak|ppm|RANGES",
        help="Of spectra: a result for each line, each point, or each range, as in 7.7:8.6,1:2.",
    ),
]
