"""The flags that describe a field map, for `mri` and `simulate`."""

from typing import Annotated, Any

import typer


def text(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


Field = Annotated[
    str | None, text("--field", "FILE", "The field map: an array, or a probe's table.")
]
FieldVariable = Annotated[
    str | None, text("--field-variable", "NAME", "The map's name, in a file of several arrays.")
]
FieldUnit = Annotated[str | None, text("--field-unit", "UNIT", "T, mT, gauss, Hz or rad/s.")]
FieldStep = Annotated[
    str | None, text("--field-step", "LENGTH", "The map's spacing, if it is not the image's: 5mm.")
]
FieldSlice = Annotated[str | None, text("--field-slice", "N", "The slice to take of a 3D map.")]
