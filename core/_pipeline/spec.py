"""The description of an inversion, as flags, TOML and Python all build it."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._errors import InputError, unknown
from .._grids import GridRequest
from .fields import FIELDS, normalized

if TYPE_CHECKING:
    from .._measurement import Measurement
    from .._registry import PluginSource
    from .._result import Result


@dataclass(frozen=True, kw_only=True, repr=False)
class Pipeline:
    """What to read and how to invert it. Whatever is left out is chosen automatically.

    It holds only names and values, so it can be stored, and never causes code to be loaded.

    Attributes
    ----------
    input, axis_files, time_unit, reader, imaging
        The files to read, and what they do not say themselves.
    item
        Of a series: the number of one item, from 0, or "mean" for their average.
    raw
        Take the data as they are.
    steps, model, kernels, solver, factorization
        Names of plugins. Steps that begin with a plus, as `+baseline`, follow the default ones.
    grids
        For each axis: `LOW:HIGH:COUNT[:lin]`, a list of values, or "auto".
    weight
        A number, or the name of a weight rule.
    start_from
        A solver whose result is the start. The options `start_from.weight`,
        `start_from.factorization` and `start_from.OPTION` set it up.
    output, report
        Where `unspin run` writes the result and its report.
    options
        Options of the plugins and the analysis, as `solver.tolerance`, `ir.gamma`,
        `analysis.cutoffs`, or just `tolerance`.
    sweep
        Values to try for some fields or options; see `variants`.
    """

    input: Sequence[str] = ()
    axis_files: Sequence[str] = ()
    time_unit: str | None = None
    reader: str | None = None
    imaging: bool = False
    item: int | str | None = None
    raw: bool = False
    steps: Sequence[str] | None = None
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

    def run(
        self,
        measurement: Measurement | None = None,
        *,
        plugins: Iterable[PluginSource] = (),
        progress: Callable[[str], None] | None = None,
    ) -> Result:
        """Invert `measurement`, or else `input`. Nothing is written.

        `plugins` adds classes, modules or Python files to those installed. `progress` is given a
        line of text now and then.
        """
        from .._registry import Registry
        from .run import run

        return run(self, measurement, Registry(plugins).warned(), progress)

    def changed(self, changes: Mapping[str, Any]) -> Pipeline:
        """A copy with other values for some fields or options, as `unspin run --set` makes."""
        from .changes import changed

        return changed(self, changes)

    def variants(self) -> list[tuple[dict[str, Any], Pipeline]]:
        """Every combination of the values in `sweep`, each with the pipeline that has them."""
        from .changes import variants

        return variants(self)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Pipeline:
        """Read a TOML file. The paths in it are relative to its folder."""
        from .files import load

        return load(Path(path))

    def to_toml(self) -> str:
        """The text of a pipeline file."""
        from .files import to_toml

        return to_toml(self)

    def to_dict(self) -> dict[str, Any]:
        """The fields that differ from the defaults, as values that JSON and TOML can hold."""
        blank = Pipeline()
        values = {name: getattr(self, name) for name in FIELDS}
        return {name: _plain(v) for name, v in values.items() if v != getattr(blank, name)}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Pipeline:
        """The inverse of `to_dict`. A table `analysis` is short for the options `analysis.*`."""
        given = dict(values)
        for key in given:
            if key.lower() in ("plugin", "plugins"):
                raise InputError(
                    f"'{key}' is no pipeline key: a pipeline never loads code. Install the plugin, "
                    "or give its file with --plugin."
                )
            if key not in (*FIELDS, "analysis"):
                error = unknown("pipeline key", key, [*FIELDS, "analysis"])
                raise InputError(f"{error} The options of plugins go under [options].")
        if not isinstance(analysis := given.pop("analysis", {}), Mapping):
            raise InputError("'analysis' must be a table of options, under the heading [analysis].")
        options = normalized("options", given.pop("options", {}))
        return cls(**given, options=options | normalized("options", {"analysis": analysis}))

    def __repr__(self) -> str:
        return f"Pipeline({', '.join(f'{k}={v!r}' for k, v in self.to_dict().items())})"


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return "none" if value is None else value
