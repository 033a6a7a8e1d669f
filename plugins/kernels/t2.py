from unspin.sdk import Array, Kernel

from ._decay import decay


class Transverse(Kernel):
    """Transverse decay, exp(−t/T2)."""

    name = "t2"
    quantity = "T2"

    def matrix(self, axis: Array, grid: Array) -> Array:
        return decay(axis, 1 / grid)
