"""Decides where a batch writes, and whether it may go on from what is there."""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._base.json import plain
from .._base.types import Array
from .._data.pipeline import PlainPipeline
from .._plugins.registry import PluginSource
from .._storage.atomic import Claim, claimed
from .._storage.disk import real, sibling
from .._storage.groups import opened_group, stored_kind
from .._storage.series import FINISHED, PARTIAL, SERIES_KINDS
from .._storage.targets import check_free
from .sources import files_checksum


@dataclass(frozen=True)
class Workplace:
    """The store that a batch fills, and whether it has been begun.

    A finished result is replaced only by a finished one, which until then grows beside it.
    """

    output: Claim
    store: Claim
    resumed: bool

    @property
    def attributes(self) -> dict[str, Any]:
        """What a new store has to remember, for a command that resumes it without `overwrite`."""
        return {} if self.store is self.output else {"replaces": self.output.found}

    def publish(self) -> None:
        if self.store is not self.output:
            self.output.adopt(self.store.path, " Then the same command with `resume` moves it.")


def store_beside(output: Path) -> Path:
    """It lies on the drive of the output, wherever a link may lead."""
    return sibling(real(output) if os.path.islink(output) else output, "{}.partial")  # noqa: PTH114


@contextlib.contextmanager
def workplace(output: Path, resume: bool, overwrite: bool) -> Iterator[Workplace]:
    """Decide where to write, and keep all other writers from there and from the output."""
    with claimed(output) as claim:
        beside, kind = store_beside(output), stored_kind(output)
        begun_beside = stored_kind(beside) in SERIES_KINDS
        if resume and (kind == PARTIAL or (kind == FINISHED and not begun_beside)):
            yield Workplace(claim, claim, resumed=True)
            return
        resumed = resume and begun_beside
        if resumed:
            overwrite = overwrite or begun(beside)[0].get("replaces", claim.found) == claim.found
        elif resume and claim.found and not overwrite:
            raise InputError(f"{output} is no batch, so it cannot be resumed. Choose another name.")
        elif kind == PARTIAL and not overwrite:
            raise InputError(
                f"{output} holds an unfinished batch. Pass `resume` to finish it, or `overwrite` "
                "to start again."
            )
        check_free(output, overwrite)
        if not resumed and (kind == PARTIAL or not claim.found):
            yield Workplace(claim, claim, resumed=False)
            return
        with claimed(beside) as store:
            check_free(beside, stored_kind(beside) in SERIES_KINDS)
            yield Workplace(claim, store, resumed)


def request_of(
    pipeline: PlainPipeline,
    plugins: Sequence[PluginSource],
    mask: Array | None,
    labels: Array | None,
    **switches: Any,
) -> dict[str, Any]:
    """All that the user asked for and that bears on the result. Files count by their content."""
    asked = pipeline.to_dict()
    files = [Path(source) for source in plugins if isinstance(source, str | os.PathLike)]
    asked |= asked.pop("options", {}) | switches
    asked |= {
        "input": None,
        "axis_files": files_checksum(map(Path, pipeline.axis_files)),
        "background": pipeline.background and files_checksum([Path(pipeline.background)]),
        "sheet": pipeline.sheet and files_checksum([Path(pipeline.sheet)]),
        "plugin_files": files_checksum(files),
        "mask": None if mask is None else hashlib.sha256(mask.tobytes()).hexdigest(),
        "labels": None if labels is None else hashlib.sha256(labels.tobytes()).hexdigest(),
    }
    return json.loads(json.dumps(plain({k: v for k, v in asked.items() if v is not None})))


def begun(path: Path) -> tuple[dict[str, Any], tuple[int, ...]]:
    """The attributes of a store, and the shape of its chunks."""
    with opened_group(path, *SERIES_KINDS) as group:
        status: Any = group["status"]
        return dict(group.attrs), tuple(status.chunks)


def check_same(path: Path, stored: Mapping[str, Any], now: Mapping[str, Any]) -> None:
    """Refuse to mix the chunks of two different runs. Only the keys in `now` are compared."""
    cure = "Repeat the first command, or start again with `overwrite` and without `resume`."
    # A batch that was begun before there were terms goes on without any, asked for or not.
    is_early = "terms" not in stored["pipeline"] and now.get("request", {}).get("terms") == "none"
    request = stored["request"] | ({"terms": "none"} if is_early else {})
    if "request" in now and (changes := _changes(request, now["request"])):
        raise InputError(f"{path} was made with other settings: {changes}. {cure}")
    if "checksum" in now and stored["checksum"] != now["checksum"]:
        raise InputError(f"{path} was made from other input, or the input has changed. {cure}")
    if "versions" in now and (
        changes := _changes(stored["versions"]["plugins"], now["versions"]["plugins"])
    ):
        raise InputError(
            f"{path} was made with other code: {changes}. Start again with `overwrite` and "
            "without `resume`."
        )


def _changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    return "; ".join(
        f"the {key.replace('_', ' ')} changed"
        if key in ("mask", "labels", "axis_files", "background", "sheet", "plugin_files")
        else f"{key} was {before.get(key, 'unset')} and is now {after.get(key, 'unset')}"
        for key in {**before, **after}
        if before.get(key) != after.get(key)
    )
