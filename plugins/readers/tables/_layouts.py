"""The ways in which a table lays out a measurement: columns, long form, or a matrix."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from unspin.sdk import Array, Hints, InputError

from .._axes import Ticks, counts_up
from .._files import Remarks, listed
from .._headings import AXIS_ROLES, Heading, experiment_in, parse_heading, unit_in_title
from .._text._table import Table
from .._trend import trend
from ._long_form import gather
from ._roles import OWN_TIMES, column_roles
from ._series import item_fields, name_of, side_of_items


@dataclass
class Layout:
    """A signal with its axes, and further `fields` of its measurement."""

    signal: Array
    ticks: list[Ticks]
    fields: dict[str, Any] = field(default_factory=dict)


def lay_out(table: Table, columns: Sequence[str], hints: Hints, remarks: Remarks) -> Layout:
    """The measurement in a table that holds its own axes."""
    table = _upright(table, remarks)
    if not columns and (matrix := _bordered(table, hints, remarks)):
        return matrix
    values, headings = table.values, table.headings
    roles = column_roles(table, columns, remarks)

    def having(*wanted: str) -> list[int]:
        return [k for k, role in enumerate(roles) if role in wanted]

    ticks = []
    for k in having(*AXIS_ROLES):
        heading = headings[k] if headings[k].role == roles[k] else Heading(role=roles[k])
        is_guess = not columns and not headings[k].role
        ticks.append(Ticks.under(Heading() if is_guess else heading, values[:, k]))

    taken = having("real") or having("signal") or having("magnitude")
    signal, used = values[:, taken], list(taken)
    if having("real") and len(having("imag")) == len(taken):
        used += having("imag")
        imaginary = values[:, having("imag")]
        signal = signal + 1j * imaginary if imaginary.any() else signal
    elif having("phase"):
        used += having("phase")
        signal = signal * np.exp(1j * _radians(table, having("phase")[0], remarks))
    is_magnitude = used == having("magnitude")
    sigma = values[:, having("sigma")].real if len(having("sigma")) == len(taken) else None
    if sigma is not None and not (sigma > 0).all():
        remarks.doubt("left-out", "Left out the column of errors: not all of them are above 0.")
        sigma = None
    used += having("sigma") if len(having("sigma")) == len(taken) else []
    if unused := [str(k + 1) for k in having("signal", "imag", "sigma") if k not in used]:
        remarks.doubt(
            "left-out",
            f"Left out the column(s) {listed(unused)}, which do not pair with the signal's. "
            "Choose others with `columns=…`.",
        )
    names = [headings[k].text or f"column {k + 1}" for k in taken]
    if table.groups and len(set(names)) < len(names):
        names = [f"{table.groups[k]} {name}" for k, name in zip(taken, names, strict=True)]
    title = table.title
    for k in taken:  # "IR oil" does not name the experiment.
        if len(taken) > 1 or (headings[k].own_words and not headings[k].role):
            title = "".join(title.rsplit(headings[k].text or " ", 1))
    ticks = [_titled(axis, title, len(ticks), remarks) for axis in ticks]
    groups = [(headings[k].text or "sample", _as_names(table, k)) for k in having("series")]
    groups = table.labels + groups
    if having(OWN_TIMES):  # One below the other, they are a long form.
        ticks = [_stacked_times(table, ticks, having(*AXIS_ROLES, OWN_TIMES), taken)]
        unique = [
            f"{name} ({k + 1})" if names.count(name) > 1 else name for k, name in enumerate(names)
        ]
        groups = [("sample", [name for name in unique for _ in values])]
        signal, names = signal.T.reshape(-1, 1), []
        sigma = None if sigma is None else sigma.T.reshape(-1, 1)
    layout = Layout(*gather(ticks, signal, sigma, names, groups, remarks))
    layout = series_or_map(layout, hints, remarks)
    if is_magnitude:
        layout.fields.setdefault("metadata", {})["magnitude"] = True
    return layout


def _stacked_times(table: Table, ticks: list[Ticks], axes: list[int], signals: list[int]) -> Ticks:
    """The times of each signal in turn, from the column of times before it."""
    before = [max((k for k in axes if k < signal), default=-1) for signal in signals]
    scales = [table.headings[k].scale for k in before]
    if len(ticks) > 1 or set(before) != set(axes) or any(scales) != all(scales):
        raise InputError(
            f"Columns {axes[0] + 1} and {axes[1] + 1} hold different times for the same rows. Put "
            "each before its signal, with its unit, or choose one decay with `columns=…`."
        )
    factors = [scale / (ticks[0].scale or 1) if scale else 1 for scale in scales]
    return ticks[0].but(values=(table.values[:, before].real * factors).T.ravel())


def _as_names(table: Table, column: int) -> list[str]:
    numbers = table.values[:, column].real
    cells = table.spelled(column) if table.spelled else [""] * len(numbers)
    return [name_of(number, cell) for number, cell in zip(numbers, cells, strict=True)]


def series_or_map(layout: Layout, hints: Hints, remarks: Remarks) -> Layout:
    """A layout of two axes as a series, if one of them turns out to stand for items."""
    if not layout.signal.ndim == len(layout.ticks) == 2:
        return layout
    side = side_of_items(layout.ticks, layout.signal, hints, remarks)
    if side is None:
        return layout
    fields = {k: v.T if k == "variance" and side else v for k, v in layout.fields.items()}
    signal = layout.signal.T if side else layout.signal
    return Layout(signal, [layout.ticks[1 - side]], fields | item_fields(layout.ticks[side]))


def _upright(table: Table, remarks: Remarks) -> Table:
    """Turn a table whose rows are what columns usually are: a few long ones, or named ones."""
    rows, width = table.values.shape
    names = table.labels[0][1] if table.labels else [""] * rows
    role = parse_heading(names[0]).role
    is_named = len(set(names)) == rows and (role == "series" or not names[0])
    is_named = (is_named or (role in AXIS_ROLES and names.count(names[0]) == 1)) and rows > 1
    is_named &= width > 3
    is_long = 2 <= rows <= 4 < width / 2
    if table.top is not None or not (is_named or is_long) or not _is_axis(table.values[0].real):
        return table
    if any(heading.role for heading in table.headings):
        return table
    remarks.notes.append(f"Took its {rows} rows as the columns of a table.")
    headings = list(map(parse_heading, [names[0].rpartition("\\")[2], *names[1:]]))
    headings[0] = Heading() if headings[0].role == "series" else headings[0]
    values = table.values
    is_summary = rows > 2 and names[-1].lower() in ("total", "sum", "mean", "average")
    if is_summary and any(
        np.allclose(values[-1], values[1:-1].sum(axis=0) / count, atol=1e-3 * abs(values[-1]).max())
        for count in (1, rows - 2)
    ):
        remarks.notes.append(f"Left out the row '{names[-1]}', which sums up the others.")
        values, headings = values[:-1], headings[:-1]
    return Table(values.T, headings, title=table.title)


def _radians(table: Table, column: int, remarks: Remarks) -> Array:
    angles, text = table.values[:, [column]].real, table.headings[column].text.lower()
    if "deg" in text or "°" in text or ("rad" not in text and np.abs(angles).max() > 2 * np.pi):
        return np.radians(angles)
    if "rad" not in text:
        remarks.assume(
            "assumed-unit", "Assumed phases in radians. If not, head them `Phase (deg)`."
        )
    return angles


def with_echoes_last(layout: Layout, remarks: Remarks) -> Layout:
    """The same map whichever way round its table has the axes, if a heading tells them apart."""
    if [axis.kernel == "t2" for axis in layout.ticks] != [True, False]:
        return layout
    remarks.notes.append("Made the echo times the last axis.")
    fields = {k: v.swapaxes(-1, -2) if k == "variance" else v for k, v in layout.fields.items()}
    return Layout(layout.signal.swapaxes(-1, -2), layout.ticks[::-1], fields)


def with_axes(values: Array, ticks: Sequence[Ticks], remarks: Remarks) -> Layout:
    """The measurement in an array whose axes are given apart, rows first."""
    lengths = tuple(len(axis.values) for axis in ticks)
    values = np.atleast_1d(values.squeeze())
    shape, count = values.shape, len(lengths)
    is_real = not np.iscomplexobj(values)
    if shape[-count:] == lengths:
        if count == 1 and shape == lengths * 2:
            remarks.assume(
                "assumed-layout",
                "Assumed that each row is one item of a series; the columns would fit the axis "
                "too. If they are the items, transpose the matrix.",
            )
        return Layout(values, list(ticks))
    if count > 1 and shape in ((math.prod(lengths),), (math.prod(lengths[:-1]), lengths[-1])):
        remarks.assume(
            "assumed-layout", "Assumed that the values run through the last axis fastest."
        )
        return Layout(values.reshape(lengths), list(ticks))
    if is_real and count > 1 and shape == (*lengths[:-1], 2 * lengths[-1]):
        remarks.assume(
            "assumed-layout",
            "Assumed that real and imaginary parts alternate: a row has two values for each time.",
        )
        return Layout(values[..., ::2] + 1j * values[..., 1::2], list(ticks))
    if is_real and shape == (*lengths, 2):
        remarks.assume(
            "assumed-layout",
            "Assumed that the two columns are the real and imaginary parts. If they are two "
            "samples, save them as two rows.",
        )
        return Layout(values[..., 0] + 1j * values[..., 1], list(ticks))
    if count == 1 and len(shape) == 2 and shape[0] == lengths[0]:
        remarks.notes.append(f"Took each of the {shape[1]} columns as one item of a series.")
        return Layout(values.T, list(ticks))
    swapped = count > 1 and shape == lengths[::-1]
    raise InputError(
        f"It holds {' × '.join(map(str, shape))} values, but the axes have "
        f"{' and '.join(map(str, lengths))}. "
        + (
            "Give the axes, and the kernels, in the other order: rows first."
            if swapped
            else "Give `axis_files` one for each dimension, rows first."
        )
    )


def _bordered(table: Table, hints: Hints, remarks: Remarks) -> Layout | None:
    """A matrix with its axes in the first column and the first row."""
    values, top = table.values, table.top
    if top is None and not any(heading.role for heading in table.headings):
        if min(values.shape) < 5 or values[0, 0] != 0:
            return None
        values, top = values[1:], values[0, 1:].real
        if not (_is_axis(top) and _is_axis(values[:, 0].real)):
            return None
    if top is None or (top[0] == 0 and counts_up(top) and len(top) < 5):
        return None
    down = Ticks.under(table.headings[0], values[:, 0])
    across = Ticks.under(table.top_heading, top)
    if top[0] == 0 and counts_up(top) and counts_up(down.values):
        raise InputError(
            "Its first row and column only count the cells. Save the matrix without them, and "
            "give its times with `axis_files`."
        )
    signal = values[:, 1:]
    steps = np.diff(down.values)
    is_flat = counts_up(down.values) or len(steps) < 3
    is_flat = (is_flat and not trend(signal, 0, down.values)) or steps.min() < 0 < steps.max()
    if down.role and not across.role and is_flat and _is_axis(top) and trend(signal, 1, top):
        down, across = Ticks(down.values), down.but(values=top)  # The corner heads the first row.
    if (side := side_of_items((down, across), signal, hints, remarks)) is not None:
        axis = _titled((across, down)[side], table.title, 1, remarks)
        spelled = (
            [h.text for h in table.headings[1:]] if side else _as_names(table, 0)[-len(values) :]
        )
        fields = item_fields((down, across)[side], table.groups[1:] if side else (), spelled)
        names, columns = fields["metadata"]["series_labels"], signal if side else signal.T
        layout = Layout(*gather([axis], columns, None, names, [], remarks))
        if len(layout.signal) == len(names):
            arrays = layout.fields.get("arrays", {}) | fields.get("arrays", {})
            layout.fields |= fields | {"arrays": arrays}
        return layout
    if down.role == "time" and down.scale and not across.role and table.top_heading.text == "":
        across = across.but(role="time", scale=down.scale)
        remarks.assume("assumed-unit", "Assumed that the unit in the corner holds for both axes.")
    remarks.notes.append("Took the first column and the first row as the axes of a matrix.")
    ticks = [_titled(axis, table.title, 2, remarks) for axis in (down, across)]
    grids = np.meshgrid(down.values, across.values, indexing="ij")
    spread = [axis.but(values=grid.ravel()) for axis, grid in zip(ticks, grids, strict=True)]
    return Layout(*gather(spread, signal.reshape(-1, 1), None, [], [], remarks))


def _is_axis(values: Array) -> bool:
    return bool(values.min() >= 0 and ((values[1:] > values[:-1]).all()))


def _titled(axis: Ticks, title: str, count: int, remarks: Remarks) -> Ticks:
    """Fill in what the lines above the table say, and the headings don't."""
    if axis.scale is None and (unit := unit_in_title(title)).role == (axis.role or "time"):
        axis = axis.but(role=unit.role, scale=unit.scale)
        remarks.notes.append("Took the unit of time from the text above the table.")
    kernel = experiment_in(title) if count == 1 and axis.kernel is None else None
    # A title mentions echo times whatever the experiment, so a decay is left to its shape.
    if kernel in ("ir", "sr") or (kernel == "diffusion" and axis.role != "time"):
        remarks.notes.append(f"Took the kernel '{kernel}' from the text above the table.")
        return axis.but(kernel=kernel)
    return axis
