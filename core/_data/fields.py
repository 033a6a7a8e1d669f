"""Brings the value of each field of a pipeline into one form, however it was written."""

import math
import os
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._base.errors import InputError
from .grids import GridRequest
from .measurement import numeric_array

_SEQUENCE = list | tuple | np.ndarray


def normalized(field: str, value: Any) -> Any:
    try:
        return FIELDS[field](value)
    except TypeError as error:
        shown = repr(value) if len(repr(value)) <= 60 else f"{value!r:.57}..."
        cure = ""
        if isinstance(value, Mapping) and FIELDS[field] in (_name, _weight):
            cure = f" Its options go in the table [options.{field}]."
        elif isinstance(value, list | tuple) and FIELDS[field] in (_name, _weight):
            cure = " To try several, list them under [sweep]."
        raise InputError(f"'{field}' must be {error}, not {shown}.{cure}") from None


def typed(value: Any) -> Any:
    """Text from a flag as the number or truth value that a pipeline file would hold."""
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"0|-?[1-9][0-9]{0,17}", value):
        return int(value)
    if re.fullmatch(r"-?((0|[1-9][0-9]*)\.(0|[0-9]*[1-9])|[0-9](\.[0-9]+)?e-?[0-9]{1,2})", value):
        return float(value)
    return {"true": True, "false": False}.get(value, value)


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


def _path(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in str(value):
        raise TypeError("a path")
    return os.fspath(value)


def _paths(value: Any) -> tuple[str, ...]:
    try:
        return tuple(map(_path, value if isinstance(value, list | tuple) else [value]))
    except TypeError:
        raise TypeError("a path or a list of paths") from None


def _item(value: Any) -> str:
    parts = value if isinstance(value, list | tuple) else [value]
    text = ",".join(map(str, parts)).replace(" ", "")
    if not re.fullmatch(r"mean|[0-9]{1,12}(,[0-9]{1,12})*", text):
        raise TypeError("'mean' or the number of an item, from 0")
    return text


def _grids(value: Any) -> tuple[GridRequest, ...]:
    parts = [part.strip() for part in value.split(",")] if isinstance(value, str) else value
    if not isinstance(parts, _SEQUENCE) or getattr(parts, "ndim", 1) == 0:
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
    if not isinstance(value, str | int | float | np.number | np.ndarray) or isinstance(value, bool):
        raise TypeError("a number or the name of a weight rule")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    except (TypeError, ValueError):
        return _name(value)
    if not 0 < number < math.inf:
        raise TypeError("a finite number above 0, or the name of a weight rule")
    return number


def _frozen(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple | range) else value


def _options(value: Any, prefix: str = "") -> dict[str, Any]:
    """Flatten nested tables to dotted keys."""
    if not isinstance(value, Mapping):
        raise TypeError("a table of names and values")
    flat: dict[str, Any] = {}
    for key, item in value.items():
        if isinstance(item, Mapping):
            flat |= _options(item, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = _frozen(item)
    return flat


def _sweep(value: Any) -> dict[str, tuple[Any, ...]]:
    flat = _options(value)
    for key, values in flat.items():
        if not isinstance(values, tuple) or not values:
            raise InputError(f"'sweep.{key}' must be a list of the values to try, as in [1, 10].")
    return flat


FIELDS: dict[str, Callable[[Any], Any]] = {
    "input": _paths,
    "axis_files": _paths,
    "background": _path,
    "sheet": _path,
    "along": _name,
    "time_unit": _name,
    "reader": _name,
    "imaging": _flag,
    "item": _item,
    "raw": _flag,
    "steps": _names,
    "terms": lambda value: ",".join(_names(value)) or "none",
    "model": _name,
    "kernels": _names,
    "grids": _grids,
    "solver": _name,
    "factorization": _name,
    "weight": _weight,
    "start_from": lambda value: _path(value) if isinstance(value, os.PathLike) else _name(value),
    "output": _path,
    "report": _path,
    "options": _options,
    "sweep": _sweep,
}
