"""The result of an inversion."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .._base.types import Array
from .grids import Grid, marginal
from .measurement import Axis, Measurement
from .pipeline import PlainPipeline


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PlainResult:
    """The fields of `unspin.Result`, which describes them."""

    distribution: Array
    dimensions: tuple[Grid, ...]
    summary: dict[str, Any]
    measurement: Measurement
    data: Array
    data_axes: tuple[Axis, ...]
    residual: Array
    pipeline: PlainPipeline
    weight_curve: Mapping[str, Array] = field(default_factory=dict)
    history: Mapping[str, Array] = field(default_factory=dict)
    arrays: Mapping[str, Array] = field(default_factory=dict)
    versions: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @property
    def grids(self) -> tuple[Array, ...]:
        return tuple(dimension.values for dimension in self.dimensions)

    @property
    def image(self) -> Array:
        return self.distribution

    @property
    def marginals(self) -> tuple[Array, ...]:
        """For each axis, the distribution summed over the others."""
        return tuple(
            marginal(self.distribution, axis).copy() for axis in range(self.distribution.ndim)
        )

    @property
    def cumulative(self) -> tuple[Array, ...]:
        """For each axis, the amplitude up to and including each bin."""
        return tuple(values.cumsum() for values in self.marginals)

    def __repr__(self) -> str:
        shape = " × ".join(f"{d.name} ({len(d.values)})" for d in self.dimensions)
        state = "converged" if self.summary["converged"] else "not converged"
        return f"<Result: {shape}, {self.summary['solver']}, {state}>"
