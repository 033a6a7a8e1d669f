"""Reduces each FID or echo of an experiment to one complex amplitude."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from unspin.sdk import Array, Diagnostic, InputError

from .._files import Remarks

# A peak ends where it falls to this share of the tallest, or to this much above the noise floor.
_SHARE, _ABOVE_FLOOR = 0.15, 0.3
PPM_HELP = "LOW:HIGH, the part of each spectrum to integrate; several with commas between"


def parse_range(text: str, name: str, example: str) -> tuple[float, float]:
    """The ends of `LOW:HIGH`, in either order."""
    try:
        low, high = sorted(
            float(end) for end in re.split(r"\.\.|[:,]|(?<=\d)-", text.strip("[]()"))
        )
    except ValueError:
        low = high = np.nan
    if not np.isfinite([low, high]).all():
        raise InputError(f"Cannot read {name}={text}. Write it like `{name}={example}`.")
    return low, high


@dataclass(frozen=True)
class Scale:
    """A spectrum's `centre` in ppm, its `width` in Hz, and the `frequency` in Hz of 0 ppm.

    The width is negative where the frequencies of the FID run against the chemical shift.
    """

    centre: float
    width: float
    frequency: float

    def shifts(self, count: int) -> Array:
        """The chemical shift of each bin of an unshifted FFT."""
        return self.centre + np.fft.fftfreq(count) * self.width / self.frequency * 1e6


def fid_fields(fids: Array, scale: Scale | None) -> dict[str, Any]:
    """What a measurement carries so that `--by` can divide it into lines."""
    if scale is None:
        return {"arrays": {}, "metadata": {}}
    with np.errstate(over="ignore"):
        arrays = {"fids": fids.astype(np.complex64), "shifts": scale.shifts(fids.shape[1])}
    return {"arrays": arrays, "metadata": {"frequency": scale.frequency}}


def integrate_spectra(
    fids: Array, scale: Scale | None, ppm: str | None, remarks: Remarks
) -> tuple[Array, dict[str, Any]]:
    """The integral of each row's spectrum over `ppm`, or else over the strongest peak.

    With it come the `arrays` and `metadata` of the measurement.
    """
    fields, fids = fid_fields(fids, scale), fids.astype(complex)
    shifts = fields["arrays"].get("shifts")
    fids[:, 0] /= 2  # Or the first point would lift the whole baseline.
    spectra = np.fft.fft(fids, axis=1) / fids.shape[1]
    if ppm:
        if shifts is None:
            raise InputError("Its parameters give no scale in ppm. Leave out `ppm=…`.")
        parts = re.split(r"[,;]", ppm) if ppm.count(":") > 1 else [ppm]
        ranges = [parse_range(part.strip(), "ppm", "7.7:8.6") for part in parts]
        fields["arrays"]["ranges"] = np.array(ranges)
        inside = np.any([_within(shifts, low, high) for low, high in ranges], axis=0)
        listed = " and ".join(f"{low:g} to {high:g}" for low, high in ranges)
        said, is_sure = f"Integrated each spectrum from {listed} ppm.", True
    else:
        inside, share = _strongest_peak(spectra)
        where, is_sure = "", share > 0.95
        if shifts is not None:
            where = f", from {shifts[inside].min():.4g} to {shifts[inside].max():.4g} ppm"
        said = (
            f"Integrated the strongest peak{where}; it has {share:.0%} of what stands out in the "
            "spectra. Choose another range with `ppm=LOW:HIGH`, or get a value for each line "
            "with `by=peak` in a fit."
        )
    if is_sure:
        remarks.notes.append(said)
    else:
        said = Diagnostic("strongest-peak", said, "notice", assumption=True)
        remarks.warnings.append(said)
    fields["metadata"]["integration"] = [said]
    return spectra[:, inside].sum(axis=1), fields


def _within(shifts: Array, low: float, high: float) -> Array:
    inside = (low <= shifts) & (shifts <= high)
    if not inside.any():
        raise InputError(
            f"No point of the spectrum lies in {low:g} to {high:g} ppm; it spans "
            f"{shifts.min():.4g} to {shifts.max():.4g}. Give `ppm=LOW:HIGH` within that."
        )
    return inside


def _strongest_peak(spectra: Array) -> tuple[Array, float]:
    """The bins of the peak with the largest area, and its share of the area of all peaks."""
    bins = np.fft.fftshift(np.arange(spectra.shape[1]))
    height = np.linalg.norm(spectra / (np.abs(spectra).max() or 1), axis=0)[bins]
    width = len(bins) // 256 | 1
    height = np.convolve(height, np.ones(width), "same")
    floor = np.median(height)
    tallest = height.max() - floor
    excess = height - floor - min(max(_SHARE * tallest, _ABOVE_FLOOR * floor), tallest / 2)
    run = np.cumsum(excess < 0)
    areas = np.bincount(run, np.maximum(excess, 0))
    if not areas.any():
        return bins, 1.0
    return bins[(run == np.argmax(areas)) & (excess >= 0)], float(areas.max() / areas.sum())


def integrate_windows(windows: Array, points: str | None, remarks: Remarks) -> Array:
    """The mean over the samples of each echo or FID, which lie along the last dimension."""
    count = windows.shape[-1]
    if points:
        low, high = parse_range(points, "points", "2:5")
        if not 1 <= low <= high <= count or low % 1 or high % 1:
            raise InputError(f"A window has the samples 1 to {count}. Give `points=…` within.")
        first, last = int(low), int(high)
    else:
        # The samples that keep in step with the strongest: an FID soon decays or turns away.
        rows = windows.reshape(-1, count) / (np.abs(windows).max() or 1)
        peak = int(np.argmax(np.linalg.norm(rows, axis=0)))
        along = (rows[:, peak].conj() @ rows).real
        weak = np.flatnonzero(along < 0.5 * along[peak])
        first = int(weak[weak < peak].max(initial=-1)) + 2
        last = int(weak[weak > peak].min(initial=count))
    if count > 1:
        choose = "" if points else " Choose others with `points=FIRST:LAST`."
        remarks.notes.append(
            f"Averaged samples {first} to {last} of {count} in each window.{choose}"
        )
    return windows[..., first - 1 : last].mean(axis=-1)
