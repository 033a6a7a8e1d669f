"""How a series is cut into chunks, and what is stored of each item."""

import enum
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Box = tuple[slice, ...]


class Status(enum.IntEnum):
    PENDING = 0
    CONVERGED = 1
    NOT_CONVERGED = 2
    FAILED = 3
    SKIPPED = 4


@dataclass(frozen=True)
class Column:
    """An array of the store. `shape` is that of one item's entry."""

    name: str
    dtype: str = "<f8"
    shape: tuple[int, ...] = ()
    attributes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_text(self) -> bool:
        return self.dtype == "O"

    @property
    def fill(self) -> Any:
        """What an item without a result holds."""
        return {"O": "", "<f8": math.nan, "?": False}.get(self.dtype, 0)


@dataclass(frozen=True)
class Layout:
    """A series of this `shape`, in equal boxes of the shape `chunk`, numbered in C order."""

    shape: tuple[int, ...]
    chunk: tuple[int, ...]

    @classmethod
    def with_items(cls, shape: tuple[int, ...], most: int, order: str = "C") -> "Layout":
        """Chunks of at most `most` items, which lie together in an array of this `order`."""
        step, chunk = -1 if order == "C" else 1, []
        for length in shape[::step]:
            chunk.append(math.ceil(length / math.ceil(length / most)))
            most = max(1, most // length)
        return cls(shape, tuple(chunk[::step]))

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(math.ceil(n / size) for n, size in zip(self.shape, self.chunk, strict=True))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def position(self, number: int) -> tuple[int, ...]:
        return tuple(int(k) for k in np.unravel_index(number, self.counts))

    def box(self, number: int) -> Box:
        sides = zip(self.position(number), self.chunk, self.shape, strict=True)
        return tuple(slice(k * size, min((k + 1) * size, n)) for k, size, n in sides)


def extent(box: Box) -> tuple[int, ...]:
    return tuple(side.stop - side.start for side in box)


def indices(box: Box) -> np.ndarray[Any, Any]:
    """A row for each item of the box, in C order: its index in the series."""
    return np.indices(extent(box)).reshape(len(box), -1).T + [side.start for side in box]


def item_name(index: Sequence[int], labels: Sequence[str] | None) -> str:
    if labels is not None and len(index) == 1:
        return str(labels[index[0]])
    return f"item {index[0] if len(index) == 1 else tuple(index)}"
