"""A series as a zarr group that is filled chunk by chunk.

The chunks are encoded by the workers and written here as plain files, which is
many times quicker than going through zarr for each of a dozen small columns.
"""

import contextlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np

from .._base.errors import InputError, explained
from .._base.json import plain
from .._base.types import Array
from .._data.grids import Grid
from .atomic import Claim
from .disk import flush, flush_names, move
from .flusher import Flusher
from .layout import Column, Layout, extent
from .new_group import declare, new_group, put
from .results import put_grids
from .series import FINISHED, PARTIAL
from .targets import fingerprint

# The quick levels still shrink runs of zeros and repeated text, which is all that there is to gain.
_ZSTD: dict[str, Any] = {"level": -1, "checksum": True}


def encode(column: Column, values: Array, shape: tuple[int, ...], chunk: tuple[int, ...]) -> bytes:
    """A box of this `shape` as a zarr chunk, which is always of full size."""
    values = values.reshape(shape + column.shape)
    if shape != chunk:
        padded = np.full(chunk + column.shape, column.fill, column.dtype)
        padded[tuple(map(slice, shape))] = values
        values = padded
    if column.is_text:
        try:
            values = numcodecs.VLenUTF8().encode(values)
        except UnicodeEncodeError:
            values = numcodecs.VLenUTF8().encode(np.frompyfunc(storable, 1, 1)(values))
    return bytes(numcodecs.Zstd(**_ZSTD).encode(values))


def storable(text: str) -> str:
    """File names may hold bytes that are no UTF-8."""
    return text.encode(errors="backslashreplace").decode()


def create(
    claim: Claim,
    metadata: Mapping[str, Any],
    positions: Array | None,
    layout: Layout,
    grids: Sequence[Grid],
    columns: Sequence[Column],
    attributes: Mapping[str, Any],
) -> None:
    """Put a store in which every item is pending in the place of what `claim` found.

    `metadata` and `positions` say what the items stand for.
    """
    names, labels = _dimension_names(metadata, layout.shape), metadata.get("series_labels")
    described = {
        **attributes,
        "complete": False,
        "columns": [column.name for column in columns],
        "grids": [grid.name for grid in grids],
        "affine": metadata.get("affine"),
        **{key: metadata[key] for key in ("nifti", "series_spectrum") if key in metadata},
    }
    with claim.drafted(keep=False) as draft, new_group(draft, PARTIAL, described) as group:
        bins, coordinates = put_grids(group, grids), []
        if labels is not None and (len(labels),) == layout.shape:
            texts = [storable(str(label)) for label in labels]
            put(group, "label", np.array(texts, object), names)
            coordinates.append("label")
        if positions is not None and np.shape(positions) == layout.shape:
            what, unit = (metadata.get(f"series_{key}", "") for key in ("name", "unit"))
            put(group, "position", positions, names, long_name=what, unit=unit)
            coordinates.append("position")
        along = {"coordinates": " ".join(coordinates)} if coordinates else {}
        for column in columns:
            declare(
                group,
                column.name,
                layout.shape + column.shape,
                np.dtype(column.dtype),
                [*names, *bins[: len(column.shape)]],
                {**column.attributes, **along},
                chunks=layout.chunk + column.shape,
                fill_value=column.fill,
                compressors={"name": "zstd", "configuration": _ZSTD},
            )


def _dimension_names(metadata: Mapping[str, Any], shape: tuple[int, ...]) -> list[str]:
    if "affine" in metadata and len(shape) == 3:
        return ["x", "y", "z"]
    return ["item"] if len(shape) == 1 else [f"item{k}" for k in range(len(shape))]


class Writer:
    """Fills a store. `status` is written last, so a chunk that has it has all its data.

    Chunks are flushed to disk while later ones are solved. They carry checksums, so only the mark
    that the store is complete has to wait for them.
    """

    def __init__(
        self, path: Path, layout: Layout, columns: Sequence[Column], flusher: Flusher
    ) -> None:
        self.path, self.layout = path, layout
        self.columns = sorted(columns, key=lambda column: column.name == "status")
        self._flusher = flusher
        self._last: tuple[int, Mapping[str, bytes]] = (-1, {})
        with self._reporting():
            self._identity = fingerprint(path)

    def pending(self) -> list[int]:
        """The chunks still to do. Those that a power cut left damaged are among them."""
        return [number for number in range(len(self.layout)) if not self._is_whole(number)]

    def write(self, number: int, encoded: Mapping[str, bytes]) -> None:
        files = [self._file(column, number) for column in self.columns]
        with self._writing():
            files[-1].unlink(missing_ok=True)
            for column, file in zip(self.columns, files, strict=True):
                self._place(file, encoded[column.name])
        self._last = number, encoded
        self._flusher.add(files)

    def read(self, column: Column, number: int) -> Array:
        """The entries of a chunk's items, in C order."""
        with self._reporting():
            last, encoded = self._last
            stored = encoded[column.name] if number == last else None
            raw = numcodecs.Zstd().decode(stored or self._file(column, number).read_bytes())
        text = numcodecs.VLenUTF8()
        values = text.decode(raw) if column.is_text else np.frombuffer(raw, column.dtype)
        shape = extent(self.layout.box(number))
        values = values.reshape(self.layout.chunk + column.shape)[tuple(map(slice, shape))]
        return values.reshape(math.prod(shape), *column.shape)

    def finish(self, summary: Mapping[str, Any]) -> None:
        with self._writing():
            self._flusher.finish(self.path)
            root = json.loads((self.path / "zarr.json").read_bytes())
            root["attributes"] |= {"unspin": FINISHED, "complete": True, "summary": plain(summary)}
            self._place(self.path / "zarr.json", json.dumps(root, indent=2).encode(), last=True)
            flush_names(self.path)

    def _is_whole(self, number: int) -> bool:
        try:
            for column in reversed(self.columns):
                self.read(column, number)
        except (OSError, ValueError, RuntimeError):
            return False
        return True

    def _file(self, column: Column, number: int) -> Path:
        position = self.layout.position(number) + (0,) * len(column.shape)
        return self.path / "/".join([column.name, "c", *map(str, position)])

    def _place(self, file: Path, content: bytes, last: bool = False) -> None:
        draft = self.path / ".writing"
        draft.write_bytes(content)
        if last:
            flush(draft)
        try:
            move(draft, file)
        except FileNotFoundError:
            file.parent.mkdir(parents=True, exist_ok=True)
            move(draft, file)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        with self._reporting():
            if fingerprint(self.path) != self._identity:
                raise InputError(
                    f"{self.path} was moved or replaced while the batch was writing to it. Run "
                    "the batch again, with an output of its own."
                )
            yield

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with contextlib.suppress(OSError):
                (self.path / ".writing").unlink()
            cause, cure = explained(error)
            raise InputError(
                f"{self.path} could not be written ({cause}). {cure} The chunks that were done "
                "are kept: run the same command with `resume`."
            ) from error
