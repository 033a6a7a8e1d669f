from unspin.sdk import Array, Kernel

from ._decay import decay


class Gaussian(Kernel):
    """Gaussian decay of solids, exp(−(t/T2)²)."""

    name = "gaussian"
    quantity = "T2"

    def matrix(self, axis: Array, grid: Array) -> Array:
        return decay(axis**2, grid**-2.0)
