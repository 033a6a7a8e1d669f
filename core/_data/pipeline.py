"""The description of an inversion, as flags, TOML and Python all build it."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from .._base.errors import InputError, unknown
from .fields import FIELDS, normalized
from .grids import GridRequest


@dataclass(frozen=True, kw_only=True, repr=False)
class PlainPipeline:
    """The fields of `unspin.Pipeline`, which describes them."""

    input: Sequence[str] = ()
    axis_files: Sequence[str] = ()
    background: str | None = None
    sheet: str | None = None
    along: str | None = None
    time_unit: str | None = None
    reader: str | None = None
    imaging: bool = False
    item: int | str | None = None
    raw: bool = False
    steps: Sequence[str] | None = None
    terms: str | None = None
    model: str | None = None
    kernels: Sequence[str] = ()
    grids: Sequence[GridRequest] = ()
    solver: str | None = None
    factorization: str | None = None
    weight: float | str | None = None
    start_from: str | None = None
    output: str | os.PathLike[str] | None = None
    report: str | os.PathLike[str] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    sweep: Mapping[str, Sequence[Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for declared in dataclasses.fields(self):
            value = getattr(self, declared.name)
            if value is None:
                value = {} if declared.default is dataclasses.MISSING else declared.default
            if value is not None:
                value = normalized(declared.name, value)
            object.__setattr__(self, declared.name, value)

    @property
    def _side_files(self) -> list[str]:
        """The files that are read beside the input."""
        return [*self.axis_files, *filter(None, (self.background, self.sheet))]

    def to_dict(self) -> dict[str, Any]:
        """The fields that differ from the defaults, as values that JSON and TOML can hold."""
        blank = PlainPipeline()
        values = {name: getattr(self, name) for name in FIELDS}
        return {name: _plain(v) for name, v in values.items() if v != getattr(blank, name)}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`. A table `analysis` is short for the options `analysis.*`."""
        given = dict(values)
        for key in given:
            if key.lower() in ("plugin", "plugins"):
                raise InputError(
                    f"'{key}' is no pipeline key: a pipeline never loads code. Install the plugin, "
                    "or give its file with `plugins`."
                )
            if key not in (*FIELDS, "analysis"):
                error = unknown("pipeline key", key, [*FIELDS, "analysis"])
                raise InputError(f"{error} The options of plugins go under [options].")
        if not isinstance(analysis := given.pop("analysis", {}), Mapping):
            raise InputError("'analysis' must be a table of options, under the heading [analysis].")
        options = normalized("options", given.pop("options", {}))
        return cls(**given, options=options | normalized("options", {"analysis": analysis}))

    @classmethod
    def _from_store(cls, values: Mapping[str, Any]) -> Self:
        """A run that was stored before there were terms had none, and is repeated so."""
        return cls.from_dict({"terms": "none", **values} if values.get("kernels") else values)

    def __repr__(self) -> str:
        return f"Pipeline({', '.join(f'{k}={v!r}' for k, v in self.to_dict().items())})"


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return "none" if value is None else value
