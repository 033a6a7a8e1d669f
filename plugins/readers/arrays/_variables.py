"""Finds the signal and its axes among the named arrays of a MATLAB or NumPy file."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from unspin.sdk import Array, Diagnostic, Hints, InputError, Measurement, option

from .._axes import Ticks
from .._files import Remarks, listed
from .._headings import AXIS_ROLES, Heading, parse_heading
from .._text._table import Table
from .._trend import trend
from ..tables._layouts import series_or_map, with_axes
from ..tables._tabular import TabularReader

_SIGNAL = re.compile(r"signal|sig|data|decay|y|s|m")
# Names that mean something else in a measurement or in its store, or that no store can hold.
_RESERVED = re.compile(
    r"signal|(axis|grid)\d+|kernels|units|noise|variance|model|metadata|series_.*|.*[^\w.-].*|\W.*"
)


class ArrayReader(TabularReader):
    """A reader of arrays that have no headings."""

    def from_array(self, array: Array, hints: Hints, remarks: Remarks) -> Measurement:
        """One array: the signal for `--axis` files, or else a table."""
        array = _numbers(array).squeeze()
        if hints.axes:
            layout = with_axes(array, self.given_ticks(hints, remarks), remarks)
            return self.measurement(layout.signal, layout.ticks, hints, remarks)
        if array.ndim != 2:
            raise InputError(
                f"It holds an array of shape {array.shape} and no times. Give a file of times for "
                "each dimension with `axis_files`."
            )
        array = array.copy()
        array[0, 0] = 0 if min(array.shape) > 4 and np.isnan(array[0, 0]) else array[0, 0]
        if not np.isfinite(array).all():
            raise InputError("It holds NaN or infinite values. Remove those rows.")
        return self.from_table(Table(array, [Heading()] * array.shape[1]), hints, remarks)


class VariableReader(ArrayReader):
    """A reader of several named arrays."""

    signal: str | None = option(None, "the variable that holds the signal")
    axes: tuple[str, ...] | None = option(None, "the variables that hold its axes, rows first")

    def from_variables(self, found: Mapping[str, Array], hints: Hints) -> Measurement:
        remarks = Remarks()
        arrays = {n: a.squeeze() for n, a in found.items() if a.dtype.kind in "iufc" and a.size > 1}
        sizes = ", ".join(f"{n} ({' × '.join(map(str, a.shape))})" for n, a in arrays.items())
        choose = f"It holds {sizes[:500]}. Choose with `signal=NAME` `axes=NAME[,NAME]`."
        if not arrays:
            raise InputError("It holds no array of numbers. Save the signal and its times.")
        if missing := [
            name for name in (self.signal, *(self.axes or ())) if name and name not in arrays
        ]:
            raise InputError(f"It has no array '{missing[0]}'. {choose}")
        headings = {name: _heading(name) for name in arrays}
        names = [self.signal] if self.signal else _signal_names(arrays, headings, self.axes or ())
        if not names:
            raise InputError(f"It is not clear which array is the signal. {choose}")
        signal = _numbers(arrays[names[0]])
        signal = signal + 1j * _numbers(arrays[names[1]]) if names[1:] else signal
        others = {name: a for name, a in arrays.items() if name not in names and a.ndim == 1}
        if hints.axes or not (others or self.axes):
            return self._with_rest(self.from_array(signal, hints, remarks), found, names)
        axes = self.axes or _axis_names(signal.shape, others, headings)
        if not axes or any(arrays[name].ndim > 1 for name in axes):
            raise InputError(f"It is not clear which arrays are the axes of {names[0]}. {choose}")
        remarks.notes.append(f"Took {' and '.join(names)} as the signal, on {' and '.join(axes)}.")
        ticks = [Ticks.under(headings[name], _numbers(arrays[name])) for name in axes]
        layout = with_axes(signal, ticks, remarks)
        layout = layout if self.axes else series_or_map(layout, hints, remarks)
        if headings[names[0]].role == "magnitude":
            layout.fields.setdefault("metadata", {})["magnitude"] = True
        read = self.measurement(layout.signal, layout.ticks, hints, remarks, **layout.fields)
        return self._with_rest(read, found, [*names, *axes])

    def _with_rest(
        self, read: Measurement, found: Mapping[str, Array], used: Sequence[str]
    ) -> Measurement:
        """With the file's other arrays, which a model may need. The signal is `used[0]`."""
        rest = {n: a for n, a in found.items() if n not in used and a.dtype.kind in "biufc"}
        shape, times = found[used[0]].squeeze().shape, read.axes[-1].values
        alike = [
            name
            for name, array in rest.items()
            if array.squeeze().shape == shape
            and len(times) in shape
            and not _heading(name).scale
            and _heading(name).role in ("", "signal")
            and trend(_numbers(array.squeeze() + 0), shape.index(len(times)), times)
            == read.axes[-1].kernel
        ]
        if alike and not self.signal:
            message = (
                f"Left out {listed(alike)}, which may be a sample as {used[0]} is. Name the one to "
                "read with `signal=…`."
            )
            read = read.changed(warning=Diagnostic("left-out", message))
        passed = {name: array for name, array in rest.items() if not _RESERVED.fullmatch(name)}
        note = f"Did not read {listed(list(rest))} as data." if rest else ""
        return read.changed(arrays={**passed, **read.arrays}, note=note)


def _numbers(array: Array) -> Array:
    if array.dtype.kind not in "iufc" or array.size == 0:
        raise InputError(f"It holds {array.size} values of type {array.dtype}. Save numbers.")
    with np.errstate(invalid="ignore", over="ignore"):
        return array.astype(complex if array.dtype.kind == "c" else float)


def _heading(name: str) -> Heading:
    last = name.rpartition(".")[2]
    if re.fullmatch(r"axis\d", last):
        return Heading(last, "time")
    return Heading(last, "signal") if _SIGNAL.fullmatch(last.lower()) else parse_heading(last)


def _signal_names(
    arrays: Mapping[str, Array], headings: Mapping[str, Heading], axes: tuple[str, ...]
) -> list[str]:
    """The one array that can be the signal, or its real and imaginary parts; else none."""
    rest = [name for name in arrays if name not in axes]
    parts = [[name for name in rest if headings[name].role == role] for role in ("real", "imag")]
    if all(len(p) == 1 for p in parts) and arrays[parts[0][0]].shape == arrays[parts[1][0]].shape:
        return [parts[0][0], parts[1][0]]
    largest = max((arrays[name].size for name in rest), default=0)
    for candidates in (
        [name for name in rest if headings[name].role == "signal"],
        [name for name in rest if arrays[name].size == largest],
        [name for name in rest if headings[name].role not in AXIS_ROLES and name != "x"],
    ):
        if len(candidates) == 1:
            return candidates
    return []


def _axis_names(
    shape: tuple[int, ...], lists: Mapping[str, Array], headings: Mapping[str, Heading]
) -> tuple[str, ...]:
    """The one list for each dimension that has any; none at all if there is a choice."""
    names = []
    for length in shape:
        fitting = [name for name, a in lists.items() if len(a) == length and a.dtype.kind != "c"]
        fitting = [name for name in fitting if headings[name].role in AXIS_ROLES] or fitting
        if len(fitting) > 1 or (fitting and fitting[0] in names):
            return ()
        names += fitting
    return tuple(names)
