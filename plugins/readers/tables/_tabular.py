"""What text tables, spreadsheets and bare arrays have in common."""

import numpy as np

from unspin.sdk import Hints, InputError, Measurement, option

from .._axes import DecayReader
from .._files import Remarks
from .._text._table import Expected, Table
from .._trend import swings
from ._layouts import lay_out, with_axes, with_echoes_last
from ._roles import ROLES


class TabularReader(DecayReader):
    """A reader of columns, long form or a matrix, with its axes inside or in other files."""

    columns: tuple[str, ...] | None = option(
        None, "what each column of numbers is, where headings don't say", choices=ROLES
    )

    def expected(self, hints: Hints) -> Expected:
        return (
            "list" if len(hints.axes) == 1 else "columns" if hints.axes or self.columns else "any"
        )

    def from_table(self, table: Table, hints: Hints, remarks: Remarks) -> Measurement:
        if hints.axes:
            layout = with_axes(table.values, self.given_ticks(hints, remarks), remarks)
        else:
            layout = lay_out(table, self.columns or (), hints, remarks)
            if hints.kernels[:1] != ("t2",):
                layout = with_echoes_last(layout, remarks)
        if layout.signal.ndim == 1 and swings(layout.signal[np.argsort(layout.ticks[0].values)]):
            raise InputError(
                "Its signal oscillates or has a peak, like a FID or a spectrum, and is no decay. "
                "Give echo amplitudes or integrals against time."
            )
        return self.measurement(layout.signal, layout.ticks, hints, remarks, **layout.fields)
