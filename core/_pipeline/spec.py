"""The description of an inversion, as flags, TOML and Python all build it."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InputError, unknown
from .._grids import GridRequest
from .._measurement import numeric_array

if TYPE_CHECKING:
    from .._measurement import Measurement
    from .._registry import PluginSource
    from .._result import Result


@dataclass(frozen=True, kw_only=True)
class Pipeline:
    """What to read and how to invert it. Whatever is left out is chosen automatically.

    It holds only names and values, so it can be stored, and never causes code to be loaded.

    Attributes
    ----------
    input, axis_files, time_unit, reader, imaging
        The files to read, and what they do not say themselves.
    steps, model, kernels, solver, factorization
        Names of plugins.
    grids
        For each axis: `LOW:HIGH:COUNT[:lin]`, a list of values, or "auto".
    weight
        A number, or the name of a weight rule.
    options
        Options of the plugins, as `solver.tolerance`, `ir.gamma`, or just `tolerance`.
    raw
        Take the data as they are.
    """

    input: Sequence[str] = ()
    axis_files: Sequence[str] = ()
    time_unit: str | None = None
    reader: str | None = None
    imaging: bool = False
    raw: bool = False
    steps: Sequence[str] | None = None
    model: str | None = None
    kernels: Sequence[str] = ()
    grids: Sequence[GridRequest] = ()
    solver: str | None = None
    factorization: str | None = None
    weight: float | str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, normalize in _NORMALIZERS.items():
            value = getattr(self, name)
            if value is None and getattr(type(self), name, ()) is None:
                continue
            try:
                object.__setattr__(self, name, normalize(value))
            except TypeError as error:
                raise InputError(f"'{name}' must be {error}, not {value!r}.") from None

    def run(
        self,
        measurement: Measurement | None = None,
        *,
        plugins: Iterable[PluginSource] = (),
        progress: Callable[[str], None] | None = None,
    ) -> Result:
        """Invert `measurement`, or else `input`.

        `plugins` adds classes, modules or Python files to those installed. `progress` is given a
        line of text now and then.
        """
        from .._registry import Registry
        from .run import run

        return run(self, measurement, Registry(plugins), progress)

    def to_dict(self) -> dict[str, Any]:
        """The fields that differ from the defaults, as values that JSON and TOML can hold."""
        blank = Pipeline()
        values = {f.name: getattr(self, f.name) for f in dataclasses.fields(self)}
        return {name: _plain(v) for name, v in values.items() if v != getattr(blank, name)}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Pipeline:
        """The inverse of `to_dict`."""
        names = [f.name for f in dataclasses.fields(cls)]
        for key in values:
            if key not in names:
                raise unknown("pipeline key", key, names)
        return cls(**values)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list | np.ndarray):
        return [_plain(item) for item in value]
    return "none" if value is None else value.item() if isinstance(value, np.generic) else value


def _name(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError("a name")
    return value.strip()


def _flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError("true or false")
    return bool(value)


def _names(value: Any) -> tuple[str, ...]:
    parts = value.split(",") if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or not all(isinstance(part, str) for part in parts):
        raise TypeError("a list of names")
    return tuple(part.strip() for part in parts if part.strip())


def _paths(value: Any) -> tuple[str, ...]:
    parts = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(part, str | os.PathLike) for part in parts):
        raise TypeError("a path or a list of paths")
    return tuple(os.fspath(part) for part in parts)


def _grids(value: Any) -> tuple[GridRequest, ...]:
    parts = [value] if isinstance(value, str) else value
    if not isinstance(parts, list | tuple | np.ndarray):
        raise TypeError("a list with a grid for each axis")
    if len(parts) and all(isinstance(part, int | float | np.number) for part in parts):
        parts = [parts]
    return tuple(
        part or "auto"
        if isinstance(part, str | None)
        else tuple(np.atleast_1d(numeric_array(part, "A grid")).tolist())
        for part in parts
    )


def _weight(value: Any) -> float | str:
    if isinstance(value, bool):
        raise TypeError("a number or the name of a weight rule")
    try:
        number = float(value)
    except (TypeError, ValueError):
        return _name(value)
    if not 0 < number < math.inf:
        raise TypeError("a finite number above 0, or the name of a weight rule")
    return number


def _options(value: Any, prefix: str = "") -> dict[str, Any]:
    """Flatten nested tables to dotted keys."""
    if not isinstance(value, Mapping):
        raise TypeError("a table of names and values")
    flat: dict[str, Any] = {}
    for key, item in value.items():
        if isinstance(item, Mapping):
            flat |= _options(item, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = tuple(item) if isinstance(item, list | np.ndarray) else item
    return flat


_NORMALIZERS: dict[str, Callable[[Any], Any]] = {
    "input": _paths,
    "axis_files": _paths,
    "time_unit": _name,
    "reader": _name,
    "imaging": _flag,
    "raw": _flag,
    "steps": _names,
    "model": _name,
    "kernels": _names,
    "grids": _grids,
    "solver": _name,
    "factorization": _name,
    "weight": _weight,
    "options": _options,
}
