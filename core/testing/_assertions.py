"""Assertions that hold at any scale, and under `python -O`."""

import contextlib
import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._base.json import plain
from .._base.types import Array

#: Far enough to trip an absolute tolerance. Powers of two, so that rounding stays as it was.
SCALES = (2.0**-40, 2.0**40)
#: What repeated runs must agree to.
ROUNDING = 1e-10


def require(condition: object, fault: str) -> None:
    if not condition:
        raise AssertionError(fault)


def require_near(found: Array, wanted: Array, tolerance: float, fault: str) -> None:
    """The two differ by at most `tolerance` times the norm of `wanted`."""
    require(np.shape(found) == np.shape(wanted), f"{fault} (its shape differs)")
    error, size = float(np.linalg.norm(found - wanted)), float(np.linalg.norm(wanted))
    relative = error / size if size else np.inf
    require(error <= tolerance * size, f"{fault} (by {relative:.2g} of its norm)")


def require_storable(values: Mapping[str, Any], what: str) -> None:
    """JSON can hold these, rather than the text that they print as."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            require_storable(value, what)
        elif isinstance(value, list | tuple):
            for item in value:
                require_storable({key: item}, what)
        else:
            require(
                isinstance(value, str) or not isinstance(plain(value), str),
                f"{what} holds a {type(value).__name__} under '{key}', which JSON cannot store",
            )


@contextlib.contextmanager
def untouched(**inputs: Any) -> Iterator[None]:
    """Nothing within `inputs` is changed by the block."""
    before = {name: _fingerprint(value) for name, value in inputs.items()}
    yield
    for name, value in inputs.items():
        require(
            _fingerprint(value) == before[name],
            f"it changed the {name.replace('_', ' ')} that it was given; work on a copy",
        )


def _fingerprint(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.shape, hashlib.sha256(value.tobytes()).digest()
    if dataclasses.is_dataclass(value):
        names = [f.name for f in dataclasses.fields(value) if not f.name.startswith("_")]
        return [_fingerprint(getattr(value, name)) for name in names]
    if isinstance(value, Mapping):
        return {key: _fingerprint(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_fingerprint(item) for item in value]
    return repr(value) if isinstance(value, str | int | float) else id(value)
