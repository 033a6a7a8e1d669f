from typing import Any

import numpy as np
import scipy.linalg

from unspin import operators
from unspin.sdk import Array, Penalty


class SquaredGradient(Penalty):
    """Half the sum of the squared steps between neighbours in a slice: a smooth image."""

    name = "gradient"
    p = 2.0
    preferred_solver = "gcgls"

    def denoise(self, image: Array, strength: float) -> Array:
        """FᵀF is the Kronecker sum of one matrix for each axis, so their eigenvectors solve it."""
        lines = (self.matrix((n,)).toarray() for n in image.shape[:2])
        (a, u), (b, v) = (scipy.linalg.eigh(line.T @ line) for line in lines)
        terms = u.T @ np.moveaxis(image, (0, 1), (-2, -1)) @ v / (1 + strength * (a[:, None] + b))
        return np.moveaxis(u @ terms @ v.T, (-2, -1), (0, 1))

    def value(self, image: Array) -> float:
        steps = self.matrix(image.shape[:2])
        return float(np.linalg.norm(steps @ image.reshape(steps.shape[1], -1))) ** 2 / 2

    def matrix(self, shape: tuple[int, ...]) -> Any:
        return operators.Differences(shape).matrix
