"""NumPy's files, with their headers checked before anything is allocated."""

import math
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np

from unspin.sdk import Array, InputError

_DAMAGE = (ValueError, EOFError, TypeError, SyntaxError, TokenError, OverflowError, RuntimeError)
_MAX_BYTES = 4 * 2**30


def load_npy(path: Path) -> Array:
    try:
        with path.open("rb") as file:
            return _read(file, path.stat().st_size)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"This is no readable .npy ({error}). Save it with numpy.save.") from None


def load_npz(path: Path, but: str = "") -> dict[str, Array]:
    arrays = {}
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            members = [member for member in members if member.filename != f"{but}.npy"]
            _check_bytes(sum(member.file_size for member in members))
            for member in members:
                with archive.open(member) as file:
                    arrays[member.filename.removesuffix(".npy")] = _read(file, member.file_size)
    except InputError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"This is no readable .npz ({error}). Save it with numpy.savez.") from None
    return arrays


def _read(file: IO[bytes], size: int) -> Array:
    _check_bytes(size)
    npy = np.lib.format
    is_first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise InputError("It holds Python objects, which are never loaded. Save plain numbers.")
    if math.prod(shape) * max(dtype.itemsize, 1) > size - file.tell():
        raise InputError(
            f"Its header claims an array of shape {shape}, which is more than the file holds. It "
            "was cut short: copy or save it again."
        )
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _check_bytes(size: int) -> None:
    if size > _MAX_BYTES:
        raise InputError(
            f"It holds {size / 2**30:.1f} GiB; the limit is {_MAX_BYTES // 2**30} GiB. Split it."
        )
