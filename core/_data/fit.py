"""Discrete fits."""

from dataclasses import dataclass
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
