import math
from typing import Any

import numpy as np
import scipy.sparse

from unspin.sdk import Array, Penalty


class Lasso(Penalty):
    """Σ |x|: an empty background."""

    name = "lasso"
    preferred_solver = "gcgls"

    def denoise(self, image: Array, strength: float) -> Array:
        return image * (1 - strength / np.maximum(np.abs(image), strength))

    def value(self, image: Array) -> float:
        return float(np.abs(image).sum())

    def matrix(self, shape: tuple[int, ...]) -> Any:
        return scipy.sparse.eye_array(math.prod(shape))
