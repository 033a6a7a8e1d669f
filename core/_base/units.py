"""Numbers with units, as people type and read them."""

import math
import re

from .errors import InputError, unknown

# For each SI unit, the size of every unit that is read or written. No other file holds a factor.
_UNITS = {
    "s": {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0},
    "m": {"um": 1e-6, "mm": 1e-3, "cm": 1e-2, "in": 0.0254, "m": 1.0},
    "m/s": {"nm/s": 1e-9, "um/s": 1e-6, "nm/ms": 1e-6, "um/ms": 1e-3, "mm/s": 1e-3, "m/s": 1.0},
    "ml": {"ul": 1e-3, "mm3": 1e-3, "ml": 1.0, "cm3": 1.0, "l": 1e3, "m3": 1e6},
    "Hz": {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6},
    "T/m": {"T/m": 1.0, "mT/m": 1e-3, "G/cm": 1e-2, "G/mm": 0.1},
    "m²/s": {"m2/s": 1.0, "cm2/s": 1e-4, "mm2/s": 1e-6, "um2/ms": 1e-9},
    "s/m²": {"s/m2": 1.0, "s/cm2": 1e4, "s/mm2": 1e6, "ms/um2": 1e9, "s/um2": 1e12},
}
# Other spellings of a unit than its symbol.
_SPELLINGS = {
    name: symbol
    for symbol, names in {
        "ns": "nsec nanosecond nanoseconds",
        "us": "usec usecs microsec microsecond microseconds мкс",
        "ms": "msec msecs millisec millisecond milliseconds мс",
        "s": "sec secs second seconds sek с",
        "min": "minute minutes",
        "m": "meter",
        "um": "micron",
        "ul": "ul",
        "ml": "ml cc",
        "l": "l",
    }.items()
    for name in names.split()
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)?\s*(\S*)\s*")


def to_si(text: str, unit: str) -> float:
    """Read `3ms`, a bare unit such as `ms`, or a bare number, as a value in the SI `unit`."""
    match = _QUANTITY.fullmatch(text)
    if not match or not any(match.groups()):
        raise InputError(f"'{text}' is not a number. Write it like 2.5, 1e-3 or 3ms.")
    number, suffix = match.groups()
    factors = _UNITS.get(unit, {})
    suffix = _symbol(suffix)
    if suffix and not factors:
        raise InputError(f"'{text}' is not a plain number. Write it like 2.5 or 1e-3.")
    if suffix and suffix not in factors:
        raise unknown("unit", suffix, factors)
    return float(number or 1) * factors.get(suffix, 1.0)


def axis_unit(unit: str) -> tuple[float, str]:
    """The size of a unit of time or of b, and its SI unit. Any other unit stands for itself."""
    symbol = _symbol(unit)
    return next(
        ((_UNITS[si][symbol], si) for si in ("s", "s/m²") if symbol in _UNITS[si]), (1.0, unit)
    )


def _symbol(unit: str) -> str:
    plain = unit.strip().replace("²", "2").replace("³", "3").replace("^", "")
    plain = plain.replace("µ", "u").replace("μ", "u")
    return _SPELLINGS.get(plain.lower(), plain)


def handy_unit(value: float, unit: str) -> tuple[float, str]:
    """The size and the symbol of the unit in which a time or a length reads best."""
    if unit not in ("s", "m") or not 0 < abs(value) < 0.9995:
        return 1.0, unit
    symbol = ("m" if abs(value) >= 0.9995e-4 else "µ") + unit
    return _UNITS[unit][symbol.replace("µ", "u")], symbol


def format_quantity(value: float | None, unit: str = "") -> str:
    """Write a value to three figures, times in the unit that suits their size."""
    if value is None or not math.isfinite(value):
        return "n/a"
    if unit == "s":
        size, unit = handy_unit(value, unit)
        value /= size
    text = f"{value:.0f}" if 999.5 <= abs(value) < 1e6 else f"{value:.3g}"
    return f"{text} {unit}".rstrip()
