"""A number and its uncertainty, written in one unit and to as many places as tell them apart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..._base.units import handy_unit
from ..._data.quantity import Quantity
from ..._data.summary import Summary

_MOST_FIGURES = 6
# An interval is at least this many times the last digit that is written of it.
_WIDTH_IN_STEPS = 4


@dataclass(frozen=True)
class Notation:
    size: float
    places: int
    suffix: str

    @classmethod
    def of(cls, value: float, unit: str = "", spread: float | None = None) -> "Notation":
        """Three figures of `value`, or more if `spread` needs them. Shares have the unit "%"."""
        value = abs(value) or abs(spread or 0.0)
        size, suffix = 1.0, f" {unit}".rstrip()
        if unit == "%":
            size, suffix = 0.01, unit
        elif (unit == "s" and value >= 1e-7) or (unit == "m" and value >= 1e-9):
            size, symbol = handy_unit(value, unit)
            suffix = f" {symbol}"
        elif value and not 1e-3 <= value < 1e6:
            power = math.floor(math.log10(value))
            size, suffix = 10.0**power, f"e{power}{suffix}"
        leading = math.floor(math.log10(1.0005 * value / size)) if value else 2
        places = 1 if unit == "%" else 2 - leading
        if spread and spread > 1e-9 * value:
            needed = -math.floor(math.log10(spread / size / 2))
            places = max(places, min(needed, _MOST_FIGURES - 1 - leading))
        return cls(size, max(places, 0), suffix)

    def bare(self, value: float) -> str:
        return f"{round(value / self.size, self.places):z.{max(self.places, 0)}f}"

    def one(self, value: float) -> str:
        return self.bare(value) + self.suffix

    def joined(self, first: float, sign: str, second: float) -> str:
        text = f"{self.bare(first)}{sign}{self.bare(second)}"
        return (f"({text})" if self.suffix.startswith("e") else text) + self.suffix


def written(value: float | None, unit: str = "", error: float | None = None) -> str:
    """`value`, with ± `error` if that is above 0."""
    if value is None:
        return "–"
    notation = Notation.of(value, unit, error)
    if not error or not float(notation.bare(error)):
        return notation.one(value)
    return notation.joined(value, " ± ", error)


def interval(low: float | None, high: float | None, unit: str = "") -> str:
    """An upper end of None is no limit."""
    if low is None:
        return "–"
    if high is None:
        return f"{written(low, unit)} or more"
    notation = Notation.of(max(abs(low), abs(high)), unit, high - low)
    if notation.bare(low) == notation.bare(high):
        return notation.one(low)
    return notation.joined(low, " to " if low < 0 else "–", high)


def stated(one: Quantity, form: str = " ({})") -> str:
    """Its first item, with the standard error or else the interval."""
    if one.errors is not None:
        return written(one.value, one.unit, one.to_dict()["error"])
    return within(one.value, one.interval, one.unit, form)


def level(described: Summary) -> str:
    return f"{described['confidence'] * 100:g}%"


def capitalized(label: str) -> str:
    return label[:1].upper() + label[1:]


def within(
    value: float | None, ends: Sequence[float | None] | None, unit: str = "", form: str = " ({})"
) -> str:
    """`value` and then its interval in `form`, to no more places than the interval supports."""
    low, high = ends or (None, None)
    if value is not None and low is not None and high is None:
        return written(value, unit) + form.format(interval(low, high, unit))
    if value is None or low is None or high is None or high - low <= 1e-9 * abs(high):
        return written(value, unit)
    if unit not in ("", "%") and 0 <= 1e4 * low < high:  # No one notation suits both ends.
        return written(value, unit) + form.format(f"{written(low, unit)} to {written(high, unit)}")
    usual = Notation.of(value or high, unit)
    # A time whose interval spans a decade must not round to 0.
    step = min(
        (high - low) / _WIDTH_IN_STEPS, low if unit not in ("", "%") and low >= 0 else math.inf
    )
    places = -math.floor(math.log10(max(step, 1e-7 * max(high, -low)) / usual.size))
    notation = Notation(usual.size, min(places, 3) if unit == "%" else places, usual.suffix)
    if unit == "%" and notation.bare(low) == notation.bare(high):  # As a lone peak's share is.
        return written(value, unit)
    power = notation.suffix.split()[0] if notation.suffix.startswith("e") else ""
    sign = " to " if low < 0 else "–"
    return notation.one(value) + form.format(
        f"{notation.bare(low)}{power}{sign}{notation.one(high)}"
    )
