"""Checks the framing of a MAT-file: SciPy's parser can crash the process on a damaged one."""

import math
import struct
import zlib

from unspin.sdk import InputError

from .._files import MAX_BINARY_BYTES, check_count

_HEADER_BYTES, _DEEPEST = 128, 20
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCTURE, _CHARACTERS, _SPARSE, _LAST_NUMERIC, _LAST_CLASS = 1, 2, 4, 5, 15, 17
_IS_COMPLEX = 0x800


def check_elements(raw: bytes) -> None:
    """Refuse a file of level 5 unless each element has a known type and lies within its parent."""
    order = {b"IM": "<", b"MI": ">"}.get(raw[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None or 0 in raw[:4]:
        raise InputError("This is no MAT-file of version 5 or later. Save it with `save -v7`.")
    elements = _elements(memoryview(raw)[_HEADER_BYTES:], order)
    sizes = [_unpacked_size(kind, body, order) for kind, body in elements]
    check_count(sum(sizes), "bytes when unpacked", MAX_BINARY_BYTES)
    values = 0
    for (kind, body), size in zip(elements, sizes, strict=True):
        inner = [(kind, body)]
        if kind == _COMPRESSED:
            inner = _elements(memoryview(zlib.decompressobj().decompress(body, size + 8)), order)
        _require(len(inner) == 1 and inner[0][0] == _MATRIX)
        values += _check_matrix(inner[0][1], order, 0)
        # MATLAB packs whole numbers into as little as a byte each, and they are read as doubles.
        check_count(values, "values", MAX_BINARY_BYTES // 8)


def _unpacked_size(kind: int, body: memoryview, order: str) -> int:
    """As the tag at the start of a compressed element states it."""
    if kind != _COMPRESSED:
        return len(body)
    tag = zlib.decompressobj().decompress(body[:4096], 8)
    _require(len(tag) == 8)
    return 8 + int(struct.unpack(f"{order}II", tag)[1])


def _elements(block: memoryview, order: str) -> list[tuple[int, memoryview]]:
    found, at = [], 0
    while at < len(block):
        _require(at + 8 <= len(block))
        kind, size = struct.unpack_from(f"{order}II", block, at)
        if kind >> 16:  # A short element shares eight bytes with its tag.
            kind, size, start, at = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            _require(size <= 4)
        else:
            start, at = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        _require(kind in (*_PLAIN_TYPES, _MATRIX, _COMPRESSED) and start + size <= len(block))
        found.append((kind, block[start : start + size]))
    return found


def _check_matrix(body: memoryview, order: str, depth: int) -> int:
    """Return the number of values in it."""
    if not len(body):
        return 0
    parts = _elements(body, order)
    _require(depth < _DEEPEST and len(parts) >= 3 and len(parts[0][1]) == 8)
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0]
    kind, nested = flags & 0xFF, [part for part_kind, part in parts if part_kind == _MATRIX]
    _require(1 <= kind <= _LAST_CLASS and all(k != _COMPRESSED for k, _ in parts))
    count = 0
    if kind <= _LAST_NUMERIC:
        sizes = struct.unpack_from(f"{order}{len(parts[1][1]) // 4}i", parts[1][1])
        count = math.prod(sizes)
        _require(len(sizes) >= 2 and min(sizes) >= 0 and (kind == _SPARSE or count <= len(body)))
        if kind >= _CHARACTERS:
            expected = (6 if kind == _SPARSE else 4) + bool(flags & _IS_COMPLEX)
            _require(not nested and len(parts) == expected)
        elif kind == _CELL:
            _require(len(nested) == count == len(parts) - 3)
        elif kind == _STRUCTURE:
            _require(len(nested) == len(parts) - 5)
    return count * (kind != _SPARSE) + sum(_check_matrix(p, order, depth + 1) for p in nested)


def _require(holds: bool) -> None:
    if not holds:
        raise InputError(
            "Its variables do not have the types and sizes that their headers claim. It is "
            "truncated or damaged: copy or save it again."
        )
