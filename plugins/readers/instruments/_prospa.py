"""The files of Prospa, the software of Magritek's spectrometers: parameters and binary data."""

import math
import re
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from unspin.sdk import Array, InputError

from .._files import check_count, check_size, head, read_lines

SIGNATURE = b"SORPATAD"
_HEADER = struct.Struct("<12s5i")
# The type of the values, and whether a list of x values comes before them.
_TYPES = {500: ("<f4", 0), 501: ("<c8", 0), 502: ("<f8", 0), 503: ("<f4", 1), 504: ("<c8", 1)}
_KNOWN_KEY = re.compile(
    r"(?:^|[\r\n])\s*(?:experiment|macroName|echoTime|nrScans|nrPnts|b1Freq\w*)\s*=", re.IGNORECASE
)


@dataclass(frozen=True)
class Parameters:
    """The `key = value` lines of a `.par` file. Keys are in lower case; the last repeat holds."""

    values: dict[str, str]
    name: str = "acqu.par"

    @classmethod
    def read(cls, path: Path) -> "Parameters":
        values = {}
        for line in read_lines(path):
            key, equals, value = line.partition("=")
            if equals:
                value = value.strip()
                bare = (
                    value[1:].split(value[0])[0] if value[:1] in ("'", '"') else value.split("#")[0]
                )
                values[key.strip().lower()] = bare.strip()
        return cls(values, path.name)

    def text(self, *keys: str) -> str:
        """The value of the first of these keys that has one."""
        return next(filter(None, (self.values.get(key.lower()) for key in keys)), "")

    def number(self, *keys: str) -> float | None:
        text = self.text(*keys)
        if not text:
            return None
        try:
            value = float(text.rstrip("df").replace(",", "."))
        except ValueError:
            value = math.nan
        if not abs(value) < 1e30:
            key = next(key for key in keys if self.text(key))
            raise InputError(f"{key} in {self.name} is '{text[:30]}'. Correct it to a number.")
        return value

    def positive(self, *keys: str) -> float:
        """A value that the measurement cannot do without."""
        value = self.number(*keys)
        if value is None or value <= 0:
            raise InputError(
                f"{self.name} has no {keys[0]} above 0. Add it, or give the axes with `axis_files`."
            )
        return value

    def count(self, *keys: str) -> int | None:
        value = self.number(*keys)
        check_count(value or 0, f"as {keys[0]} in {self.name}")
        return int(value) if value and value >= 1 else None


def is_parameter_file(path: Path) -> bool:
    return bool(_KNOWN_KEY.search(head(path, 8192)))


def read_binary(path: Path) -> tuple[Array | None, Array]:
    """The x values if there are any, and the values with a row for each y."""
    check_size(path)
    raw = path.read_bytes()
    if len(raw) < _HEADER.size or not raw.startswith(SIGNATURE):
        raise InputError(f"{path.name} has no header of Prospa data. Copy or save it again.")
    _, kind, *sizes = _HEADER.unpack_from(raw)
    if kind not in _TYPES or min(sizes) < 1:
        raise InputError(
            f"{path.name} has the data type {kind} and the sizes {sizes}, which Prospa does not "
            "write. Copy or save it again."
        )
    dtype, has_x = _TYPES[kind]
    start = _HEADER.size + 4 * sizes[0] * has_x
    needed = start + math.prod(sizes) * np.dtype(dtype).itemsize
    if needed != len(raw):
        raise InputError(
            f"The header of {path.name} claims {' × '.join(map(str, sizes))} values in {needed:,} "
            f"bytes, but the file has {len(raw):,}. It is truncated or damaged: copy it again."
        )
    check_count(math.prod(sizes), "values")
    values = np.frombuffer(raw, dtype, offset=start).reshape(-1, sizes[0])
    x = np.frombuffer(raw, "<f4", sizes[0] * has_x, _HEADER.size)
    if not (np.isfinite(values).all() and np.isfinite(x).all()):
        raise InputError(f"{path.name} holds NaN or infinite values. Copy or save it again.")
    return x.astype(float) if has_x else None, values.astype(np.result_type(values, float))
