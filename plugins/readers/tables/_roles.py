"""Decides what each column of a table is: by its heading, else by its numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from unspin.sdk import Array, InputError

from .._axes import counts_up
from .._files import Remarks
from .._headings import AXIS_ROLES
from .._text._table import Table
from ._samples import confirmed, is_scaled

ROLES = ("time", "b", "signal", "real", "imag", "sigma", "series", "skip")
#: The role of a further column of times, which holds for the signals that follow it.
OWN_TIMES = "own times"
# The share of its range by which rounding may change an axis.
_ROUNDING = 5e-3
_DATA_ROLES = {"signal", "real", "magnitude"}
_SAY = f"`columns=…`, with a word for each column from: {', '.join(ROLES)}"


class NoAxes(InputError):
    """The table holds values only."""


def column_roles(table: Table, given: Sequence[str], remarks: Remarks) -> list[str]:
    values = table.values
    if given:
        if len(given) != values.shape[1]:
            raise InputError(
                f"`columns` names {len(given)} columns, and the table has {values.shape[1]} of "
                "numbers. Name each one, with `skip` for those to leave out."
            )
        roles = list(given)
    else:
        roles = _complete([heading.role for heading in table.headings], table, remarks)
    if not set(roles) & set(AXIS_ROLES) or not set(roles) & _DATA_ROLES:
        raise InputError(f"It needs a column of times and one of the signal. Give {_SAY}.")
    return roles


def _complete(roles: list[str], table: Table, remarks: Remarks) -> list[str]:
    values, count = table.values.real, len(roles)
    if roles[0] == "frequency" and not set(roles) & set(AXIS_ROLES):
        raise InputError(
            "Its axis is a frequency, so this is a spectrum and no decay. Give the integral of a "
            "peak against time."
        )
    if count == 1 or len(values) == 1:
        raise NoAxes(
            "It holds a single row or column. Give its times in a file, with `axis_files`."
        )
    for k in _no_axes_after_all(roles, table):
        roles[k] = ""
    axes = [k for k in range(count) if roles[k] in AXIS_ROLES]
    for k, role in _among_axes(axes, table).items():
        roles[k] = role
    if count > 2 and not roles[0] and _is_index(values, axes):
        roles[0] = "index"
    free = [k for k in range(count) if not roles[k]]
    if not axes and free:
        found = _axis_columns(values[:, free], has_signal=len(free) < count - (roles[0] == "index"))
        if found == [1]:
            remarks.assume(
                "assumed-layout", f"Assumed that the second column is the axis; if not, {_SAY}."
            )
        axes = [free[k] for k in found]
        roles = ["time" if k in axes else role for k, role in enumerate(roles)]
        free = [k for k in free if not roles[k]]
    rest = [k for k in range(count) if k not in axes and roles[k] != "index"]
    if len(free) > 1 and not any(table.headings[k].text for k in rest):
        remarks.notes += ["Skipped the first column, which counts the rows."] * ("index" in roles)
        for k, role in zip(free, _unnamed(table.values[:, free], remarks), strict=True):
            roles[k] = role
        return roles
    return confirmed(roles, table, axes, remarks) if axes else roles


def _no_axes_after_all(roles: list[str], table: Table) -> list[int]:
    """Columns such as "Core B" or "T2 oil", which are worded as an axis but hold none."""
    values, headings = table.values.real, table.headings
    named = [k for k, role in enumerate(roles) if role in AXIS_ROLES]
    distinct = {k: np.unique(values[:, k]) for k in (0, *named)}
    is_rising = (np.diff(values[:, 0]) > 0).all() and not counts_up(values[:, 0])

    def likeness(k: int) -> tuple[Any, ...]:
        steps, has_unit = np.diff(values[:, k]), headings[k].scale and not headings[k].is_bare_unit
        is_ordered = (steps > 0).all() or (steps < 0).all() or 2 * len(distinct[k]) <= len(values)
        return (
            len(distinct[k]) > 1,
            distinct[k][0] >= 0,
            _is_even(distinct[k]),
            is_ordered,
            bool(has_unit),
        )

    if not named:
        return []
    main = max([0] * bool(is_rising and not roles[0]) + named, key=likeness)

    def is_axis(k: int) -> bool:
        own, other = values[:, k], values[:, main]
        if len(distinct[k]) == 1 or len(distinct[k]) * len(distinct[main]) <= 2 * len(values):
            return True
        is_alike = (headings[k].role, headings[k].scale) == (
            headings[main].role,
            headings[main].scale,
        )
        is_alike &= headings[k].text == headings[main].text or "time" in headings[k].text.lower()
        if is_alike and (np.diff(own) > 0).all() and k + 1 < len(roles) and k - 1 not in named:
            return True
        # The same in another unit, or gradients beside their b values.
        return any(
            is_scaled(own, np.abs(other) ** power, _ROUNDING, rising=True) for power in (1, 2, 0.5)
        )

    return [k for k in named if k != main and not is_axis(k)]


def _among_axes(axes: list[int], table: Table) -> dict[int, str]:
    """Other roles for columns that are constant, another axis again, or a sample's own times."""
    if len(axes) < 2:
        return {}
    values, headings = table.values.real, table.headings
    kept: dict[bytes, int] = {}
    own = []
    for k in sorted(axes, key=lambda k: (headings[k].role == "gradient", not headings[k].scale)):
        order = np.unique(values[:, k], return_inverse=True)[1]
        first = kept.setdefault(order.tobytes(), k) if order.any() else k
        one, other = headings[k], headings[first]
        if one.role != other.role or bool(one.scale) != bool(other.scale):
            continue
        ratio = (one.scale or 1) / (other.scale or 1)
        slack = 0 if ratio == 1 else _ROUNDING * values[:, first].max()
        if np.abs(values[:, k] * ratio - values[:, first]).max() > slack:
            own.append(k)
    others = [k for k in axes if k not in kept.values()] if kept else []
    return dict.fromkeys(others, OWN_TIMES if own else "skip")


def _is_index(values: Array, axes: list[int]) -> bool:
    if counts_up(values[:, 0]):
        return bool(axes) or bool(values[0, 1] >= 0 and (values[1:, 1] > values[:-1, 1]).all())
    return False


def _axis_columns(values: Array, has_signal: bool) -> list[int]:
    """Which of some unnamed columns are axes: the first, or the first few of a long form."""
    for count in range(min(3, values.shape[1] - (not has_signal)), 1, -1):
        sizes = [len(np.unique(column)) for column in values[:, :count].T]
        if min(sizes) > 1 and 0.5 * np.prod(sizes, dtype=float) <= len(values) > 2 * max(sizes) - 1:
            return list(range(count))
    if values.shape[1] == 2 and _is_even(values[:, 1]) and not _is_even(np.sort(values[:, 0])):
        return [1]
    if values.shape[1] > 4 and values[:, 0].min() < 0:
        raise _no_axes(values.shape[1] - 1)
    return [0]


def _is_even(values: Array) -> bool:
    """Whether the values rise in equal steps, or by equal factors."""
    if len(values) < 5 or values[0] < 0 or not (values[1:] > values[:-1]).all():
        return False
    scales = (values / values[-1], np.log(values[1:]))
    return any(np.ptp(np.diff(scale)) < 0.02 * np.mean(np.diff(scale)) for scale in scales)


def _unnamed(values: Array, remarks: Remarks) -> list[str]:
    """The roles of two or more columns beside the axes."""
    count = values.shape[1]
    if count > 3 or np.iscomplexobj(values):
        raise _no_axes(count)
    if count == 3:
        scaled = values / (np.abs(values).max() or 1)
        if not np.allclose(np.hypot(*scaled.T[:2]), scaled[:, 2], rtol=0.01, atol=1e-3):
            raise _no_axes(count)
        remarks.notes.append("The columns are the real part, imaginary part and magnitude.")
        return ["real", "imag", "skip"]
    if not values[:, 1].any():
        return ["signal", "skip"]
    is_constant = values[:, 1].min() == values[:, 1].max() > 0
    meaning = "its error" if is_constant else "its imaginary part"
    remarks.assume(
        "assumed-layout",
        f"Assumed that the column after the signal is {meaning}. If not, give {_SAY}.",
    )
    return ["real", "sigma" if is_constant else "imag"]


def _no_axes(count: int) -> NoAxes:
    return NoAxes(
        f"Nothing says what its {count + 1} columns are. For a matrix, give the times of its rows "
        f"and then of its columns as two `axis_files`. Otherwise give {_SAY}."
    )
