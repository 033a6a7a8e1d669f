import math
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Array, Diagnostic, Hints, InputError, Measurement, option, to_si

from ...models._trajectory import scale_of
from ._imaging import ScanReader, cartesian_axes, shot_axes
from ._mrd import Crop, Header, check_points, cut, is_hdf5, known_widths, opened, samples_of
from ._shots import gathered, guess_unit, has_trajectory, trajectory_of
from ._slices import Slices

# The standard's flags, counted from 1.
_NOISE, _CALIBRATION, _CALIBRATION_AND_IMAGING, _REVERSED = 19, 20, 21, 22
_NOT_IMAGING = (_NOISE, 23, 24, 26, 27, 28, 29, 30, 31)
_COUNTERS = ("repetition", "set", "phase", "contrast")
_BOTH_DIRECTIONS = Diagnostic(
    "both-directions",
    "One image has readouts in both directions, as in EPI. Any difference in their timing leaves a "
    "ghost half a field of view away, which is not corrected.",
)


class Ismrmrd(ScanReader):
    """ISMRMRD (MRD) raw data, Cartesian or with a trajectory. Averages are combined."""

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
        quiet, kind = everything[_flagged(head, _NOISE)], header.value("encoding/trajectory")
        if self.trajectory or has_trajectory(header, records):
            scan = self._along_trajectory(header, records, scans, quiet)
        elif kind in (None, "cartesian", "epi"):
            reference = everything[is_main & is_line & is_reference]
            scan = _cartesian(header, records, scans, reference, quiet)
        else:
            raise InputError(f"Its trajectory is {kind}, but it holds none. Give its `trajectory`.")
        arrays, metadata, times = dict(scan.arrays), dict(scan.metadata), header.echo_times
        if scans.any():
            if series == "contrast" and len(set(times)) == len(times) == scans.max() + 1:
                series, arrays["echo_times"] = "echo", times
            metadata["series_name"] = series
        others = int((is_line & ~is_main).sum())
        note = f"Left out {others} lines of other encodings than the first." if others else ""
        return scan.changed(arrays=arrays, metadata=metadata, note=note)

    def _along_trajectory(
        self, header: Header, records: Any, scans: Array, quiet: Any
    ) -> Measurement:
        head, slices = records["head"], Slices.of(records["head"])
        data, order = gathered(records, scans, slices.numbers)
        fov, pixels = header.fov("reconSpace"), header.matrix("reconSpace")
        count = 3 if header.matrix()[2] > 1 else 2
        if count == 3 and len(slices.numbers) > 1:
            raise InputError("It holds several 3D slabs. Export one at a time.")
        if count == 2:
            fov[2] = len(slices.numbers) * (slices.spacing or header.thickness)
        arrays = known_widths(fov) | {"pixels": pixels[:count]} | _placed(head, slices, 1.0)
        unit, notes = self.trajectory_unit, []
        if self.trajectory:
            k, unit = self.given_trajectory()
            k = k if k.shape[:2] == data.shape[2:4] or k.ndim < 2 else k.swapaxes(0, 1)
        else:
            k = trajectory_of(records, order, count)
            scale, name = (1.0, "") if unit else guess_unit(k, header)
            if not unit:
                k, unit = k * scale, "1/fov"
                notes.append(
                    f"Its trajectory fits the header's image in {name}, so it was read so."
                )
            if k.shape[-1] < count:
                # A stack of spokes or spirals counts its planes as a Cartesian scan does.
                planes = head["idx"]["kspace_encode_step_2"][order[0, 0]].astype(float)
                planes -= _centres(header)[1]
                planes *= fov[2] / header.fov()[2] if fov[2] else 1.0
                planes /= scale_of(unit, fov, pixels, 3)[2]
                k = np.dstack([k, np.broadcast_to(planes, k.shape[:2])])
        if (noise := _noise_scans(quiet, head[0], data.shape[1], 0, np.ones(3))) is not None:
            arrays["noise_scans"] = noise
        signal = data.squeeze(tuple(n for n in (0, 1, 4) if data.shape[n] == 1))
        return Measurement(
            signal,
            shot_axes(signal.shape[int(len(data) > 1) :], 2, data.shape[1] > 1),
            model="non-cartesian",
            arrays=arrays | {"trajectory": k},
            metadata={"trajectory_unit": unit} if unit else {},
            notes=tuple(notes),
            warnings=slices.warnings,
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


def _cartesian(header: Header, records: Any, scans: Array, lines: Any, quiet: Any) -> Measurement:
    """`lines` serve only for calibration, and `quiet` are noise scans."""
    head, matrix = records["head"], _Matrix(header, records["head"])
    total, count = matrix.filled(records, scans)
    crop = Crop(header, count > 0, matrix.encoded)
    notes, fov = list(crop.notes), header.fov() * crop.kept
    if matrix.encoded == 2:
        fov[2] = matrix.size[2] * (matrix.slices.spacing or header.thickness)
    arrays = known_widths(fov) | _placed(head, matrix.slices, crop.kept[0])
    if len(lines):
        summed, times = matrix.filled(lines, np.zeros(len(lines), int))
        # Lines of another sequence have another contrast, and cannot stand beside the image's.
        if header.value("encoding/parallelImaging/calibrationMode") not in ("separate", "external"):
            summed, times = np.where(times, summed, total[:1]), np.where(times, times, count[:1])
        arrays["reference"] = crop(summed[0] / np.maximum(times[0], 1))
        notes.append(f"Kept {len(lines)} calibration lines out of the image.")
    if (noise := _noise_scans(quiet, head[0], matrix.coils, matrix.size[0], crop.kept)) is not None:
        arrays["noise_scans"] = noise / math.sqrt(count.max())
    if count.max() > 1:
        notes.append(f"Averaged up to {count.max():.0f} readings of a line.")
    # Each scan's direction, or 0 if it has both.
    signs = [int(_signs(head)[scans == k].mean()) for k in range(len(total))]
    if min(signs) < 1:
        notes.append(f"Put {np.sum(_signs(head) < 0)} reversed readouts in order.")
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
        metadata={"readout_signs": signs} if min(signs) < 1 else {},
        notes=tuple(notes),
        warnings=(*matrix.slices.warnings, *([] if all(signs) else [_BOTH_DIRECTIONS])),
    )


def _placed(head: Any, slices: Slices, kept: float) -> dict[str, Array]:
    """The `orientation`, and the `dwell` of a readout that is cropped to the share `kept`."""
    dwell = to_si("us", "s") * float(head["sample_time_us"][0])
    arrays = {"dwell": np.array(dwell / kept)} if dwell > 0 else {}
    return arrays | ({} if slices.orientation is None else {"orientation": slices.orientation})


def _centres(header: Header) -> list[int]:
    limits = "encoding/encodingLimits/kspace_encoding_step_{}/center"
    return [int(header.value(limits.format(k), header.matrix()[k] // 2)) for k in (1, 2)]


class _Matrix:
    """The k-space that holds the imaging lines. It grows where an echo or a scan is one-sided."""

    def __init__(self, header: Header, head: Any) -> None:
        size = [int(header.value(f"encoding/encodedSpace/matrixSize/{axis}")) for axis in "xyz"]
        self._centres = _centres(header)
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
        starts, signs = _ends(head)[0] + size[0] // 2, _signs(head)
        for record, scan, start, sign, *line in zip(
            records, scans, starts, signs, y, z, strict=True
        ):
            samples = samples_of(record)[:, ::sign][:, max(-start, 0) : size[0] - start]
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
    ends = np.array([head["discard_pre"], head["discard_post"]])
    before, after = np.where(_signs(head) > 0, ends, ends[::-1])
    return before - centre, count - after - centre


def _signs(head: Any) -> Array:
    """−1 for a readout that is stored backwards. Its centre counts from the end of that order."""
    return np.where(_flagged(head, _REVERSED), -1, 1)


def _noise_scans(records: Any, imaging: Any, coils: int, length: int, kept: Array) -> Array | None:
    """As (coils, samples, readouts), on the scale of the image's samples.

    Only those of the image's `length` and dwell time can show the noise along its readout.
    """
    records = records[records["head"]["active_channels"] == coils]
    if not len(records):
        return None
    scans, dwell = [samples_of(record) for record in records], float(imaging["sample_time_us"])
    own = records["head"]["sample_time_us"].astype(float)
    if (own == dwell).all() and all(scan.shape[1] == length for scan in scans):
        lines = cut(np.stack(scans, -1), 1, round(length * kept[0]))
        return lines * math.sqrt(kept[1:].prod())
    # The variance of a sample is in proportion to its bandwidth.
    shares = np.where(own * dwell > 0, own / (dwell or 1.0), 1.0) * kept.prod()
    return np.hstack([scan * math.sqrt(s) for scan, s in zip(scans, shares, strict=True)])[:, None]
