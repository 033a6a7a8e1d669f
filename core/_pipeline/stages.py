"""A command with all that it was asked, and a chain of those."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from .._base.errors import InputError, unknown
from .._base.json import plain
from .._base.naming import naming
from .._base.options import Option
from .._data.pipeline import PlainPipeline
from .changes import changed, tagged, tags, variants
from .starts import is_stored


def _keys(**kinds: type) -> dict[str, Option]:
    return {
        name: Option(name, str if kind is list else kind, kind is list, False, None, split=False)
        for name, kind in kinds.items()
    }


_OF_A_SERIES = _keys(by=str, mask=str, labels=str, chunk=int, workers=int, export=list, maps=list)
#: The keys that a command has beside those of a pipeline. They are named as its flags are.
KEYS = {
    "invert": _keys(),
    "mri": _keys(png=str, nifti=str),
    "batch": _OF_A_SERIES | _keys(per_item=bool, summaries_only=bool),
    "fit": _OF_A_SERIES | _keys(components=str, criterion=str),
}
#: Those of them that name files.
READ, WRITTEN = ("mask", "labels"), ("png", "nifti", "export")


@dataclass(frozen=True)
class Stage:
    """`settings` holds those of the command's own keys that are set."""

    command: str
    pipeline: PlainPipeline
    settings: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.command, str) or self.command not in KEYS:
            raise unknown("command for 'run'", str(self.command), KEYS)
        settings = {}
        for key, value in self.settings.items():
            if key not in KEYS[self.command]:
                owner = next(command for command in KEYS if key in KEYS[command])
                raise InputError(f"'{key}' is a key of {owner}. Drop it, or say run = \"{owner}\".")
            with naming(f"'{key}'"):
                value = None if value is None else KEYS[self.command][key].convert(value)
            if value is not False and value not in (None, "", ()):
                settings[key] = value
        object.__setattr__(self, "settings", settings)
        if self.command == "mri":
            object.__setattr__(self, "pipeline", dataclasses.replace(self.pipeline, imaging=True))

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        pipeline, settings = divided(values)
        return cls(values.get("run", "mri" if pipeline.imaging else "invert"), pipeline, settings)

    def to_dict(self) -> dict[str, Any]:
        return {"run": self.command, **self.pipeline.to_dict(), **plain(self.settings)}

    @property
    def is_plain_inversion(self) -> bool:
        """Whether its pipeline says all."""
        return self.command in ("invert", "mri") and not self.settings

    @property
    def inputs(self) -> list[Path]:
        pipeline = self.pipeline
        start = [pipeline.start_from or ""] if is_stored(pipeline.start_from) else []
        return [*map(Path, [*pipeline.input, *pipeline._side_files, *start]), *self._files(READ)]

    @property
    def outputs(self) -> list[Path]:
        own = filter(None, (self.pipeline.output, self.pipeline.report))
        return [*map(Path, own), *self._files(WRITTEN)]

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """As `Pipeline.changed`, and for the command's own keys too."""
        own = {key: v for key, v in changes.items() if self._key(key) in KEYS[self.command]}
        others = {key: v for key, v in changes.items() if key not in own}
        settings = {self._key(key): None if v == "" else v for key, v in own.items()}
        pipeline = changed(self.pipeline, {f"sweep.{key}": None for key in own} | others)
        return type(self)(self.command, pipeline, {**self.settings, **settings})

    def variants(self) -> list[tuple[dict[str, Any], Self]]:
        """Each combination of the sweep, with outputs of its own."""
        if not self.pipeline.sweep:
            return [({}, self)]
        if swept := set(self.pipeline.sweep) & set(WRITTEN):
            raise InputError(f"'{swept.pop()}' cannot be swept. Each run's is named after it.")
        base = dataclasses.replace(self, pipeline=dataclasses.replace(self.pipeline, sweep={}))
        combinations, found = [values for values, _ in variants(self.pipeline)], []
        named = {"output": self.pipeline.output, "report": self.pipeline.report, **self.settings}
        for values, tag in zip(combinations, tags(combinations), strict=True):
            outputs = {key: tagged(named.get(key), tag) for key in ("output", "report", *WRITTEN)}
            found.append((values, base.changed(values | {k: v for k, v in outputs.items() if v})))
        return found

    def _files(self, keys: Sequence[str]) -> list[Path]:
        values = (self.settings.get(key, ()) for key in keys)
        return [Path(path) for v in values for path in ([v] if isinstance(v, str) else v)]

    @staticmethod
    def _key(key: str) -> str:
        return key.replace("-", "_")


def divided(values: Mapping[str, Any]) -> tuple[PlainPipeline, dict[str, Any]]:
    """The pipeline that every command shares, and the keys that only some have."""
    own = {key: v for key, v in values.items() if any(key in keys for keys in KEYS.values())}
    shared = {key: v for key, v in values.items() if key not in (*own, "run")}
    return PlainPipeline.from_dict(shared), own


def chained(stages: Sequence[Stage], file: Path) -> list[Stage]:
    """Each stage without an input gets the store of the one before.

    A store that is needed, and has no name, is named after the pipeline `file`.
    """
    found: list[Stage] = []
    for number, stage in enumerate(stages, 1):
        if not stage.pipeline.input and found:
            before = found[-1]
            if before.command in ("batch", "fit") or before.pipeline.sweep:
                what = "sweep" if before.pipeline.sweep else before.command
                raise InputError(
                    f"Stage {number} has no input, and a {what} gives none. Name its `input`."
                )
            stage = stage.changed({"input": before.pipeline.output})
        is_taken = number < len(stages) and not stages[number].pipeline.input
        if not stage.pipeline.output and (is_taken or stage.command == "batch"):
            stage = stage.changed({"output": file.with_name(f"{file.stem}-stage{number}.zarr")})
        found.append(stage)
    return found
