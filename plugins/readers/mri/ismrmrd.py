import math
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from unspin.sdk import Array, Hints, InputError, Measurement, import_extra, option

from ._imaging import ScanReader, cartesian_axes

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MOST_POINTS = 2**27
# The standard's flags, counted from 1.
_NOISE, _CALIBRATION, _CALIBRATION_AND_IMAGING, _REVERSED = 19, 20, 21, 22
_NOT_IMAGING = (_NOISE, 23, 24, 26, 27, 28, 29, 30, 31)


class Ismrmrd(ScanReader):
    """ISMRMRD (MRD) raw data with a Cartesian trajectory. Averages are combined."""

    name = "ismrmrd"

    scan: int | None = option(
        None, "which contrast, repetition, phase or set to read; unset, all as a series", minimum=0
    )

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        if not path.is_file():
            return 0.0
        with path.open("rb") as file:
            is_hdf5 = file.read(len(_SIGNATURE)) == _SIGNATURE
        return 0.6 * (is_hdf5 and (hints.imaging or path.suffix.lower() in (".h5", ".mrd")))

    def read_scan(self, path: Path) -> Measurement:
        h5py = import_extra("h5py", "formats")
        try:
            with h5py.File(path, "r") as file:
                groups = [g for g in file.values() if isinstance(g, h5py.Group) and "xml" in g]
                if not groups or "data" not in groups[0]:
                    raise InputError("It holds no ISMRMRD acquisitions. Export the raw data.")
                _check_points(max(groups[0]["data"].size * 64, path.stat().st_size // 8))
                header, records = groups[0]["xml"][0], groups[0]["data"][()]
            return self._assemble(ElementTree.fromstring(header), records)
        except InputError:
            raise
        except (OSError, ValueError, LookupError, TypeError, SyntaxError, RuntimeError) as error:
            raise InputError(
                f"This is no readable ISMRMRD file ({error}). Export it again."
            ) from None

    def _assemble(self, header: Any, records: Any) -> Measurement:
        def value(path: str, default: Any = None) -> Any:
            return header.findtext("/".join(f"{{*}}{part}" for part in path.split("/")), default)

        if (trajectory := value("encoding/trajectory", "cartesian")) != "cartesian":
            raise InputError(f"Its trajectory is {trajectory}. Only Cartesian scans are read.")
        size = [int(value(f"encoding/encodedSpace/matrixSize/{a}")) for a in "xyz"]
        fov = [1e-3 * float(value(f"encoding/encodedSpace/fieldOfView_mm/{a}", 0)) for a in "xyz"]
        head = records["head"]
        unused = _flagged(head, *_NOT_IMAGING) | (head["encoding_space_ref"] != 0)
        unused |= (
            _flagged(head, _CALIBRATION)
            & ~_flagged(head, _CALIBRATION_AND_IMAGING)
            & (value("encoding/parallelImaging/calibrationMode") not in (None, "embedded"))
        )
        records, scans = self._scans(records[~unused])
        head, index = records["head"], records["head"]["idx"]
        where = []
        for k in (1, 2):
            centre = value(f"encoding/encodingLimits/kspace_encoding_step_{k}/center", size[k] // 2)
            where.append(index[f"kspace_encode_step_{k}"].astype(int) - int(centre) + size[k] // 2)
        slices = np.unique(index["slice"], return_inverse=True)[1]
        is_3d = size[2] > 1
        if is_3d and slices.any():
            raise InputError("It holds several 3D slabs. Export one at a time.")
        if not is_3d:
            size[2], where[1] = slices.max() + 1, slices
            fov[2] = size[2] * (_slice_spacing(head["position"], slices) or fov[2])
        if any(at.min() < 0 or at.max() >= n for at, n in zip(where, size[1:], strict=True)):
            raise InputError("Its lines lie outside the encoded matrix. Check the file's header.")
        shape = (scans.max() + 1, int(head["active_channels"].max()), *size)
        _check_points(math.prod(map(int, shape)))
        total, count = np.zeros(shape, complex), np.zeros((shape[0], 1, *size))
        for record, scan, y, z in zip(records, scans, *where, strict=True):
            first, samples = _readout(record, size[0])
            total[scan, :, first : first + samples.shape[1], y, z] += samples
            count[scan, :, first : first + samples.shape[1], y, z] += 1
        # Dimensions of one scan, one coil or one slice are dropped.
        lone = tuple(k for k in (0, 1, 4) if shape[k] == 1)
        signal, variance = (a.squeeze(lone) / 1.0 for a in (total, np.maximum(count, 1)))
        arrays = {"dwell": np.array(1e-6 * float(head["sample_time_us"][0]))}
        arrays["fov"] = np.array(fov[: 3 if min(fov) > 0 else 2])
        return Measurement(
            signal / variance,
            cartesian_axes(signal.shape[int(shape[0] > 1) :], 3 if is_3d else 2, shape[1] > 1),
            variance=count.max() / variance if np.ptp(count[count > 0]) else None,
            model="cartesian",
            arrays={name: values for name, values in arrays.items() if values.min() > 0},
            notes=(f"Averaged up to {count.max():.0f} readings of a line.",) * int(count.max() > 1),
        )

    def _scans(self, records: Any) -> tuple[Any, Array]:
        """The records to read, and the number of the scan that each belongs to."""
        if not len(records):
            raise InputError("It holds no imaging acquisitions. Export the raw data.")
        index = records["head"]["idx"]
        keys = np.stack([index[name] for name in ("repetition", "set", "phase", "contrast")], 1)
        scans = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        if self.scan is None:
            return records, scans
        if self.scan > scans.max():
            raise InputError(f"It has no scan {self.scan}. Give 0 to {scans.max()}.")
        return records[scans == self.scan], scans[scans == self.scan] * 0


def _flagged(head: Any, *flags: int) -> Array:
    return head["flags"] & np.uint64(sum(1 << (flag - 1) for flag in flags)) != 0


def _readout(record: Any, size: int) -> tuple[int, Array]:
    """Where a readout begins in the matrix, and its samples for each coil."""
    head = record["head"]
    count = int(head["number_of_samples"])
    if _flagged(head, _REVERSED):
        raise InputError("It has reversed readouts, as in EPI. Only one direction is read.")
    samples = record["data"].view(np.complex64).reshape(int(head["active_channels"]), count)
    # Many writers leave the centre at 0 for a readout that is symmetric.
    origin = size // 2 - (int(head["center_sample"]) or count // 2)
    first = max(int(head["discard_pre"]), -origin)
    last = min(count - int(head["discard_post"]), size - origin)
    return origin + first, samples[:, first:last]


def _slice_spacing(positions: Array, slices: Array) -> float:
    ends = positions[slices.argmax()] - positions[slices.argmin()]
    return 1e-3 * float(np.linalg.norm(ends)) / max(slices.max(), 1)


def _check_points(count: int) -> None:
    if count > _MOST_POINTS:
        raise InputError(f"It holds more than {_MOST_POINTS:,} samples. Export a part of the scan.")
