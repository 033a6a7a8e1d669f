"""Signals that stay on disk, for series too large for memory."""

import math
import shutil
import struct
import tempfile
import weakref
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np

from unspin.sdk import Array, Axis, Hints, Measurement

from .._axes import DecayReader, Ticks
from .._files import Remarks
from .._numpy_files import _DAMAGE

_TYPICAL_ITEMS = 4096


class OnDisk:
    """The .npy that starts at `start` in an open file. It is mapped only while a part is read."""

    def __init__(self, file: IO[bytes], start: int, size: int) -> None:
        weakref.finalize(self, file.close)
        npy = np.lib.format
        file.seek(start)
        is_first = npy.read_magic(file) == (1, 0)
        header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        self.shape, fortran, self.dtype = header(file)
        self.order: Any = "F" if fortran else "C"
        self._file, self._offset = file, file.tell()
        end = self._offset + math.prod(self.shape) * self.dtype.itemsize
        if self.dtype.kind not in "iufc" or not self._offset < end <= start + size:
            raise ValueError("no whole array of numbers")

    def __getitem__(self, box: Any) -> Array:
        whole = np.memmap(self._file, self.dtype, "r", self._offset, self.shape, self.order)
        return np.array(whole[box])


def lazy_npy(path: Path) -> OnDisk | None:
    """None where anything is amiss, which reading it whole will then report."""
    try:
        return OnDisk(path.open("rb"), 0, path.stat().st_size)
    except (*_DAMAGE, OSError):
        return None


def lazy_member(path: Path, name: str) -> OnDisk | None:
    """As `lazy_npy`, for an array of an .npz. One that is compressed is unpacked to disk."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open(f"{name}.npy") as packed:
            member = archive.getinfo(f"{name}.npy")
            if member.compress_type != zipfile.ZIP_STORED:
                unpacked = tempfile.TemporaryFile()  # noqa: SIM115  OnDisk closes it.
                shutil.copyfileobj(packed, unpacked)
                return OnDisk(unpacked, 0, member.file_size)
            while packed.read(2**20):  # Reading to the end checks the member's CRC.
                pass
        file = path.open("rb")
        file.seek(member.header_offset + 26)
        start = member.header_offset + 30 + sum(struct.unpack("<2H", file.read(4)))
        return OnDisk(file, start, member.file_size)
    except (*_DAMAGE, OSError, KeyError, zipfile.BadZipFile, zlib.error):
        return None


def on_given_axes(reader: DecayReader, signal: Any, hints: Hints) -> tuple[Measurement, Any] | None:
    """For an array whose last dimensions are those of the `--axis` files, and that has more."""
    remarks = Remarks()
    ticks = reader.given_ticks(hints, remarks)
    lengths = tuple(len(axis.values) for axis in ticks)
    if not 0 < len(ticks) < len(signal.shape) or signal.shape[-len(ticks) :] != lengths:
        return None
    return described(reader, signal, ticks, hints, remarks), signal


def described(
    reader: DecayReader, signal: Any, ticks: list[Ticks], hints: Hints, remarks: Remarks
) -> Measurement:
    """A measurement of the mean of some items from the middle, whose shape may name the kernel."""
    series, item = signal.shape[: -len(ticks)], signal.shape[-len(ticks) :]
    side = max(1, int(min(_TYPICAL_ITEMS, 1e6 / math.prod(item)) ** (1 / len(series))))
    box = tuple(slice(max(n - side, 0) // 2, (n + side) // 2) for n in series)
    some = np.asarray(signal[box]).reshape(-1, *item)
    if np.iscomplexobj(some):  # Items need not share a phase.
        some = some[np.nan_to_num(np.abs(some)).reshape(len(some), -1).sum(axis=1).argmax()][None]
    mean = np.where(np.isfinite(some), some, 0).mean(axis=0)
    bare = Measurement(mean, tuple(Axis(axis.values) for axis in ticks))
    return reader.with_units(bare, ticks, hints, remarks)
