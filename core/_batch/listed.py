"""A series that is given as a list of measurements."""

import hashlib
from collections.abc import Sequence

from .._base.errors import InputError
from .._base.types import Array
from .._data.measurement import Measurement, checksum
from .._pipeline.items import without_fids
from .._storage.layout import Box
from .sources import Source


class ListSource(Source):
    """As with a file for each item, they may differ in their times, noise and metadata."""

    def __init__(self, items: Sequence[Measurement]) -> None:
        for number, item in enumerate(items):
            if item.series_shape:
                raise InputError(f"Item {number} is a series itself. Give it a batch of its own.")
        self.name, self.shape, self._listed = "", (len(items),), [*map(without_fids, items)]
        sources = [item.source for item in items]
        are_names = all(sources) and len(set(sources)) == len(items)
        self.metadata = {"series_labels": sources, "series_name": "file"} if are_names else {}

    def checksum(self) -> str:
        sums = "".join(map(checksum, self._listed))
        return f"sha256:{hashlib.sha256(sums.encode()).hexdigest()}"

    def _items(self, box: Box, rows: Array) -> list[Measurement]:
        return [self._listed[box[0].start + row] for row in rows]
