"""What text tables, spreadsheets and bare arrays have in common."""

import numpy as np

from unspin.sdk import Hints, Measurement, option

from .._axes import DecayReader, counts_up
from .._files import Remarks
from .._headings import AXIS_ROLES, Heading
from .._text._clock import clock_seconds, is_clock
from .._text._table import Expected, Table
from .._trend import check_is_decay
from ._layouts import lay_out, with_axes, with_echoes_last
from ._roles import ROLES


class TabularReader(DecayReader):
    """A reader of columns, long form or a matrix, with its axes inside or in other files."""

    columns: tuple[str, ...] | None = option(
        None, "what each column of numbers is, where headings don't say", choices=ROLES
    )

    first_echo: float | None = option(
        None, "the time of the first row, where a clock gives the times", unit="s", minimum=0
    )

    def expected(self, hints: Hints) -> Expected:
        return (
            "list" if len(hints.axes) == 1 else "columns" if hints.axes or self.columns else "any"
        )

    def from_table(self, table: Table, hints: Hints, remarks: Remarks) -> Measurement:
        if hints.axes:
            layout = with_axes(table.values, self.given_ticks(hints, remarks), remarks)
        else:
            timed, columns = self._with_clock(table, remarks), self.columns or ()
            columns = ("time", *columns) if columns and timed is not table else columns
            layout = lay_out(timed, columns, hints, remarks)
            if hints.kernels[:1] != ("t2",):
                layout = with_echoes_last(layout, remarks)
        check_is_decay(layout.signal, layout.ticks[0].values)
        return self.measurement(layout.signal, layout.ticks, hints, remarks, **layout.fields)

    def _with_clock(self, table: Table, remarks: Remarks) -> Table:
        """A column of clock times becomes the axis of a table that has no other."""
        clocks = [label for label in table.labels if is_clock(label[1][0])]
        if not clocks or len(table.values) < 2 or self._has_axis(table):
            return table
        times, start = clock_seconds(clocks[0][1]), self.first_echo
        spacing = times[1] - times[0]
        if start is None and 0 < times[0] < 2 * spacing:  # It ran from the first pulse.
            start = times[0]
        elif start is None:
            remarks.assume(
                "assumed-axis",
                f"A clock does not tell when the first echo came. Assumed after one spacing, "
                f"{spacing:.3g} s, on which the amplitudes depend. Give `first_echo=…` to say so, "
                "or otherwise.",
            )
        times = times - times[0] + (spacing if start is None else start)
        return Table(
            np.column_stack([times, table.values]),
            [Heading(clocks[0][0], "time", 1.0), *table.headings],
            labels=[label for label in table.labels if label is not clocks[0]],
            title=table.title,
        )

    def _has_axis(self, table: Table) -> bool:
        """By a word for it, or by a first column that rises as times do."""
        first = table.values[:, 0].real
        if self.columns:
            return bool(set(self.columns) & set(AXIS_ROLES))
        if any(h.role in AXIS_ROLES and h.text[1:] and not h.own_words for h in table.headings):
            return True
        return bool(table.headings[1:] and (np.diff(first) > 0).all() and not counts_up(first))
