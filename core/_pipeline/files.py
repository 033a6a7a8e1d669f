"""A pipeline as a TOML file."""

import dataclasses
import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from .._base.errors import InputError
from .._base.naming import naming
from .._base.types import STANDARD_STREAM
from .._data.pipeline import PlainPipeline
from .._storage.disk import present
from .._storage.targets import is_url
from .stages import KEYS, READ, WRITTEN, Stage, divided
from .starts import is_stored

MAX_BYTES = 1_000_000
_WIDTH = 100
_SHARED_PATHS = ("input", "axis_files", "background", "sheet", "output", "report")
_PATH_KEYS = (*_SHARED_PATHS, *READ, *WRITTEN)
_ESCAPES = {"\b": "b", "\t": "t", "\n": "n", "\f": "f", "\r": "r"}
_FILE_NAME = re.compile(r".*\.[A-Za-z]\w*", re.DOTALL)
_BACKSLASHES = "Write a path with forward slashes, or between single quotes: 'data\\t2.csv'."


def load(path: Path) -> PlainPipeline:
    """The part of a file that every command shares."""
    with naming(str(path)):
        return anchored(divided(_single(path))[0], path.parent)


def load_for(command: str, path: Path) -> tuple[str | None, Mapping[str, Any]]:
    """The command that a file says it is for, and the keys that it sets of this `command`."""
    values = _single(path)
    own = {key: value for key, value in values.items() if key in KEYS[command]}
    with naming(str(path)):
        stage = anchored_stage(Stage(command, PlainPipeline(), own), path.parent)
    return values.get("run"), stage.settings


def load_stages(path: Path) -> Stage | list[Stage]:
    """The one command of a file, or those of its tables [[stage]]."""
    values = _values(path)
    with naming(str(path)):
        if "stage" not in values:
            return anchored_stage(Stage.from_dict(values), path.parent)
        tables = values.pop("stage")
        if not (isinstance(tables, list) and tables and all(isinstance(t, dict) for t in tables)):
            raise InputError("'stage' must be tables, each under the heading [[stage]].")
        if values:
            raise InputError(
                f"'{next(iter(values))}' belongs to no stage. Put a key under its [[stage]], and "
                "head a table as in [stage.options]."
            )
        stages = []
        for number, table in enumerate(tables, 1):
            with naming(f"stage {number}"):
                stages.append(anchored_stage(Stage.from_dict(table), path.parent))
        return stages


def anchored(pipeline: PlainPipeline, folder: Path) -> PlainPipeline:
    """The pipeline with its relative paths taken from `folder`."""

    def anchor(key: str, value: Any) -> Any:
        if key != "start_from":
            return _anchored(value, folder) if key in _PATH_KEYS else value
        if isinstance(value, tuple):
            return tuple(anchor(key, one) for one in value)
        # A name without a dot would be taken for a solver's.
        return os.path.join(os.curdir, _anchored(value, folder)) if is_stored(value) else value  # noqa: PTH118

    sweep = {key: anchor(key, values) for key, values in pipeline.sweep.items()}
    moved = {key: anchor(key, getattr(pipeline, key)) for key in (*_SHARED_PATHS, "start_from")}
    return dataclasses.replace(pipeline, sweep=sweep, **moved)


def anchored_stage(stage: Stage, folder: Path) -> Stage:
    own = {k: _anchored(v, folder) if k in _PATH_KEYS else v for k, v in stage.settings.items()}
    return Stage(stage.command, anchored(stage.pipeline, folder), own)


def _anchored(value: Any, folder: Path) -> Any:
    if isinstance(value, tuple):
        return tuple(_anchored(one, folder) for one in value)
    if (
        not isinstance(value, str)
        or not value
        or Path(value) == STANDARD_STREAM
        or is_url(Path(value))
    ):
        return value
    at_home = value.startswith(("~/", f"~{os.sep}"))
    return str(folder / (Path(value).expanduser() if at_home else value))


def to_toml(pipeline: PlainPipeline) -> str:
    return _toml(pipeline.to_dict(), "")


def stages_to_toml(stages: Stage | Sequence[Stage]) -> str:
    if isinstance(stages, Stage):
        return _toml(stages.to_dict(), "")
    return "\n".join(f"[[stage]]\n{_toml(stage.to_dict(), 'stage.')}" for stage in stages)


def _toml(values: dict[str, Any], inside: str) -> str:
    if len(values.get("input", ())) == 1:
        values["input"] = values["input"][0]
    sweep = values.pop("sweep", {})
    tables = {"": values, **_option_tables(values.pop("options", {})), "sweep": sweep}
    return "\n".join(
        (f"[{inside}{name}]\n" if name else "") + "".join(_line(*pair) for pair in table.items())
        for name, table in tables.items()
        if table
    )


def _single(path: Path) -> dict[str, Any]:
    values = _values(path)
    if "stage" in values:
        raise InputError(f"{path} chains several commands. Give it to `unspin run`.")
    return values


def _values(path: Path) -> dict[str, Any]:
    with naming(str(path)):
        values = _parse(path)
        _check_backslashes(values, path.parent)
        return values


def _parse(path: Path) -> dict[str, Any]:
    if not present(path):
        raise InputError(f"{path} does not exist. Check the path.")
    cure = "`unspin invert INPUT --print-pipeline` writes one to start from."
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a pipeline file or a stored result. {cure}")
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise InputError(f"{path} is over {MAX_BYTES:,} bytes, so no pipeline file. {cure}")
        # Windows PowerShell writes redirected output as UTF-16.
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        return tomllib.loads(content.decode(encoding))
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check its rights.") from error
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        fault = "it is not UTF-8 text" if isinstance(error, UnicodeError) else error
        if re.search(r"Unescaped|hex value|Unicode scalar", str(fault)):
            cure = _BACKSLASHES
        raise InputError(f"{path} is not a pipeline file in TOML: {fault}. {cure}") from error


def _check_backslashes(values: Mapping[str, Any], folder: Path) -> None:
    """Between double quotes, TOML reads the \\t of a Windows path as a tab, and says nothing."""
    for key, text in _texts("", values):
        escape = next((char for char in text if char in _ESCAPES), None)
        if (
            escape
            and (key in _PATH_KEYS or _FILE_NAME.fullmatch(text))
            and not present(folder / text)
        ):
            raise InputError(
                f"In {key} = {text!r}, TOML took \\{_ESCAPES[escape]} for a control character. "
                f"{_BACKSLASHES}"
            )


def _texts(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, list | dict):
        pairs = value.items() if isinstance(value, dict) else ((key, item) for item in value)
        for pair in pairs:
            yield from _texts(*pair)


def _option_tables(options: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """A table for each owner, unless that would change which of two keys for one option is last."""
    bare = {key for key in options if "." not in key}
    if any(bare & set(key.split(".")) for key in options if key not in bare):
        return {"options": dict(options)}
    tables: dict[str, dict[str, Any]] = {"options": {}}
    for key, value in options.items():
        owner, dot, name = key.partition(".")
        if dot and owner.isascii() and owner.replace("-", "_").isidentifier():
            heading = owner if owner == "analysis" else f"options.{owner}"
            tables.setdefault(heading, {})[name] = value
        else:
            tables["options"][key] = value
    return tables


def _line(key: str, value: Any) -> str:
    """tomli-w puts each item of a list on its own line; a short list reads better on one."""
    text = tomli_w.dumps({key: value})
    first, *items = (line.strip() for line in text.rstrip("\n").split("\n"))
    joined = f"{first}{' '.join(items[:-1]).removesuffix(',')}]\n"
    return joined if items and len(joined) <= _WIDTH else text
