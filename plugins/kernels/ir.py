from collections.abc import Mapping
from typing import ClassVar

from unspin.sdk import Array, Kernel, Parameter, option

from ._decay import decay


class InversionRecovery(Kernel):
    """Inversion recovery, 1 − γ exp(−t/T1)."""

    name = "ir"
    quantity = "T1"
    parameters: ClassVar[Mapping[str, Parameter]] = {"gamma": Parameter(2.0, 1.0, 2.0)}

    gamma: float | None = option(None, "1 − cos(pulse angle); fitted unless set", above=0)

    def matrix(self, axis: Array, grid: Array) -> Array:
        return 1 - (self.gamma or self.parameters["gamma"].nominal) * decay(axis, 1 / grid)
