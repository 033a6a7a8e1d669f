"""What a series' store remembers of its request, so that the batch can be run again."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .._base.errors import InputError
from .._base.types import STANDARD_STREAM, Array
from .._pipeline.repeat import AGREEMENT, not_repeated
from .._pipeline.stages import Stage
from .._storage.layout import Status
from .._storage.series import PlainSeries, attributes_of

S = TypeVar("S", bound=PlainSeries)


def stage_of(series: PlainSeries, changes: Mapping[str, Any]) -> Stage:
    """The batch as it was asked for. The store stands in for a mask whose file is not there."""
    stored = attributes_of(series)
    if "asked" not in stored:
        raise InputError(
            f"{series.path} is from a release that did not record a batch's request. Run "
            "`unspin batch` again."
        )
    stage = Stage.from_dict(stored["asked"])
    if "mask" in stored["request"] and not Path(stage.settings.get("mask", "")).is_file():
        stage = stage.changed({"mask": series.path})
    stage = stage.changed(changes)
    if not stage.pipeline.input or STANDARD_STREAM in stage.inputs:
        raise InputError(
            "A series' store holds no data, and this one was not made from files. Name the data, "
            "with `input=…`."
        )
    return stage


def mask_of(series: PlainSeries) -> Array:
    """An item that was skipped for being empty has a message; one that was masked has none."""
    return np.asarray((series["status"] != Status.SKIPPED) | (series["message"] != ""))


def compared(series: S, stored: PlainSeries) -> S:
    """An unchanged repeat, with a word on how near it came to the stored series."""
    names = ["total", *(f"{grid.name}_log_mean" for grid in stored.dimensions)]
    names = names if stored.dimensions else list(stored.summary["quantities"])
    names = [name for name in names if name in stored.columns]
    if series.shape == stored.shape and all(
        np.allclose(series[name], stored[name], AGREEMENT, 0, equal_nan=True) for name in names
    ):
        what = "totals and log means" if stored.dimensions else "fits"
        note = f"The {what} agree with the stored ones to {AGREEMENT:g}."
        said = {"notes": [*series.summary["notes"], note]}
    else:
        then, now = attributes_of(stored), attributes_of(series)
        causes = {
            "checksum": "the input has changed",
            "request": "a mask, an axis or a plugin's file has changed",
            "versions": "the versions differ",
        }
        cause = next((text for key, text in causes.items() if then[key] != now[key]), None)
        message = f"The series differs from the stored one: {cause or 'the machine differs'}."
        said = not_repeated(series.summary, message)
    return dataclasses.replace(series, summary=series.summary | said)
