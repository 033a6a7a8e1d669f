from pathlib import Path
from typing import Annotated

import typer

from .. import _flags as flags
from .. import _imaging_flags as imaging


def simulate(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME",
            help="t2, t1t2, t1dt2, large, A, B, 2pks, 3pks, halbach, cartesian or spiral.",
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="OUT.npz",
            help="Or a .zarr, or - to print a table; NAME.npz by default.",
        ),
    ] = None,
    seed: flags.Seed = 0,
    field: imaging.Field = None,
    field_variable: imaging.FieldVariable = None,
    field_unit: imaging.FieldUnit = None,
    field_step: imaging.FieldStep = None,
    field_slice: imaging.FieldSlice = None,
    overwrite: flags.Overwrite = False,
) -> None:
    """Write a test problem, with its true answer, as an input for the other commands.

    halbach takes a measured field in place of its analytic one.
    """
    from ... import InputError, convert
    from ..._base.types import STANDARD_STREAM
    from ..._simulations import measured_field, simulate
    from ..._storage.atomic import check_outputs

    given = {
        "variable": field_variable,
        "unit": field_unit,
        "step": field_step,
        "slice": field_slice,
    }
    options = {f"field_{key}": value for key, value in given.items() if value is not None}
    if options and not field:
        raise InputError("The field's flags need a field map. Give one with --field.")
    output = output or Path(f"{name}.npz")
    check_outputs([output], overwrite, [field] if field else [])
    magnet = measured_field(field, options) if field else None
    convert(simulate(name, seed=seed, field=magnet), output, overwrite=overwrite)
    if output != STANDARD_STREAM:
        typer.echo(f"Saved {output}")
