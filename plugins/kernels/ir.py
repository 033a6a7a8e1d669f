import dataclasses
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from unspin.sdk import Array, InputError, Kernel, Measurement, Parameter, option

from ._decay import decay

# At the first delay, 5% is left of a recovery that is this many times faster.
_REACH = 3.0
# Delays that span more than this factor began early enough for the grid to begin with them.
_WIDE_SPAN = 300.0


class InversionRecovery(Kernel):
    """Inversion recovery, 1 − γ exp(−t/T1) + (γ − 1) exp(−TR/T1).

    The last term is what has not recovered when the sequence is repeated, after the time TR.
    """

    name = "ir"
    quantity = "T1"
    parameters: ClassVar[Mapping[str, Parameter]] = {"gamma": Parameter(2.0, 1.0, 2.0)}

    gamma: float | None = option(None, "1 − cos(pulse angle); fitted unless set", above=0)
    repetition_time: tuple[float, ...] | None = option(
        None, "TR, or one for each delay; the file's unless set, or else long", unit="s", above=0
    )

    def informed(self, measurement: Measurement, axis: int) -> Kernel:
        stated = measurement.arrays.get("repetition_times")
        if self.repetition_time or stated is None or len(measurement.axes) > 1:
            return self
        return dataclasses.replace(self, repetition_time=tuple(np.ravel(stated).tolist()))

    def matrix(self, axis: Array, grid: Array) -> Array:
        if not self.repetition_time:
            return self.envelope(axis, grid)
        times = np.array(self.repetition_time)
        if len(times) not in (1, len(axis)) or (times < axis).any():
            raise InputError(
                f"{len(times)} repetition time(s), of {times.min():g} s or more, do not suit "
                f"{len(axis)} delays of up to {axis.max():g} s. Give one, or one for each delay, "
                "and none shorter than its delay, as in `repetition_time=2s`."
            )
        return self.envelope(axis, grid) + (self._gamma - 1) * decay(times, 1 / grid)

    def envelope(self, axis: Array, grid: Array) -> Array:
        return 1 - self._gamma * decay(axis, 1 / grid)

    def visible_range(self, axis: Array) -> tuple[float, float]:
        first, last = super().visible_range(axis)
        return min(first, max(first / _REACH, last / _WIDE_SPAN)), last

    @property
    def _gamma(self) -> float:
        return self.gamma or self.parameters["gamma"].nominal
