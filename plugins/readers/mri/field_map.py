from pathlib import Path

import numpy as np

from unspin.operators import FieldMap
from unspin.sdk import Axis, Hints, InputError, Measurement

from ._field_files import FieldReader


class FieldFile(FieldReader):
    """A magnet's field alone, as an array or a probe's table, in Hz with its gaps filled."""

    name = "field-map"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        """Nothing tells a field map from other arrays, so this reader must be named."""
        return 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        field, extent = self.load_field(path)
        if extent is None:
            raise InputError("The map's size is not known. Give `field_step`, as in 5mm.")
        try:
            filled = FieldMap.from_array(field, extent).sample(field.shape, extent)
        except ValueError as error:
            raise InputError(str(error)) from None
        axes = [
            (np.arange(n) - (n - 1) / 2) * w / n for n, w in zip(field.shape, extent, strict=True)
        ]
        return Measurement(
            filled,
            tuple(Axis(values, unit="m") for values in axes),
            arrays={"field_hz": field, "field_extent": extent},
        )
