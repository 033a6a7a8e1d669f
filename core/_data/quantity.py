"""A reported number, with its unit and its interval, for each item of a stack."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from .._base.json import plain
from .._base.types import Array

#: What a series adds to the name of a quantity, for the columns of its interval.
ENDS = ("_low", "_high")
_WORDS = ("unit", "label", "meaning", "missing", "group", "owner")


@dataclass(frozen=True, eq=False)
class Quantity:
    """Summaries, columns, tables, reports and exports all follow from these.

    Attributes
    ----------
    name
        Its key in a summary's `quantities`, and its column in a series.
    values, ends
        A value for each item, and a row with the two ends of its interval. NaN is unknown.
    errors
        Standard errors, which a discrete fit gives in place of intervals.
    unit
        An SI unit where there is one. With "%", a fraction of 1 is shown in percent.
    label, meaning, missing
        What readers know it as, how it is defined, and what to say where it has no value.
    group, owner
        What it describes, if not the whole: the "axis" T2, a "region", the instrument's "term" hum,
        or the "residual". It is "derived" if the plugin `owner` computed it.
    """

    name: str
    values: Array
    ends: Array | None = None
    _: KW_ONLY
    errors: Array | None = None
    unit: str = ""
    label: str = ""
    meaning: str = ""
    missing: str = ""
    group: Literal["", "axis", "region", "term", "residual", "derived"] = ""
    owner: str = ""

    def __post_init__(self) -> None:
        for key, shape in (("values", (-1,)), ("ends", (-1, 2)), ("errors", (-1,))):
            if (given := getattr(self, key)) is not None or key == "values":
                object.__setattr__(self, key, np.asarray(given, float).reshape(shape))
        object.__setattr__(self, "label", self.label or self.name.replace("_", " "))

    @property
    def value(self) -> float | None:
        """That of the first item."""
        return plain(self.values[0])

    @property
    def interval(self) -> list[float | None] | None:
        """That of the first item. An upper end of None is no limit."""
        return None if self.ends is None or np.isnan(self.ends[0, 0]) else plain(self.ends[0])

    @property
    def columns(self) -> dict[str, Array]:
        """As a series stores it."""
        ends = () if self.ends is None else zip(ENDS, self.ends.T, strict=True)
        return {self.name: self.values} | {self.name + end: values for end, values in ends}

    def mapped(self, function: Callable[[Array], Array], name: str, **words: Any) -> "Quantity":
        """A rising or falling function of it. The ends of its interval come from the ends."""
        ends = self.ends if self.ends is None else np.transpose([function(e) for e in self.ends.T])
        if ends is not None:
            ends = np.where(ends[:, :1] > ends[:, 1:], ends[:, ::-1], ends)
        return Quantity(name, function(self.values), ends, **words)

    def to_dict(self) -> dict[str, Any]:
        """The first item, as an entry of a summary's `quantities`."""
        error = {} if self.errors is None else {"error": plain(self.errors[0])}
        words = {key: getattr(self, key) for key in _WORDS if getattr(self, key)}
        return {"value": self.value, "interval": self.interval, **error, **words}


def from_columns(like: Quantity, columns: Mapping[str, Any]) -> Quantity:
    """The same quantity, with the values that these columns hold of it."""
    values = columns.get(like.name, np.nan)
    ends = [columns.get(like.name + end, np.full(np.shape(values), np.nan)) for end in ENDS]
    return dataclasses.replace(like, values=values, ends=np.transpose(ends))


def quantity_of(name: str, entry: Mapping[str, Any]) -> Quantity:
    """The inverse of `to_dict`."""
    words = {key: entry[key] for key in _WORDS if key in entry}
    return Quantity(name, entry["value"], entry["interval"], errors=entry.get("error"), **words)
