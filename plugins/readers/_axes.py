"""From numbers in a file to axes in SI units, by evidence or by asking."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import (
    Array,
    Axis,
    Diagnostic,
    Hints,
    InputError,
    Measurement,
    Reader,
    option,
    to_si,
)

from ._buffer import without_unused_end
from ._delays import read_delay_list
from ._files import Remarks
from ._headings import AXIS_ROLES, RECOVERY, Heading, parse_unit, unit_in_title
from ._nuclei import gyromagnetic_ratio
from ._text._table import read_table
from ._trend import trend

_SHAPES = {"t2": "a decay", "ir": "an inversion recovery", "sr": "a saturation recovery"}


@dataclass(frozen=True, eq=False)
class Ticks:
    """An axis as a file has it. `role` is "time", "b", "gradient" or unknown; `scale` gives SI.

    `items` is the heading of values that are no axis, but stand for the items of a series.
    """

    values: Array
    role: str = ""
    scale: float | None = None
    kernel: str | None = None
    items: str = ""

    @classmethod
    def under(cls, heading: Heading, values: Array) -> "Ticks":
        if np.iscomplexobj(values) and values.imag.any():
            raise InputError("An axis holds complex numbers. Give real times or b values.")
        role = heading.role if heading.role in AXIS_ROLES else ""
        items = heading.text if heading.role in ("series", "index", "skip") else ""
        return cls(values.real, role, heading.scale if role else None, heading.kernel, items)

    def but(self, **changes: Any) -> "Ticks":
        return dataclasses.replace(self, **changes)


def seconds(values: Array, kernel: str | None = None) -> Ticks:
    return Ticks(values, "time", 1.0, kernel)


def read_ticks(path: Path, remarks: Remarks, decimal: str | None = None) -> Ticks:
    """The axis in a file of its own: a column or a row, perhaps with a heading."""
    try:
        if path.suffix.lower() == ".npy":
            from ._numpy_files import load_npy

            return Ticks(Axis(load_npy(path)).values)
        if (delays := read_delay_list(path)) is not None:
            return seconds(delays)
        table = read_table(path, remarks, decimal, "list")
        values, heading = table.values, table.headings[-1]
        if values.shape[1] == 2 and len(values) > 2 and counts_up(values[:, 0]):
            values = values[:, 1:]
        if min(values.shape) > 1:
            raise InputError(
                f"It has {values.shape[0]} rows of {values.shape[1]} values. An axis is one "
                "column or one row."
            )
        return Ticks.under(
            heading if heading.scale else _or_title(heading, table.title), values.ravel()
        )
    except InputError as error:
        raise InputError(f"The axis file {path.name}: {error}") from None


def _or_title(heading: Heading, title: str) -> Heading:
    found = unit_in_title(title)
    return found if found.scale else heading


def counts_up(values: Array) -> bool:
    """Whether these are the numbers of rows: 0, 1, 2, … or 1, 2, 3, …"""
    return values[0] in (0, 1) and np.array_equal(values, values[0] + np.arange(len(values)))


def rows_that_exist(signal: Array, planned: int, remarks: Remarks, what: str = "steps") -> Array:
    """The rows of an acquisition that may have been stopped, leaving none or zeros for the rest."""
    filled = np.flatnonzero(signal.reshape(len(signal), -1).any(axis=1))
    count = int(filled[-1]) + 1 if len(filled) else 0
    if count == 0:
        raise InputError("The signal is all zeros. Check that the acquisition saved its data.")
    if count > planned:
        raise InputError(
            f"It holds {count} {what}, but its parameters or axis give only {planned}. Check that "
            "they belong together."
        )
    if count < planned:
        remarks.notice(
            "incomplete",
            f"Only {count} of the {planned} {what} listed were recorded, so the acquisition may "
            f"have been stopped. The first {count} are used.",
        )
    return signal[:count]


def unit_not_used(hints: Hints) -> Diagnostic:
    return Diagnostic(
        "unused-flag",
        f"The input has units of its own, so `time_unit` ({hints.time_unit}) was not used.",
    )


class DecayReader(Reader):
    """A reader whose axes may lack their unit or their experiment."""

    decimal: str | None = option(
        None, "the decimal mark, where 1,234 could mean either", choices=("point", "comma")
    )
    b_unit: str | None = option(None, "unit of b values that have none: s/m2, s/mm2, ms/um2")
    small_delta: float | None = option(None, "δ, the length of a gradient pulse", unit="s", above=0)
    big_delta: float | None = option(None, "Δ, the diffusion time", unit="s", above=0)
    nucleus: str | None = option(
        None, "the nucleus whose gradients give b values, if not the file's"
    )

    def given_ticks(self, hints: Hints, remarks: Remarks) -> list[Ticks]:
        return [read_ticks(path, remarks, self.decimal) for path in hints.axes]

    def b_values(self, gradients: Array, small: float, big: float, nucleus: str = "1H") -> Array:
        """Stejskal and Tanner's b = (γ g δ)² (Δ − δ/3); the options replace δ and Δ."""
        small, big = self.small_delta or small, self.big_delta or big
        if not 0 < small <= big < 1e3:
            raise InputError(
                "Gradients need their timing to give b values. Give δ and Δ, as in "
                "`small_delta=3ms` `big_delta=20ms`, or give b values with `axis_files`."
            )
        ratio = gyromagnetic_ratio(self.nucleus or nucleus)
        with np.errstate(over="ignore"):
            return (ratio * gradients * small) ** 2 * (big - small / 3)

    def measurement(
        self, signal: Array, ticks: Sequence[Ticks], hints: Hints, remarks: Remarks, **fields: Any
    ) -> Measurement:
        """Put each axis in SI units and name its kernel; the axes are the signal's last."""
        bare = Measurement(signal, tuple(Axis(axis.values) for axis in ticks), **fields)
        return self.with_units(without_unused_end(bare), ticks, hints, remarks)

    def with_units(
        self, bare: Measurement, ticks: Sequence[Ticks], hints: Hints, remarks: Remarks
    ) -> Measurement:
        """For a measurement whose axes hold the values of `ticks`, or the first of them."""
        asked = hints.kernels if len(hints.kernels) == len(ticks) else [None] * len(ticks)
        axes, scales = [], []
        for k, (axis, kernel) in enumerate(zip(ticks, asked, strict=True)):
            which = f" of axis {k + 1}" if len(ticks) > 1 else ""
            if len(axis.values) < 2 or axis.values.min() < 0:
                fault = "has a single point" if len(axis.values) < 2 else "holds negative values"
                raise InputError(
                    f"The axis{which} {fault}, so this is no decay. Give times or b values."
                )
            axis = axis.but(values=bare.axes[k].values, kernel=kernel or axis.kernel)
            role = axis.role or ("b" if axis.kernel == "diffusion" else "time")
            if role == "time":
                scale = self._time_scale(axis, hints, remarks, which)
                shape = _shape(bare, k - len(ticks), axis.values)
                name = kernel or _kernel(axis.kernel, shape, remarks, which)
                _check_shape(name, shape, remarks, which)
                with np.errstate(over="ignore"):
                    axes.append(Axis(axis.values * scale, name))
                scales.append(scale)
            elif kernel in _SHAPES:
                raise InputError(
                    f"The values{which} are b values, but the kernel '{kernel}' needs times. "
                    "Choose the kernel 'diffusion'."
                )
            else:
                axes.append(Axis(self._b_axis(axis, remarks), kernel or "diffusion", unit="s/m²"))
        if hints.time_unit and not np.isclose(scales, to_si(hints.time_unit, "s"), atol=0).any():
            remarks.warnings.append(unit_not_used(hints))
        warnings = tuple(dict.fromkeys([*remarks.warnings, *bare.warnings]))
        notes = tuple(dict.fromkeys(remarks.notes))
        return bare.changed(axes=tuple(axes), notes=notes, warnings=warnings)

    def _time_scale(self, axis: Ticks, hints: Hints, remarks: Remarks, which: str) -> float:
        if axis.kernel == "diffusion":
            raise InputError(
                f"The values{which} are times, but the kernel 'diffusion' needs b values. Choose "
                "another `kernels`, or give b values."
            )
        if axis.scale is not None:
            return axis.scale
        if hints.time_unit:
            return to_si(hints.time_unit, "s")
        positive = axis.values[axis.values > 0]
        span = f"{axis.values.min():g} to {axis.values.max():g}"
        # In any smaller unit, the first echo or delay would come before 5 µs.
        is_short = positive.min(initial=np.inf) < 5e-3 and axis.values.max() <= 60
        if is_short and axis.kernel not in (None, "gaussian"):
            remarks.assume(
                "assumed-unit",
                f"Assumed that the times{which}, {span}, are in seconds: in a smaller unit they "
                "would be too short to measure. Give `time_unit` to say so, or otherwise.",
            )
            return 1.0
        experiment = (
            " Nor is the experiment named: give `kernels` (t2, ir, sr, or diffusion for b values)."
        )
        raise InputError(
            f"Nothing gives the unit of the times{which}, which run from {span}. Give "
            f"`time_unit` as s, ms or us.{'' if axis.kernel or hints.kernels else experiment}"
        )

    def _b_axis(self, axis: Ticks, remarks: Remarks) -> Array:
        scale, largest = axis.scale, axis.values.max()
        if axis.role == "gradient":
            if scale is None:
                raise InputError("The gradients have no unit. Head them `g (T/m)` or `g (G/cm)`.")
            remarks.notes.append(
                f"Computed b values from the gradients, for {self.nucleus or '1H'}."
            )
            return self.b_values(axis.values * scale, 0, 0)
        if scale is None and self.b_unit:
            unit = parse_unit(self.b_unit)
            scale = unit[1] if unit and unit[0] == "b" else to_si(self.b_unit, "s/m²")
        if scale is None and (largest >= 1e8 or largest <= 20):
            scale, name = (1.0, "s/m²") if largest >= 1e8 else (1e9, "1e9 s/m² (ms/µm²)")
            remarks.assume(
                "assumed-unit",
                f"Assumed that the b values, up to {largest:.3g}, are in {name}, the one usual "
                "unit that suits a liquid. Give `b_unit=…` to say so, or otherwise.",
            )
        if scale is None:
            raise InputError(
                f"Nothing gives the unit of the b values, which reach {largest:g}. Give "
                "`b_unit=s/mm2`, or s/cm2, s/m2 or ms/um2."
            )
        with np.errstate(over="ignore"):
            return axis.values * scale


def _shape(bare: Measurement, dimension: int, values: Array) -> str | None:
    signal, measured = bare.signal, bare.arrays.get("series_measured")
    if measured is None:
        return trend(signal, dimension, values)
    fullest = np.argmax(measured.sum(axis=1))
    return trend(signal[fullest, measured[fullest]], -1, values[measured[fullest]])


def _kernel(named: str | None, shape: str | None, remarks: Remarks, which: str) -> str | None:
    if named == RECOVERY and shape in ("ir", "sr"):
        remarks.notes.append(f"The T1 curve has the shape of {_SHAPES[shape]}: kernel '{shape}'.")
        return shape
    if named is None and shape:
        # Where the data do not bear it out, the residual raises a doubt of its own.
        remarks.notice(
            "assumed-kernel",
            f"Assumed the kernel '{shape}'{which.replace('of', 'for')}: nothing names the "
            f"experiment, and the signal is {_SHAPES[shape]}. Give `kernels` to say so, or "
            "otherwise.",
            assumption=True,
        )
        return shape
    return None if named == RECOVERY else named


def _check_shape(kernel: str | None, shape: str | None, remarks: Remarks, which: str) -> None:
    if (kernel in ("t2", "gaussian") and shape in ("ir", "sr")) or (kernel, shape) == ("sr", "ir"):
        remarks.doubt(
            "kernel-mismatch",
            f"The kernel{which} is '{kernel}', but the signal looks like {_SHAPES[shape or '']}. "
            "Check `kernels`.",
        )
