"""PyLops operators for magnetic-resonance forward models."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._cartesian import Cartesian
    from ._differences import Differences
    from ._field_map import FieldMap
    from ._imaging import ImagingOperator
    from ._non_cartesian import NonCartesian
    from ._rotating_field import RotatingField
    from ._separable import Separable, SeparableSum

__all__ = [
    "Cartesian",
    "Differences",
    "FieldMap",
    "ImagingOperator",
    "NonCartesian",
    "RotatingField",
    "Separable",
    "SeparableSum",
]

# Imported on first use, since importing PyLops takes longer than most inversions.
_HOMES = {
    "Cartesian": "._cartesian",
    "Differences": "._differences",
    "FieldMap": "._field_map",
    "ImagingOperator": "._imaging",
    "NonCartesian": "._non_cartesian",
    "RotatingField": "._rotating_field",
    "Separable": "._separable",
    "SeparableSum": "._separable",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    found = globals()[name] = getattr(importlib.import_module(_HOMES[name], __name__), name)
    return found


def __dir__() -> list[str]:
    return list(__all__)
