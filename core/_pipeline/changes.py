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
from .._data.fields import FIELDS, typed
from .._data.pipeline import PlainPipeline

MAX_RUNS = 1000
_SINGLE = tuple(name for name in FIELDS if name not in ("options", "sweep"))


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
    for values, tag in zip(combinations, _tags(combinations), strict=True):
        outputs = {name: _tagged(getattr(base, name), tag) for name in ("output", "report")}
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


def _tags(combinations: list[dict[str, Any]]) -> list[str]:
    """The values as part of a file's name; or numbers, where those would be long or clash."""
    tags = [
        "_".join(f"{key.rpartition('.')[2]}={shown(value)}" for key, value in values.items())
        for values in combinations
    ]
    apart = len({tag.lower() for tag in tags}) == len(tags)
    if apart and all(re.fullmatch(r"[\w=.,+-]{1,100}", tag, re.ASCII) for tag in tags):
        return tags
    return [str(k + 1).zfill(len(str(len(tags)))) for k in range(len(tags))]


def _tagged(path: str | None, tag: str) -> str | None:
    if path is None:
        return None
    target = Path(path)
    return str(target.parent / f"{target.stem}_{tag}{target.suffix}")
