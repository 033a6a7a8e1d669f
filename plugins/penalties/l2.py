import math
from typing import Any

import numpy as np
import scipy.sparse

from unspin.sdk import Array, Penalty


class Energy(Penalty):
    """½‖x‖²: the image of least energy."""

    name = "l2"
    p = 2.0
    preferred_solver = "gcgls"

    def denoise(self, image: Array, strength: float) -> Array:
        return image / (1 + strength)

    def value(self, image: Array) -> float:
        return float(np.linalg.norm(image)) ** 2 / 2

    def matrix(self, shape: tuple[int, ...]) -> Any:
        return scipy.sparse.eye_array(math.prod(shape))
