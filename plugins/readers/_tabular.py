"""What text tables, spreadsheets and bare arrays have in common."""

from unspin.sdk import Hints, Measurement, option

from ._axes import DecayReader
from ._files import Remarks
from ._layouts import lay_out, with_axes
from ._roles import ROLES
from ._table import Table


class TabularReader(DecayReader):
    """A reader of columns, long form or a matrix, with its axes inside or in other files."""

    columns: tuple[str, ...] | None = option(
        None, "what each column of numbers is, where headings don't say", choices=ROLES
    )

    def from_table(self, table: Table, hints: Hints, remarks: Remarks) -> Measurement:
        if hints.axes:
            layout = with_axes(table.values, self.given_ticks(hints, remarks), remarks)
        else:
            layout = lay_out(table, self.columns or (), remarks)
        return self.measurement(layout.signal, layout.ticks, hints, remarks, **layout.fields)
