import re
from pathlib import Path

from unspin.sdk import Hints, InputError, Measurement, Reader

from .._files import first_bytes, head

_TABLE = "as a text table of times and values"
# Each format's name, and the way round.
_VARIAN = ("a Varian or Agilent experiment", f"In VnmrJ, save the integrals of its array {_TABLE}.")
_JEOL = ("a JEOL Delta file", f"In Delta, save the integrals of its series {_TABLE}.")
_TWIX = (
    "raw data of a Siemens scanner (a TWIX file)",
    "Convert it with `siemens_to_ismrmrd -f FILE.dat -o FILE.h5`, and give that to `unspin mri`.",
)
_LAS = (
    "a LAS well log",
    "Its T2 bins are distributions already. If it holds echoes, save them as a table with a row "
    "for each depth, under a row of the echo times and the corner `depth (m)\\time (ms)`.",
)


class Unread(Reader):
    """Names the formats that unspin does not read: Varian, JEOL, Siemens raw data, LAS."""

    name = "unread"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        # Two would pass for tables. Beside the others, an export is to be preferred.
        found = _format(path)
        return 0.0 if found is None else 0.25 if found in (_LAS, _TWIX) else 0.15

    def read(self, path: Path, hints: Hints) -> Measurement:
        what, way_round = _format(path) or ("no format that it can name", "Leave out `reader`.")
        raise InputError(f"This is {what}, which unspin does not read. {way_round}")


def _format(path: Path) -> tuple[str, str] | None:
    start, suffix = first_bytes(path, 8), path.suffix.lower()
    folder = path.parent if path.name in ("fid", "procpar") else path
    if (folder / "procpar").is_file():
        return _VARIAN
    if start.startswith((b"JEOL.NMR", b"RMN.LOEJ")) or suffix == ".jdf":
        return _JEOL
    if suffix == ".dat" and not head(path) and _is_twix(path):
        return _TWIX
    return _LAS if re.search(r"^~V.*\s+(?:#.*\s+)*VERS\s*\.", head(path), re.I | re.M) else None


def _is_twix(path: Path) -> bool:
    """From VD on, it begins with 0 and the number of its measurements. Each has a text header."""
    start = first_bytes(path, 2**14)
    is_counted = start[:4] == bytes(4) and 0 < int.from_bytes(start[4:8], "little") <= 64
    return is_counted or b"Config\0" in start or b"<XProtocol>" in start or path.name[:5] == "meas_"
