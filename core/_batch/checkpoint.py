"""Decides where a batch writes, and whether it may go on from what is there."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._base.json import plain
from .._base.types import Array
from .._data.pipeline import PlainPipeline
from .._plugins.registry import PluginSource
from .._storage.atomic import check_target, recover
from .._storage.groups import opened_group, stored_kind
from .._storage.series import PARTIAL, SERIES_KINDS
from .sources import files_checksum


def workplace(output: Path, resume: bool, overwrite: bool) -> tuple[Path, bool]:
    """The store to fill, and whether it has been begun.

    A finished result is replaced only by a finished one, which until then grows beside it.
    """
    recover(output)
    beside, kind = output.with_name(f"{output.name}.partial"), stored_kind(output)
    if resume:
        if stored_kind(beside) in SERIES_KINDS:
            return beside, True
        if kind in SERIES_KINDS:
            return output, True
        if output.exists() and not overwrite:
            raise InputError(f"{output} is no batch, so it cannot be resumed. Choose another name.")
    if kind == PARTIAL and not overwrite:
        raise InputError(
            f"{output} holds an unfinished batch. Pass --resume to finish it, or --overwrite to "
            "start again."
        )
    check_target(output, overwrite)
    if output.exists() and kind != PARTIAL:
        check_target(beside, stored_kind(beside) in SERIES_KINDS)
        return beside, False
    return output, False


def request_of(
    pipeline: PlainPipeline, plugins: Sequence[PluginSource], mask: Array | None, **switches: bool
) -> dict[str, Any]:
    """All that the user asked for and that bears on the result. Files count by their content."""
    asked = pipeline.to_dict()
    files = [Path(source) for source in plugins if isinstance(source, str | os.PathLike)]
    asked |= asked.pop("options", {}) | switches
    asked |= {
        "input": None,
        "axis_files": files_checksum(map(Path, pipeline.axis_files)),
        "plugin_files": files_checksum(files),
        "mask": None if mask is None else hashlib.sha256(mask.tobytes()).hexdigest(),
    }
    return json.loads(json.dumps(plain({k: v for k, v in asked.items() if v is not None})))


def begun(path: Path) -> tuple[dict[str, Any], tuple[int, ...]]:
    """The attributes of a store, and the shape of its chunks."""
    with opened_group(path, *SERIES_KINDS) as group:
        status: Any = group["status"]
        return dict(group.attrs), tuple(status.chunks)


def check_same(path: Path, stored: Mapping[str, Any], now: Mapping[str, Any]) -> None:
    """Refuse to mix the chunks of two different runs. Only the keys in `now` are compared."""
    cure = "Repeat the first command, or start again with --overwrite and without --resume."
    if "request" in now and (changes := _changes(stored["request"], now["request"])):
        raise InputError(f"{path} was made with other settings: {changes}. {cure}")
    if "checksum" in now and stored["checksum"] != now["checksum"]:
        raise InputError(f"{path} was made from other input, or the input has changed. {cure}")
    if "versions" in now and (
        changes := _changes(stored["versions"]["plugins"], now["versions"]["plugins"])
    ):
        raise InputError(
            f"{path} was made with other code: {changes}. Start again with --overwrite and "
            "without --resume."
        )


def _changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    return "; ".join(
        f"the {key.replace('_', ' ')} changed"
        if key in ("mask", "axis_files", "plugin_files")
        else f"{key} was {before.get(key, 'unset')} and is now {after.get(key, 'unset')}"
        for key in {**before, **after}
        if before.get(key) != after.get(key)
    )
