"""One open input: the settings that were asked for, and the last outcome."""

import dataclasses
import math
import shutil
import tempfile
import time
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import unspin
from unspin import InputError, Measurement, Pipeline, Result, Series, Session
from unspin.sdk import Array, Grid

from .choices import Choices

Progress = Callable[[str], None]
Preview = Callable[[Sequence[Grid], Array], None]
Index = tuple[int, ...]
# An analysis that takes more seconds than this is worth drawing the bare curve ahead of.
_LAG = 0.03
_NO_INPUT = "A stored series keeps no decays, and this one was not made from a file."


@dataclass(frozen=True, eq=False)
class Outcome:
    """What `pipeline` gave. Of a series, `result` is that of the item at `index`, if it has one."""

    pipeline: Pipeline
    result: Result | None = None
    series: Series | None = None
    mask: str = ""
    index: Index = ()
    item_error: str = ""
    is_stored: bool = False

    @property
    def whole(self) -> Result | Series:
        whole = self.series or self.result
        assert whole is not None
        return whole


class Work:
    """The page sets `pipeline`, `mask` and `index`; the desk's thread calls `solve`."""

    def __init__(self, name: str, pipeline: Pipeline, choices: Choices, scratch: Path) -> None:
        self.name, self.pipeline, self.mask, self.error = name, pipeline, "", ""
        self.index: Index = ()
        self.outcome: Outcome | None = None
        self.measurement: Measurement | None = None
        self._choices, self._scratch, self._lag = choices, scratch, 0.0
        self._session, self._items = (Session(plugins=choices.files) for _ in range(2))

    def solve(self, progress: Progress, preview: Preview | None = None) -> None:
        """Bring the outcome up to date. After an error, the last good one stays."""
        outcome = self.outcome or self._stored()
        pipeline, mask = self.pipeline, self.mask
        if outcome is None or (outcome.pipeline, outcome.mask) != (pipeline, mask):
            outcome = self._inverted(pipeline, mask, progress, preview)
        if outcome.series:
            outcome = self._with_item(outcome, outcome.series, progress)
        self.outcome = outcome

    def _stored(self) -> Outcome | None:
        """A stored result is shown as it is, and its settings become the ones to change."""
        path = Path(self.pipeline.input[0])
        if not (path / "zarr.json").is_file():
            return None
        try:
            stored = unspin.load(path)
        except InputError:  # It may be a stored measurement or array, and else the reader says why.
            return None
        pipeline = self._choices.without_defaults(stored.pipeline)
        if isinstance(stored, Series):
            self.pipeline = pipeline
            return Outcome(self.pipeline, series=stored, is_stored=True)
        reading = ["axis_files", "time_unit", "reader", "imaging"]
        reading += [key for key in pipeline.options if key.startswith("reader.")]
        reading += ["model"] * (pipeline.model == stored.measurement.model)
        usual = self._choices.declared("model", pipeline.model, "default_steps")
        reading += ["steps"] * (list(pipeline.steps or ()) == usual and not pipeline.raw)
        self.pipeline = pipeline.changed(dict.fromkeys(reading) | {"input": str(path)})
        return Outcome(self.pipeline, stored, is_stored=True)

    def _inverted(
        self, pipeline: Pipeline, mask: str, progress: Progress, preview: Preview | None
    ) -> Outcome:
        if not pipeline.input:
            raise InputError(f"{_NO_INPUT} Open the measurement itself to change a setting.")
        progress("Reading the input")
        self.measurement = measurement = self._session.read(pipeline)
        by_item = self._choices.declared("model", measurement.model, "uses_kernels")
        if not by_item or pipeline.item or math.prod(measurement.series_shape) == 1:
            return Outcome(pipeline, self._run(pipeline, progress, preview), mask=mask)
        folder = Path(tempfile.mkdtemp(dir=self._scratch))
        fields: dict[str, Any] = pipeline.to_dict()
        series = unspin.batch(
            fields.pop("input"),
            folder / "series.zarr",
            mask=mask or None,
            # A process with threads cannot safely start copies of itself.
            workers=1,
            plugins=self._choices.files,
            progress=progress,
            **fields,
        )
        weakref.finalize(series, shutil.rmtree, folder, ignore_errors=True)
        return Outcome(pipeline, series=series, mask=mask)

    def _run(self, pipeline: Pipeline, progress: Progress, preview: Preview | None) -> Result:
        began = 0.0

        def solved(grids: Sequence[Grid], distribution: Array) -> None:
            nonlocal began
            if preview and self._lag > _LAG:
                preview(grids, distribution)
            began = time.perf_counter()

        result = self._session.run(pipeline, progress=progress, preview=solved)
        self._lag = time.perf_counter() - began
        return result

    def _with_item(self, outcome: Outcome, series: Series, progress: Progress) -> Outcome:
        """A series keeps no decays, so the item is inverted again with the series' choices."""
        index = self.index
        if len(index) != len(series.shape) or any(map(int.__ge__, index, series.shape)):
            index = self.index = first_item(series)
        if index == outcome.index:
            return outcome
        if not series.pipeline.input:
            return dataclasses.replace(outcome, index=index, item_error=_NO_INPUT)
        try:
            result = self._items.run(series.pipeline.changed({"item": index}), progress=progress)
        except InputError as error:
            return dataclasses.replace(outcome, index=index, result=None, item_error=str(error))
        return dataclasses.replace(outcome, index=index, result=result, item_error="")


def first_item(series: Series) -> Index:
    """The first item of a list, or the strongest voxel of an image."""
    if len(series.shape) == 1:
        return (0,)
    strongest = np.nan_to_num(series["total"]).argmax()
    return tuple(int(k) for k in np.unravel_index(strongest, series.shape))
