"""What a stage was last run with, kept in `.NAME.stage` beside its first output."""

import hashlib
import json
from pathlib import Path
from typing import Any

from ..._base.json import plain
from ..._batch.sources import files_checksum
from ..._data.summary import Summary
from ..._pipeline.stages import Stage
from ..._plugins.registry import Registry
from ..._plugins.versions import versions
from ..._storage.atomic import written_aside
from ..._storage.disk import present, sibling
from ..._storage.targets import fingerprint
from .work import Switches, Written


def files_read(stage: Stage) -> list[Path]:
    """The inputs, and the files that options name, such as a field map."""
    values = (v if isinstance(v, tuple) else (v,) for v in stage.pipeline.options.values())
    named = [Path(text) for texts in values for text in texts if isinstance(text, str)]
    return [*stage.inputs, *(path for path in named if path.suffix and present(path))]


def digest(stage: Stage, switches: Switches, registry: Registry) -> str:
    """It changes with a key, a version, or the content of a file; not with where the files lie."""
    folder = stage.outputs[0].parent
    asked = stage.changed({"input": None, "axis_files": None, "background": None}).to_dict()
    asked.pop("workers", None)
    state = [
        json.dumps(plain(asked), sort_keys=True).replace(json.dumps(str(folder / "_"))[:-2], '"'),
        [
            (path.name, files_checksum([path]))
            for path in (*files_read(stage), *(switches.plugin or ()))
        ],
        sorted((entry.plugin.kind, entry.plugin.name, entry.version) for entry in registry),
        versions(registry, ()),
    ]
    return hashlib.sha256(json.dumps(state).encode()).hexdigest()


def recall(stage: Stage, state: str) -> tuple[Summary, Written] | None:
    """What the stage gave, if it was run in this `state` and its outputs are as it left them."""
    file = _file(stage)
    try:
        record: Any = json.loads(file.read_bytes())
        written = [(label, file.parent / path) for label, path, _ in record["written"]]
        marks = [mark for _, _, mark in record["written"]]
        is_same = record["state"] == state and marks == [_mark(path) for _, path in written]
        return (record["summary"], written) if is_same else None
    except (OSError, ValueError, KeyError, TypeError):
        return None  # Without a record that can be read, the stage is run.


def remember(stage: Stage, state: str, summary: Summary, written: Written) -> None:
    file = _file(stage)
    marked = [
        (label, path.name if path.parent == file.parent else str(path.absolute()), _mark(path))
        for label, path in written
    ]
    with written_aside(file, overwrite=True) as draft:
        draft.write_text(json.dumps(plain({"state": state, "written": marked, "summary": summary})))


def _mark(path: Path) -> str | None:
    return files_checksum([path]) if path.is_file() else fingerprint(path)


def _file(stage: Stage) -> Path:
    return sibling(stage.outputs[0], ".{}.stage")
