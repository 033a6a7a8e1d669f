"""The dot test, which shows whether an operator's adjoint is that of its forward product."""

from collections.abc import Callable

import numpy as np

from .._base.types import Array

Product = Callable[[Array], Array]


def random_vector(random: np.random.Generator, size: int, is_complex: bool) -> Array:
    real, imaginary = random.standard_normal((2, size))
    return real + 1j * imaginary if is_complex else real


def dot_test(forward: Product, adjoint: Product, u: Array, v: Array) -> tuple[complex, float]:
    """⟨Ku, v⟩ − ⟨u, Kᴴv⟩, and the size that each has for random u and v.

    Either product may be near zero by chance, so neither can serve as that size.
    """
    image, back = np.array(forward(u)), np.array(adjoint(v))
    typical = float(np.linalg.norm(image) + np.linalg.norm(back))
    return complex(np.vdot(image, v) - np.vdot(u, back)), typical
