from pathlib import Path
from typing import Annotated

import typer

from .. import _flags as flags


def demo(
    name: Annotated[str, typer.Argument(help="mri, or a problem of `unspin simulate`.")] = "t1t2",
    output: flags.Output = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
    overwrite: flags.Overwrite = False,
) -> None:
    """Simulate a measurement, invert it, and write demo.zarr and the report demo.html."""
    from ... import invert, simulate
    from .._delivery import Delivery
    from .._terminal import load_registry, progress

    output = output or Path("demo.zarr")
    report = report or output.parent / f"{output.stem}.html"
    delivery = Delivery(output, report, as_json, overwrite)
    delivery.check()
    load_registry(None)
    with progress() as show:
        result = invert(simulate(name), progress=show)
    delivery.deliver(result)
