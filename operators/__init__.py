"""PyLops operators for magnetic-resonance forward models."""

from ._cartesian import Cartesian
from ._differences import Differences
from ._field_map import FieldMap
from ._rotating_field import RotatingField
from ._separable import Separable, SeparableSum

__all__ = ["Cartesian", "Differences", "FieldMap", "RotatingField", "Separable", "SeparableSum"]
