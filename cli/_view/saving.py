"""Writes the result, the report and the pipeline file, and never over anything."""

import dataclasses
import os
import re
import shutil
import tempfile
from pathlib import Path

from unspin import InputError

from .work import Progress, Work


def usual_stem(work: Work) -> Path:
    """Where a work is saved unless the user says otherwise: the paths without their endings."""
    name = re.sub(r"\.(?:\w{1,4})\b|\W", " ", work.name).split()
    return Path("-".join([*name, "result"])).absolute()


def save(work: Work, stem: Path, dropped: Path, progress: Progress) -> list[Path]:
    store, report, file, inputs = (
        Path(f"{stem}{end}") for end in (".zarr", ".html", ".toml", "-input")
    )
    if work.outcome is None or work.error:
        raise InputError("These settings have no result to save. Mend them first.")
    source = Path(*work.pipeline.input[:1])
    written = [store, report, file, *([inputs] if dropped in source.parents else [])]
    if taken := next((path for path in written if os.path.lexists(path)), None):
        raise InputError(f"{taken} exists, and nothing was saved. Give another name.")
    if not stem.parent.is_dir():
        raise InputError(f"There is no folder {stem.parent}. Make it, or give another.")
    if inputs in written:
        # The copy of a dropped file is gone when the viewer ends, and the command needs one.
        drop = dropped / source.relative_to(dropped).parts[0]
        shutil.copytree(drop, inputs)
        work.pipeline = work.pipeline.changed({"input": str(inputs / source.relative_to(drop))})
    # The run for the latest settings may have given way to another change.
    work.solve(progress)
    outcome = work.outcome
    if outcome.series:
        with tempfile.TemporaryDirectory(prefix=".unspin-", dir=stem.parent) as aside:
            shutil.copytree(outcome.series.path, Path(aside, "store")).rename(store)
    elif outcome.result:
        outcome.result.save(store)
    outcome.whole.report(report)
    # A series' own pipeline holds what was chosen for all of its items.
    pipeline = outcome.series.pipeline if outcome.series else outcome.pipeline
    with file.open("x", encoding="utf-8", errors="replace") as stream:
        stream.write(dataclasses.replace(pipeline, output=None, report=None).to_toml())
    return written
