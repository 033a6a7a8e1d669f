from typing import Any

from unspin import operators

from ._sparse import SparsePenalty
from ._transforms import Gradient


class TotalVariation(SparsePenalty):
    """Total variation: flat regions with sharp edges.

    It sums the length of the gradient. As a `matrix`, it sums the steps along x and y apart.
    """

    name = "tv"

    def transform(self, shape: tuple[int, ...], across: float) -> Gradient:
        return Gradient(shape, (1.0, 1.0, across)[: len(shape)])

    def matrix(self, shape: tuple[int, ...]) -> Any:
        return operators.Differences(shape).matrix
