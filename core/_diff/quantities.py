"""The change of each quantity, with its interval."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.special

from .._analysis.intervals import band_window
from .._analysis.regions import Region
from .._base.types import Array
from .._data.grids import Grid
from .._data.quantity import Quantity
from .._data.summary import Summary
from .change import Change


@dataclass(frozen=True, eq=False)
class Changes:
    """`summaries` are those of A's repeats and then B's, and `scales` bring them to one unit.

    Arrays here hold a value and the two ends of its interval.
    """

    change: Change
    grids: Sequence[Grid]
    summaries: Sequence[Summary]
    scales: Sequence[float]
    confidence: float

    def at(self, confidence: float) -> "Changes":
        """At another level, for which the results have no intervals of their own."""
        return dataclasses.replace(self, confidence=confidence, summaries=())

    def total(self) -> Quantity:
        ones, (ours, theirs) = np.ones((1, len(self.change.x))), self.change.samples
        a, b = self._sums(ones)
        logs = self._spanned(np.log(b * theirs.total / (a * ours.total)), -ones / a, ones / b)
        ratios = np.exp(self._narrower(logs, "total", is_amount=True, is_ratio=True))
        return Quantity("total_ratio", ratios[0], ratios[1:], label="total, B ÷ A")

    def log_mean(self, axis: int) -> Quantity:
        values = np.meshgrid(*(grid.values for grid in self.grids), indexing="ij")[axis]
        name, logs = self.grids[axis].name, self._of_mean(np.log(values).ravel())
        ratios = np.exp(self._narrower(logs, f"{name}_log_mean", is_ratio=True))
        label = f"{name} log mean, B ÷ A"
        return Quantity(f"{name}_log_mean_ratio", ratios[0], ratios[1:], label=label)

    def region(self, number: int, region: Region) -> list[Quantity]:
        """The changes of its amplitude and of its fraction."""
        shares, found = region.shares.ravel(), []
        for key, unit, joint in (
            ("amplitude", "", self._of_amounts(shares[None])),
            ("fraction", "%", self._of_mean(shares)),
        ):
            values = self._narrower(joint, name := f"region{number}_{key}", is_amount=not unit)
            words: Any = {"unit": unit, "label": f"{region.name} {key}, B − A", "group": "region"}
            found.append(
                Quantity(f"{name}_change", values[0], values[1:], owner=region.name, **words)
            )
        return found

    def curve(self, axis: int) -> Array:
        """The change of a marginal, averaged over the window that a result's band is for."""
        bins = np.indices([len(grid.values) for grid in self.grids])[axis].ravel()
        return self._of_amounts(band_window(self.grids[axis])[:, bins])

    def _sums(self, weights: Array) -> tuple[Array, Array]:
        """Weighted sums over A and over B, each in units of its sample's total."""
        none, at_x = np.zeros(weights.shape), weights @ self.change.x
        return at_x + self.change.of(weights, none).shift, at_x + self.change.of(
            none, weights
        ).shift

    def _spanned(self, value: Any, on_a: Array, on_b: Array) -> Array:
        """`on_a` and `on_b` are the gradients of the value."""
        reach = self.change.reach(self.change.of(*np.atleast_2d(on_a, on_b)), self.confidence)
        return value + np.multiply.outer([0, -1, 1], reach)

    def _of_mean(self, weights: Array) -> Array:
        a, b = self._sums(np.array([weights, np.ones(len(weights))]))
        before, after = a[0] / a[1], b[0] / b[1]
        return self._spanned(after - before, (before - weights) / a[1], (weights - after) / b[1])

    def _of_amounts(self, weights: Array) -> Array:
        (a, b), (ours, theirs) = self._sums(weights), (one.total for one in self.change.samples)
        return self._spanned(theirs * b - ours * a, -ours * weights, theirs * weights)

    def _narrower(
        self, joint: Array, name: str, is_amount: bool = False, is_ratio: bool = False
    ) -> Array:
        """`joint`, or what follows from the results' own intervals if their errors are independent.

        Unlike samples share no error, and each result alone then knows better where it is empty.
        """
        if not self.summaries:
            return joint
        entries = (summary["quantities"][name] for summary in self.summaries)
        own = np.array(
            [[one["value"], *(one["interval"] or (None, None))] for one in entries], float
        )
        own *= np.array(self.scales)[:, None] if is_amount else 1.0
        if not np.isfinite(own).all() or (is_ratio and own.min() <= 0):
            return joint
        sides = np.split(np.log(own) if is_ratio else own, [len(self.change.samples[0].scatter)])
        (a, b), scatter = (side.mean(axis=0) for side in sides), 0.0
        if freedom := len(own) - 2:
            pooled = sum(len(side) * side[:, 0].var() for side in sides) / freedom
            scatter = math.sqrt(pooled * sum(1 / len(side) for side in sides))
            scatter *= scipy.special.stdtrit(freedom, (1 + self.confidence) / 2)
        # A region's error is mostly amplitude that crosses its border, which is far from Gaussian.
        order = 2 if is_ratio else 1
        reaches = np.linalg.norm([[b[0] - b[1], a[2] - a[0]], [b[2] - b[0], a[0] - a[1]]], order, 1)
        down, up = np.hypot(reaches, scatter)
        return b[0] - a[0] + np.array([0, -down, up]) if down + up < np.ptp(joint) else joint
