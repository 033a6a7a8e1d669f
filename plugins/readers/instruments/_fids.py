"""Reduces each FID or echo of an experiment to one complex amplitude."""

import re

import numpy as np

from unspin.sdk import Array, InputError

from .._files import Remarks

# A peak ends where it falls to this share of the tallest, or to this much above the noise floor.
_SHARE, _ABOVE_FLOOR = 0.15, 0.3


def parse_range(text: str, name: str, example: str) -> tuple[float, float]:
    """The ends of `LOW:HIGH`, in either order."""
    try:
        low, high = sorted(
            float(end) for end in re.split(r"\.\.|[:,]|(?<=\d)-", text.strip("[]()"))
        )
    except ValueError:
        low = high = np.nan
    if not np.isfinite([low, high]).all():
        raise InputError(f"Cannot read {name}={text}. Write it like --set {name}={example}.")
    return low, high


def integrate_spectra(
    fids: Array, shifts: Array | None, ppm: str | None, remarks: Remarks
) -> Array:
    """The integral of each row's spectrum over `ppm`, or else over the strongest peak.

    `shifts` holds the chemical shift of each bin of an unshifted FFT.
    """
    fids = fids.astype(complex)
    fids[:, 0] /= 2  # Or the first point would lift the whole baseline.
    spectra = np.fft.fft(fids, axis=1) / fids.shape[1]
    if ppm:
        low, high = parse_range(ppm, "ppm", "7.7:8.6")
        if shifts is None:
            raise InputError("Its parameters give no scale in ppm. Leave out --set ppm.")
        inside = (low <= shifts) & (shifts <= high)
        if not inside.any():
            raise InputError(
                f"No point of the spectrum lies in {low:g} to {high:g} ppm; it spans "
                f"{shifts.min():.4g} to {shifts.max():.4g}. Give --set ppm=LOW:HIGH within that."
            )
        remarks.notes.append(f"Integrated each spectrum from {low:g} to {high:g} ppm.")
        return spectra[:, inside].sum(axis=1)
    peak, share = _strongest_peak(spectra)
    where = ""
    if shifts is not None:
        where = f", from {shifts[peak].min():.4g} to {shifts[peak].max():.4g} ppm"
    (remarks.notes if share > 0.95 else remarks.warnings).append(
        f"Integrated the strongest peak{where}; it has {share:.0%} of what stands out in the "
        "spectra. Choose another range with --set ppm=LOW:HIGH."
    )
    return spectra[:, peak].sum(axis=1)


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
            raise InputError(f"A window has the samples 1 to {count}. Give --set points within.")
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
        choose = "" if points else " Choose others with --set points=FIRST:LAST."
        remarks.notes.append(
            f"Averaged samples {first} to {last} of {count} in each window.{choose}"
        )
    return windows[..., first - 1 : last].mean(axis=-1)
