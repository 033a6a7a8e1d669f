"""Decides what each column of a table is: by its heading, else by its numbers."""

from collections.abc import Sequence

import numpy as np

from unspin.sdk import Array, InputError

from .._axes import counts_up
from .._files import Remarks
from .._headings import AXIS_ROLES
from .._text._table import Table

ROLES = ("time", "b", "signal", "real", "imag", "sigma", "series", "skip")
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
    if "frequency" in roles and not set(roles) & set(AXIS_ROLES):
        raise InputError(
            "Its axis is a frequency, so this is a spectrum and no decay. Give the integral of a "
            "peak against time."
        )
    if count == 1 or len(values) == 1:
        raise NoAxes(
            "It holds a single row or column. Give its times in a file, with `axis_files`."
        )
    names = [heading.text.lower() for heading in table.headings]
    if "a" in names:  # Then B and G are samples too.
        roles = ["" if name in ("b", "g") else r for name, r in zip(names, roles, strict=True)]
    axes = [k for k in range(count) if roles[k] in AXIS_ROLES]
    if len(axes) > 1 and all(roles) and not set(roles) & _DATA_ROLES:
        # A signal may be named for its experiment, as in "T2 decay".
        for k in [k for k in axes[1:] if not table.headings[k].scale][-1:]:
            roles[k] = "signal"
            axes.remove(k)
    for k in _redundant(axes, table):
        roles[k] = "skip"
    if {"i", "q"} <= set(names):
        roles[names.index("i")], roles[names.index("q")] = "real", "imag"
    if count > 2 and not roles[0] and _is_index(values, axes):
        roles[0] = "index"
        remarks.notes.append("Skipped the first column, which counts the rows.")
    free = [k for k in range(count) if not roles[k]]
    if not axes and free:
        found = _axis_columns(values[:, free], has_signal=bool(set(roles) & _DATA_ROLES))
        if found == [1]:
            remarks.assume(
                "assumed-layout", f"Assumed that the second column is the axis; if not, {_SAY}."
            )
        for k in found:
            roles[free[k]] = "time"
        free = [k for k in free if not roles[k]]
    if len(free) > 1 and not any(table.headings[k].text for k in free):
        for k, role in zip(free, _unnamed(table.values[:, free], remarks), strict=True):
            roles[k] = role
    if "imag" in roles and "real" not in roles:
        roles = ["real" if role in ("", "signal") else role for role in roles]
    # Columns named for their samples are signals, unless they only repeat along a long form.
    for k in range(count):
        if roles[k] == "series" and len(np.unique(values[:, k])) > len(values) / 2:
            roles[k] = ""
    has_signal = bool(set(roles) & _DATA_ROLES)
    if has_signal and (unknown := [table.headings[k].text for k in range(count) if not roles[k]]):
        remarks.notes.append(f"Left out the column(s) {', '.join(map(repr, unknown))}.")
    return [role or ("series" if has_signal else "signal") for role in roles]


def _redundant(axes: list[int], table: Table) -> list[int]:
    """Columns that are constant, or are another axis again: in other units, or as gradients."""
    if len(axes) < 2:
        return []
    values, headings = table.values.real, table.headings
    kept: dict[bytes, int] = {}
    for k in sorted(axes, key=lambda k: (headings[k].role == "gradient", not headings[k].scale)):
        order = np.unique(values[:, k], return_inverse=True)[1]
        first = kept.setdefault(order.tobytes(), k) if order.any() else k
        one, other = headings[k], headings[first]
        is_alike = (one.role, one.scale) == (other.role, other.scale)
        if is_alike and not np.array_equal(values[:, k], values[:, first]):
            raise InputError(
                f"Columns {first + 1} and {k + 1} hold different times for the same rows. Choose "
                f"one decay with {_SAY}."
            )
    return [k for k in axes if k not in kept.values()] if kept else []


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
