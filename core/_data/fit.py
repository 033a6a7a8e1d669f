"""Discrete fits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._base.types import Array
from .measurement import Axis


@dataclass(frozen=True, eq=False, kw_only=True)
class PlainFit:
    """The fields of `unspin.Fit`, which describes them."""

    summary: dict[str, Any]
    data: Array
    data_axes: tuple[Axis, ...]
    residual: Array
    #: As those of a result.
    _arrays: Mapping[str, Array] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class PlainFitSeries:
    """The fields of `unspin.FitSeries`, which describes them."""

    items: Sequence[PlainFit]
    summary: dict[str, Any]
    _spectrum: Mapping[str, Any] | None = field(default=None, repr=False)
