"""Where the items of a series come from: one array, or a file each."""

import dataclasses
import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Array
from .._data.measurement import Measurement, checksum
from .._pipeline.items import where_measured, without_fids, without_series
from .._pipeline.reading import Readers
from .._storage.layout import Box, extent

_LARGEST_SLAB = 256e6
# Bytes of the slabs that were decoded for the sample, and are kept for the run.
_KEPT_SLABS = 48e6


@dataclass(frozen=True, eq=False)
class Block:
    """The items of one chunk. `rows` says where in it, in C order, those to be inverted lie.

    They are a series with one leading dimension, or a list with a reason for each that is bad.
    """

    shape: tuple[int, ...]
    rows: Array
    items: Measurement | Sequence[Measurement | str]
    #: The rows that were left out as an image's background.
    air: Array = dataclasses.field(default_factory=lambda: np.empty(0, int))


class Source(ABC):
    """A series of this `shape`. `metadata` and `positions` say what its items stand for."""

    name: str
    shape: tuple[int, ...]
    metadata: Mapping[str, Any]
    positions: Array | None = None
    mask: Array | None = None
    #: Items that are no higher than this are an image's background.
    air = 0.0
    order = "C"
    warnings: tuple[str, ...] = ()

    @property
    def is_image(self) -> bool:
        return "affine" in self.metadata or sum(length > 1 for length in self.shape) > 1

    def block(self, box: Box, wanted: Array | None = None) -> Block:
        """Those of its items that are inside the mask, and either `wanted` or else no air."""
        inside = np.ones(extent(box), bool) if self.mask is None else self.mask[box]
        rows = np.flatnonzero(inside if wanted is None else inside & wanted)
        items = self._items(box, rows) if len(rows) else []
        if self.air and wanted is None and isinstance(items, Measurement):
            peaks = np.abs(items.signal).max(axis=1)
            is_air = (peaks <= self.air) & (peaks > 0)
            items = [] if is_air.all() else only(items, ~is_air)
            return Block(inside.shape, rows[~is_air], items, rows[is_air])
        return Block(inside.shape, rows, items)

    def item(self, index: Sequence[int]) -> Measurement | str:
        """One item, or the reason why it is bad."""
        items = self._items(tuple(slice(k, k + 1) for k in index), np.zeros(1, int))
        return item_of(items, 0) if isinstance(items, Measurement) else items[0]

    @abstractmethod
    def checksum(self) -> str: ...

    @abstractmethod
    def _items(self, box: Box, rows: Array) -> Measurement | Sequence[Measurement | str]: ...


class ArraySource(Source):
    """The leading dimensions of `signal`, which may lie on disk in the `paths`."""

    def __init__(self, described: Measurement, signal: Any, paths: Sequence[Path] = ()) -> None:
        lengths = tuple(len(axis.values) for axis in described.axes)
        self.shape = tuple(signal.shape[: -len(lengths)])
        if tuple(signal.shape[-len(lengths) :]) != lengths or not all(self.shape):
            raise InputError(
                f"The signal has shape {tuple(signal.shape)} but its axes have lengths {lengths}. "
                "Put the items first and the axes last."
            )
        self.name, self.metadata = described.source, described.metadata
        self.order = getattr(signal, "order", "C")
        self.positions = described.arrays.get("series_values")
        self._whole, self._signal, self._paths = described, signal, paths
        self._slab: tuple[int, Array] = (0, np.empty(0))
        self._sampled: dict[int, Array] = {}
        arrays = {
            name: array
            for name, array in described.arrays.items()
            if np.shape(array)[: len(self.shape)] != self.shape or name == "repetition_times"
        }
        metadata = without_series(described.metadata)
        self._item = described.changed(
            signal=np.zeros(lengths), variance=None, arrays=arrays, metadata=metadata
        )

    def checksum(self) -> str:
        return files_checksum(self._paths) if self._paths else checksum(self._whole)

    def _items(self, box: Box, rows: Array) -> Measurement | list[Measurement | str]:
        lengths, variance = self._item.signal.shape, self._whole.variance
        try:
            signal = np.asarray(self._read(box)).reshape(-1, *lengths)
        except InputError:
            raise
        except (OSError, ValueError, RuntimeError, EOFError) as error:
            raise InputError(
                f"{self.name} is damaged ({error}). Copy it again from its source."
            ) from error
        if variance is not None:
            own = variance.shape[-len(lengths) :]
            if variance.size > math.prod(own):
                variance = np.broadcast_to(variance, self.shape + own)[box].reshape(-1, *own)[rows]
            else:
                variance = variance.reshape(own)
        chosen = signal if len(rows) == len(signal) else signal[rows]
        items = self._item.changed(signal=chosen, variance=variance)
        if (measured := self._whole.arrays.get("series_measured")) is None:
            return items
        measured = measured[box].reshape(len(signal), -1)[rows]
        return [item_of(items, row, kept) for row, kept in enumerate(measured)]

    def _read(self, box: Box) -> Any:
        """Compressed input is decoded a whole row of its own chunks at a time, and kept."""
        first, chunks = box[0], getattr(self._signal, "chunks", None)
        if not chunks or 8 * chunks[0] * math.prod(self._signal.shape[1:]) > _LARGEST_SLAB:
            return self._signal[box]
        parts, start = [], first.start
        while start < first.stop:
            begin = start - start % chunks[0]
            if self._slab[0] != begin or not self._slab[1].size:
                self._slab = (0, np.empty(0))
                self._slab = (begin, self._decoded(begin, chunks[0], first.stop - first.start == 1))
            parts.append(self._slab[1][slice(start - begin, first.stop - begin), *box[1:]].copy())
            start = begin + chunks[0]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _decoded(self, begin: int, length: int, for_sample: bool) -> Array:
        slab = self._sampled.pop(begin, None)
        if slab is None:
            slab = np.asarray(self._signal[begin : begin + length])
        if for_sample and (len(self._sampled) + 1) * slab.nbytes <= _KEPT_SLABS:
            self._sampled[begin] = slab
        return slab


class FileSource(Source):
    """A file or folder for each item, read only when its chunk is due."""

    def __init__(self, name: str, labels: Sequence[str], readers: Readers) -> None:
        self.name, self.shape = name, (len(labels),)
        self.metadata = {"series_labels": list(labels), "series_name": "file"}
        self._paths, self._readers = readers.paths, readers

    def checksum(self) -> str:
        return files_checksum(self._paths)

    def _items(self, box: Box, rows: Array) -> list[Measurement | str]:
        paths = self._paths[box[0]]
        return [self._read(paths[row]) for row in rows]

    def _read(self, path: Path) -> Measurement | str:
        try:
            item = without_fids(self._readers.read(path))
        except MemoryError:
            raise
        except Exception as error:
            return reason(error)
        if item.series_shape:
            return f"{path} holds a series itself. Give it to a batch of its own."
        return item


def only(series: Measurement, kept: Array) -> Measurement:
    """Some items of a series with one leading dimension."""
    variance = series.variance
    if variance is not None and len(variance) > 1:
        variance = variance[kept]
    arrays = {k: v[kept] if k == "noise" else v for k, v in series.arrays.items()}
    return series.changed(signal=series.signal[kept], variance=variance, arrays=arrays)


def item_of(series: Measurement, row: int, measured: Array | None = None) -> Measurement | str:
    """One item of a series with one leading dimension, or the reason why it is bad."""
    variance, arrays, noise = series.variance, dict(series.arrays), series.noise
    if variance is not None:
        variance = variance[min(row, len(variance) - 1)]
    if "noise" in arrays and not np.isnan(own := arrays.pop("noise")[row]):
        noise = float(own)
    try:
        sampled: dict[str, Any] = {"signal": series.signal[row], "variance": variance}
        if measured is not None:
            sampled = where_measured(series, series.signal[row], variance, measured)
        return dataclasses.replace(series, **sampled, noise=noise, arrays=arrays)
    except InputError as error:
        return str(error)


def reason(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def files_checksum(paths: Iterable[Path]) -> str:
    """SHA-256 of what the files hold, wherever they lie."""
    digest = hashlib.sha256()
    for name, file in _files(paths):
        digest.update(name.encode(errors="backslashreplace"))
        try:
            with file.open("rb") as opened:
                digest.update(hashlib.file_digest(opened, "sha256").digest())
        except OSError:
            digest.update(b"unreadable")
    return f"sha256:{digest.hexdigest()}"


def _files(paths: Iterable[Path]) -> Iterator[tuple[str, Path]]:
    for path in paths:
        if path.is_dir():
            inner = (file for file in sorted(path.rglob("[!.]*")) if file.is_file())
            yield from ((file.relative_to(path).as_posix(), file) for file in inner)
        else:
            yield "", path
