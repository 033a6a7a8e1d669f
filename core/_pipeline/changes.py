"""Pipelines made from another: by overrides, and by sweeps."""

import dataclasses
import itertools
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._base.naming import naming
from .._base.types import STANDARD_STREAM
from .._data.fields import FIELDS, typed
from .._data.pipeline import PlainPipeline

MAX_RUNS = 1000
# As a change, `sheet` is the option that picks a workbook's sheet, and not the table of samples.
_SINGLE = tuple(name for name in FIELDS if name not in ("options", "sweep", "sheet"))


def field_of(key: str) -> str | None:
    """The field of the pipeline that `key` means; any other key is an option's."""
    name = key.replace("-", "_")
    return name if name in _SINGLE else None


def changed(pipeline: PlainPipeline, changes: Mapping[str, Any]) -> PlainPipeline:
    """An empty value restores the default. Setting a key that was swept ends that sweep."""
    fields: dict[str, Any] = {}
    options, sweep = dict(pipeline.options), dict(pipeline.sweep)
    for key, value in changes.items():
        unset = value is None or (isinstance(value, str) and not value)
        swept = key.removeprefix("sweep.")
        sweep = {other: values for other, values in sweep.items() if not _alike(swept, other)}
        if swept != key:
            listed = (
                [typed(v.strip()) for v in value.split(",")] if isinstance(value, str) else value
            )
            sweep |= {} if unset else {swept: listed}
        elif name := field_of(key):
            fields[name] = None if unset else typed(value) if name in ("raw", "imaging") else value
        else:
            # Of two keys for one option, the last is taken.
            key = key.removeprefix("options.")
            gone = [other for other in options if other == key or (unset and _alike(key, other))]
            options = {other: v for other, v in options.items() if other not in gone}
            options |= {} if unset else {key: typed(value)}
    result = dataclasses.replace(pipeline, **fields, options=options, sweep=sweep)
    if "steps" in fields and pipeline.steps and "".join(result.steps or ()).startswith("+"):
        added = [name.lstrip("+") for name in result.steps or ()]
        kept = [name for name in pipeline.steps if name.lstrip("+") not in added]
        return dataclasses.replace(result, steps=[*kept, *(added if kept else result.steps or ())])
    return result


def variants(pipeline: PlainPipeline) -> list[tuple[dict[str, Any], PlainPipeline]]:
    """The last key of the sweep changes fastest. Each variant has outputs of its own."""
    sweep = pipeline.sweep
    if (count := math.prod(map(len, sweep.values()))) > MAX_RUNS:
        raise InputError(f"The sweep has {count:,} runs, and the limit is {MAX_RUNS:,}. Try fewer.")
    for key in sweep:
        if key in ("output", "report") or key.startswith("sweep."):
            raise InputError(f"'{key}' cannot be swept. Each run's outputs are named after it.")
    base = dataclasses.replace(pipeline, sweep={})
    if not sweep:
        return [({}, base)]
    combinations = [dict(zip(sweep, v, strict=True)) for v in itertools.product(*sweep.values())]
    found = []
    for values, tag in zip(combinations, tags(combinations), strict=True):
        outputs = {name: tagged(getattr(base, name), tag) for name in ("output", "report")}
        with naming(f"sweep {described(values)}"):
            found.append((values, changed(base, values | outputs)))
    return found


def described(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={shown(value)}" for key, value in values.items())


def shown(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(shown, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _alike(key: str, other: str) -> bool:
    """Whether two keys are one, but for spelling or an owner that one of them leaves out."""
    one, two = (k.removeprefix("options.").replace("-", "_") for k in (key, other))
    if one in _SINGLE or two in _SINGLE:
        return one == two
    return one == two or one == two.partition(".")[2] or two == one.partition(".")[2]


def tags(combinations: list[dict[str, Any]]) -> list[str]:
    """The values as part of a file's name; or numbers, where those would be long or clash."""
    names = [
        "_".join(f"{key.rpartition('.')[2]}={shown(value)}" for key, value in values.items())
        for values in combinations
    ]
    apart = len({name.lower() for name in names}) == len(names)
    if apart and all(re.fullmatch(r"[\w=.,+-]{1,100}", name, re.ASCII) for name in names):
        return names
    return [str(k + 1).zfill(len(str(len(names)))) for k in range(len(names))]


def tagged(path: Any, tag: str) -> Any:
    """A path, or each of several, with the tag before its ending."""
    if path is None or isinstance(path, tuple):
        return path and tuple(tagged(one, tag) for one in path)
    target = Path(path)
    if target == STANDARD_STREAM:
        raise InputError("The runs of a sweep cannot share standard output. Name a file.")
    ending = "".join(target.suffixes[-2:]) if target.suffix.lower() == ".gz" else target.suffix
    return str(target.parent / f"{target.name.removesuffix(ending)}_{tag}{ending}")
