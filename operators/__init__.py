"""PyLops operators for magnetic-resonance forward models."""

from ._differences import Differences
from ._separable import Separable

__all__ = ["Differences", "Separable"]
