"""The kinds of plugin that lead from a file to a problem: reader, step, kernel and model."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar

from .._base.types import Array
from .._data.measurement import Measurement
from .._data.problem import Problem
from .plugin import Plugin


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the user said about a file: its kernels, axis files, time unit, and if it is a scan."""

    kernels: tuple[str, ...] = ()
    axes: tuple[Path, ...] = ()
    time_unit: str | None = None
    imaging: bool = False


class Reader(Plugin):
    """Turns a file or folder into a measurement in SI units."""

    kind: ClassVar[str] = "reader"

    @classmethod
    @abstractmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        """How sure it is that this is its format: 0 no, 0.1 a last resort, 1 a signature."""

    @abstractmethod
    def read(self, path: Path, hints: Hints) -> Measurement:
        """Read `path`, or raise `InputError` with the cause and the cure."""

    def read_lazily(self, path: Path, hints: Hints) -> tuple[Measurement, Any] | None:
        """Optional, for a series too large for memory; None has `read` called.

        Return a measurement whose own signal is ignored, and the whole signal as anything that has
        a `shape` and gives an array for a tuple of slices.
        """
        return None

    def read_together(self, paths: Sequence[Path], hints: Hints) -> tuple[Measurement, Any] | None:
        """Optional, for files that are parts of one measurement, such as a file for each echo.

        Return what `read_lazily` would. None has each file read as an item of a series.
        """
        return None


class Step(Plugin):
    """Prepares a measurement, and notes on it what was done."""

    kind: ClassVar[str] = "step"
    #: False for a step that only observes the signal, and so runs on raw data too.
    alters: ClassVar[bool] = True

    @abstractmethod
    def apply(self, measurement: Measurement) -> Measurement:
        """Return a changed copy, or the measurement itself where there is nothing to do."""

    def settle(self, sample: Measurement) -> Step:
        """Optional, for series: this step with the options fixed that all items must share.

        `sample` holds some of the items, along its first dimension.
        """
        return self

    def apply_many(self, series: Measurement) -> Measurement | None:
        """Optional, for speed: what `apply` does to each item along the first dimension, at once.

        The items are finite. Their noise levels, if they differ, go in `arrays["noise"]`, with NaN
        for unknown. None has `apply` called for each, and so has a signal of NaN for one item.
        """
        return None

    def leaves_alone(self, series: Measurement) -> Array | None:
        """Optional, where `apply_many` gives None: the items that `apply` would not change."""
        return None


@dataclass(frozen=True)
class Parameter:
    """An option of a kernel that is fitted unless it is set; raw data take its `nominal` value.

    The items of a series share one value, unless it is one that they differ in: `per_item`.
    """

    nominal: float
    low: float
    high: float
    per_item: bool = False


class Kernel(Plugin):
    """The signal that one bin gives along one axis."""

    kind: ClassVar[str] = "kernel"
    #: What the grid holds, its SI unit, and the SI unit of the axis.
    quantity: ClassVar[str]
    unit: ClassVar[str] = "s"
    axis_unit: ClassVar[str] = "s"
    parameters: ClassVar[Mapping[str, Parameter]] = {}

    @abstractmethod
    def matrix(self, axis: Array, grid: Array) -> Array:
        """The matrix with a row for each axis value and a column for each bin."""

    def informed(self, measurement: Measurement, axis: int) -> Kernel:
        """Optional: this kernel, with those of its unset options that the measurement states."""
        return self

    def visible_range(self, axis: Array) -> tuple[float, float]:
        """The least and greatest grid values that a measurement on this axis can tell apart."""
        return float(axis[axis > 0].min()), float(axis.max())

    def default_range(self, axis: Array) -> tuple[float, float]:
        """The ends of the default grid."""
        low, high = self.visible_range(axis)
        return low, 3 * high

    def envelope(self, axis: Array, grid: Array) -> Array:
        """Roughly `matrix`, at any axis values. A kernel that exists only at its echoes has one."""
        return self.matrix(axis, grid)

    def diagnose(self, axis: Array, data: Array, residual: Array) -> Mapping[int, str]:
        """Optional, for a stack of single curves: by row, a warning that names how it fails."""
        return {}


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What the pipeline asks of a model: a kernel and its bins for each axis, if it uses any.

    `ranges` holds, by axis and name, the kernels' parameters whose ranges a term has widened.
    """

    kernels: tuple[Kernel, ...] = ()
    grids: tuple[Array, ...] = ()
    raw: bool = False
    ranges: Mapping[tuple[int, str], Parameter] = field(default_factory=dict)

    def informed(self, measurement: Measurement) -> Setup:
        """With what the measurement tells its kernels, such as a repetition time."""
        kernels = (kernel.informed(measurement, k) for k, kernel in enumerate(self.kernels))
        return replace(self, kernels=tuple(kernels))


class Model(Plugin):
    """Turns a measurement into a problem, and names the plugins that suit it."""

    kind: ClassVar[str] = "model"
    #: What the solution is called: "distribution" or "image".
    unknown: ClassVar[str] = "distribution"
    uses_kernels: ClassVar[bool] = False
    default_steps: ClassVar[tuple[str, ...]] = ()
    #: In order of preference; for a ready-made operator, the first that accepts it is taken.
    default_solvers: ClassVar[tuple[str, ...]]
    default_weight: ClassVar[str] = "auto"

    @abstractmethod
    def build(self, measurement: Measurement, setup: Setup) -> Problem:
        """Build the problem, or raise `InputError`."""

    def fit_many(self, item: Measurement, signals: Array, setup: Setup) -> dict[str, Array] | None:
        """Optional, for series: what `build` would fit to each of `signals`, taken as `item` was.

        The keys are parameters of the first kernel. None has `build` called for each item.
        """
        return None
