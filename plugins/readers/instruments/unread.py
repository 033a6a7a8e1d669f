import re
from pathlib import Path

from unspin.sdk import Hints, InputError, Measurement, Reader

from .._files import first_bytes, head

_TABLE = "as a text table of times and values"
# Each format's name, and the way round.
_VARIAN = ("a Varian or Agilent experiment", f"In VnmrJ, save the integrals of its array {_TABLE}.")
_JEOL = ("a JEOL Delta file", f"In Delta, save the integrals of its series {_TABLE}.")
_RIDAT = ("a RiDat file of a Maran or MQC", f"In RINMR or WinDXP, export it {_TABLE}.")
_DICOM = ("DICOM", "Convert the series with `dcm2niix -o FOLDER`, and give that to `unspin batch`.")
_LAS = (
    "a LAS well log",
    "Its T2 bins are distributions already. If it holds echoes, save them as a table with a row "
    "for each depth, under a row of the echo times and the corner `depth (m)\\time (ms)`.",
)
_RIDAT_MAGIC = (190955).to_bytes(4, "little")


class Unread(Reader):
    """Names the formats that unspin knows but does not read: Varian, JEOL, RiDat, DICOM, LAS."""

    name = "unread"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        # Only a LAS file would pass for a table. Beside the others, an export is to be preferred.
        found = _format(path)
        return 0.0 if found is None else 0.25 if found is _LAS else 0.15

    def read(self, path: Path, hints: Hints) -> Measurement:
        what, way_round = _format(path) or ("no format that it can name", "Leave out `reader`.")
        raise InputError(f"This is {what}, which unspin does not read. {way_round}")


def _format(path: Path) -> tuple[str, str] | None:
    start, suffix = first_bytes(path, 132), path.suffix.lower()
    folder = path.parent if path.name in ("fid", "procpar") else path
    if (folder / "procpar").is_file():
        return _VARIAN
    if start.startswith((b"JEOL.NMR", b"RMN.LOEJ")) or suffix == ".jdf":
        return _JEOL
    if start.startswith(_RIDAT_MAGIC) or suffix == ".ridat":
        return _RIDAT
    if start[128:] == b"DICM" or suffix in (".dcm", ".ima"):
        return _DICOM
    return _LAS if re.search(r"^~V.*\s+(?:#.*\s+)*VERS\s*\.", head(path), re.I | re.M) else None
