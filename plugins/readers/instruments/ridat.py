import struct
from pathlib import Path

import numpy as np

from unspin.sdk import Hints, InputError, Measurement

from .._axes import DecayReader, Ticks
from .._files import SIGNED, Remarks, check_size, first_bytes
from .._trend import check_is_decay

_MAGIC = (190955).to_bytes(4, "little")
_HEADER = struct.Struct("<4x5i")
_RECORD = np.dtype([("signal", "<c8"), ("time", "<f8")])


class RiDat(DecayReader):
    """RiDat file of a Maran or MQC (Resonance Instruments, Oxford Instruments): one curve."""

    name = "ridat"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        is_named = path.suffix.lower() == ".ridat" and path.is_file()
        return SIGNED if is_named or first_bytes(path, 4) == _MAGIC else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        check_size(path)
        raw, remarks = path.read_bytes(), Remarks()
        kind, *sections = _HEADER.unpack(raw[: _HEADER.size].ljust(_HEADER.size, b"\0"))
        start = sum(sections)
        is_whole = min(sections) >= 0 and _HEADER.size <= start < len(raw)
        if raw.startswith(_MAGIC) and kind:
            raise InputError("It holds an image, and no decay. Give a T1 or T2 experiment.")
        if not (raw.startswith(_MAGIC) and is_whole) or (len(raw) - start) % _RECORD.itemsize:
            raise InputError(
                "It does not have the sizes that the header of a RiDat file gives. Copy it again, "
                "or in RINMR or WinDXP export it as a text table of times and values."
            )
        records = np.frombuffer(raw, _RECORD, offset=start)
        ticks = self.given_ticks(hints, remarks) or [Ticks(records["time"], "time", 1e-6)]
        metadata = {"instrument": "Maran or MQC"}
        read = self.measurement(records["signal"], ticks, hints, remarks, metadata=metadata)
        check_is_decay(read.signal, read.axes[-1].values)
        return read
