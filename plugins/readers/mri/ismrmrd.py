import math
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Array, Hints, InputError, Measurement, option, to_si

from ._imaging import ScanReader, cartesian_axes
from ._mrd import Crop, Header, check_points, cut, is_hdf5, known_widths, opened
from ._slices import Slices

# The standard's flags, counted from 1.
_NOISE, _CALIBRATION, _CALIBRATION_AND_IMAGING, _REVERSED = 19, 20, 21, 22
_NOT_IMAGING = (_NOISE, 23, 24, 26, 27, 28, 29, 30, 31)
_COUNTERS = ("repetition", "set", "phase", "contrast")


class Ismrmrd(ScanReader):
    """ISMRMRD (MRD) raw data with a Cartesian trajectory. Averages are combined."""

    name = "ismrmrd"

    scan: int | None = option(
        None, "which contrast, repetition, phase or set to read; unset, all as a series", minimum=0
    )
    variable: str | None = option(None, "the data set's name, in a file of several")

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return 0.6 * (is_hdf5(path) and (hints.imaging or path.suffix.lower() in (".h5", ".mrd")))

    def read_scan(self, path: Path) -> Measurement:
        with opened(path, "ISMRMRD") as file:
            group = self._data_set(file)
            check_points(max(group["data"].size * 64, path.stat().st_size // 8))
            return self._assemble(Header(group["xml"][0]), group["data"][()])

    def _data_set(self, file: Any) -> Any:
        names = [k for k, g in file.items() if hasattr(g, "keys") and {"xml", "data"} <= set(g)]
        if not names:
            raise InputError("It holds no ISMRMRD acquisitions. Export the raw data.")
        if self.variable is None and len(names) == 1:
            return file[names[0]]
        if self.variable not in names:
            cause = f"no data set '{self.variable}'" if self.variable else "several data sets"
            raise InputError(
                f"It holds {cause}. Name one with `reader.variable`: {', '.join(names)}."
            )
        return file[self.variable]

    def _assemble(self, header: Header, everything: Any) -> Measurement:
        head = everything["head"]
        is_main, is_line = head["encoding_space_ref"] == 0, ~_flagged(head, *_NOT_IMAGING)
        is_reference = _flagged(head, _CALIBRATION) & ~_flagged(head, _CALIBRATION_AND_IMAGING)
        records, scans, series = self._scans(everything[is_main & is_line & ~is_reference])
        matrix = _Matrix(header, records["head"])
        total, count = matrix.filled(records, scans)
        crop = Crop(header, count > 0, matrix.encoded)
        notes, fov = list(crop.notes), header.fov() * crop.kept
        if matrix.encoded == 2:
            fov[2] = matrix.size[2] * (matrix.slices.spacing or fov[2])
        arrays = known_widths(fov)
        if (dwell := to_si("us", "s") * float(records["head"]["sample_time_us"][0])) > 0:
            arrays["dwell"] = np.array(dwell / crop.kept[0])
        if matrix.slices.orientation is not None:
            arrays["orientation"] = matrix.slices.orientation
        if (is_main & is_line & is_reference).any():
            lines = everything[is_main & is_line & is_reference]
            summed, times = matrix.filled(lines, np.zeros(len(lines), int))
            # Lines of another sequence have another contrast, and cannot stand beside the image's.
            if header.value("encoding/parallelImaging/calibrationMode") not in (
                "separate",
                "external",
            ):
                summed, times = (
                    np.where(times, summed, total[:1]),
                    np.where(times, times, count[:1]),
                )
            arrays["reference"] = crop(summed[0] / np.maximum(times[0], 1))
            notes.append(f"Kept {len(lines)} calibration lines out of the image.")
        if _flagged(head, _NOISE).any():
            noise = _noise_scans(
                everything[_flagged(head, _NOISE)], records["head"][0], matrix, crop
            )
            arrays |= {} if noise is None else {"noise_scans": noise / math.sqrt(count.max())}
        if others := int((is_line & ~is_main).sum()):
            notes.append(f"Left out {others} lines of other encodings than the first.")
        if count.max() > 1:
            notes.append(f"Averaged up to {count.max():.0f} readings of a line.")
        # Dimensions of one scan, one coil or one slice are dropped.
        lone = tuple(k for k in (0, 1, 4) if total.shape[k] == 1)
        signal = crop(total / np.maximum(count, 1)).squeeze(lone)
        variance = (count.max() / np.maximum(crop.nearest(count), 1)).squeeze(lone)
        return Measurement(
            signal,
            cartesian_axes(signal.shape[int(len(total) > 1) :], matrix.encoded, matrix.coils > 1),
            variance=variance if np.ptp(count[count > 0]) else None,
            model="cartesian",
            arrays=arrays,
            metadata={"series_name": series} if len(total) > 1 else {},
            notes=tuple(notes),
            warnings=matrix.slices.warnings,
        )

    def _scans(self, records: Any) -> tuple[Any, Array, str]:
        """The records to read, the number of the scan that each belongs to, and what differs."""
        if not len(records):
            raise InputError("It holds no imaging acquisitions. Export the raw data.")
        keys = np.stack([records["head"]["idx"][name] for name in _COUNTERS], 1)
        scans = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        varying = [name for name, column in zip(_COUNTERS, keys.T, strict=True) if np.ptp(column)]
        series = varying[0] if len(varying) == 1 else "scan"
        if self.scan is None:
            return records, scans, series
        if self.scan > scans.max():
            raise InputError(f"It has no scan {self.scan}. Give 0 to {scans.max()}.")
        return records[scans == self.scan], scans[scans == self.scan] * 0, series


class _Matrix:
    """The k-space that holds the imaging lines. It grows where an echo or a scan is one-sided."""

    def __init__(self, header: Header, head: Any) -> None:
        size = [int(header.value(f"encoding/encodedSpace/matrixSize/{axis}")) for axis in "xyz"]
        limits = "encoding/encodingLimits/kspace_encoding_step_{}/center"
        self._centres = [int(header.value(limits.format(k), size[k] // 2)) for k in (1, 2)]
        self.encoded, self.slices = 3 if size[2] > 1 else 2, Slices.of(head)
        self.coils = int(head["active_channels"].max())
        if self.encoded == 3 and len(self.slices.numbers) > 1:
            raise InputError("It holds several 3D slabs. Export one at a time.")
        first, last = _ends(head)
        # A centre that is stated one sample early costs that sample, and no more.
        if first.min() < -(size[0] // 2) or last.max() > (size[0] + 1) // 2 + 1:
            size[0] = 2 * int(max(-first.min(), last.max(), size[0] // 2))
        for k, offsets in enumerate(self._offsets(head)[: self.encoded - 1], 1):
            if offsets.max() + self._centres[k - 1] >= max(size[k], 2 * self._centres[k - 1]):
                raise _outside()
            if offsets.min() < -(size[k] // 2) or offsets.max() >= (size[k] + 1) // 2:
                size[k] = 2 * int(max(-offsets.min(), offsets.max() + 1))
        self.size = size if self.encoded == 3 else [*size[:2], len(self.slices.numbers)]

    def _offsets(self, head: Any) -> list[Array]:
        steps = (head["idx"][f"kspace_encode_step_{k}"].astype(int) for k in (1, 2))
        return [step - centre for step, centre in zip(steps, self._centres, strict=True)]

    def filled(self, records: Any, scans: Array) -> tuple[Array, Array]:
        """The sum of the readings of each sample, and their number, as (scans, coils, x, y, z)."""
        head, size = records["head"], self.size
        if _flagged(head, _REVERSED).any():
            raise InputError("It has reversed readouts, as in EPI. Only one direction is read.")
        if (head["active_channels"] != self.coils).any():
            raise InputError("Its lines come from different sets of coils. Export one scan.")
        y, z = (at + n // 2 for at, n in zip(self._offsets(head), size[1:], strict=True))
        if self.encoded == 2:
            ranks = {number: k for k, number in enumerate(self.slices.numbers)}
            z = np.array([ranks.get(number, -1) for number in head["idx"]["slice"]])
        if min(y.min(), z.min()) < 0 or y.max() >= size[1] or z.max() >= size[2]:
            raise _outside()
        shape = (int(scans.max()) + 1, self.coils, *size)
        check_points(math.prod(shape))
        total, count = np.zeros(shape, complex), np.zeros((shape[0], 1, *size))
        for record, scan, first, *line in zip(records, scans, _ends(head)[0], y, z, strict=True):
            start = first + size[0] // 2
            samples = _samples(record)[:, max(-start, 0) : size[0] - start]
            run = slice(max(start, 0), max(start, 0) + samples.shape[1])
            total[scan, :, run, *line] += samples
            count[scan, :, run, *line] += 1
        return total, count


def _outside() -> InputError:
    return InputError("Its lines lie outside the encoded matrix. Check the file's header.")


def _flagged(head: Any, *flags: int) -> Array:
    return head["flags"] & np.uint64(sum(1 << (flag - 1) for flag in flags)) != 0


def _ends(head: Any) -> tuple[Array, Array]:
    """Where the samples of each readout begin and end, counted from the centre of k-space."""
    count, centre = (head[name].astype(int) for name in ("number_of_samples", "center_sample"))
    # Many writers leave the centre at 0 for a readout that is symmetric.
    centre = np.where(centre, centre, count // 2)
    return head["discard_pre"] - centre, count - head["discard_post"] - centre


def _samples(record: Any) -> Array:
    """A row for each coil, without the samples that are to be discarded."""
    head = record["head"]
    count = int(head["number_of_samples"])
    samples = record["data"].view(np.complex64).reshape(int(head["active_channels"]), count)
    return samples[:, int(head["discard_pre"]) : count - int(head["discard_post"])]


def _noise_scans(records: Any, imaging: Any, matrix: _Matrix, crop: Crop) -> Array | None:
    """As (coils, samples, readouts), on the scale of the image's samples.

    Only those that were sampled as the image was can show the noise along its readout.
    """
    records = records[records["head"]["active_channels"] == matrix.coils]
    if not len(records):
        return None
    scans, dwell = [_samples(record) for record in records], float(imaging["sample_time_us"])
    own, length = records["head"]["sample_time_us"].astype(float), matrix.size[0]
    if (own == dwell).all() and all(scan.shape[1] == length for scan in scans):
        lines = cut(np.stack(scans, -1), 1, round(length * crop.kept[0]))
        return lines * math.sqrt(crop.kept[1:].prod())
    # The variance of a sample is in proportion to its bandwidth.
    shares = np.where(own * dwell > 0, own / (dwell or 1.0), 1.0) * crop.kept.prod()
    return np.hstack([scan * math.sqrt(s) for scan, s in zip(scans, shares, strict=True)])[:, None]
