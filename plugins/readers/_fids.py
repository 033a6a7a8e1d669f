"""Reduces each FID or echo of an experiment to one complex amplitude."""

import re

import numpy as np

from unspin.sdk import Array, InputError

from ._files import Remarks

# A bin is signal if it reaches this share of the tallest peak, and this many times the median.
_SHARE, _ABOVE_FLOOR = 0.02, 4.0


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
    """The integral of each row's spectrum over `ppm`, or else over all that stands out.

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
    height = np.linalg.norm(spectra / (np.abs(spectra).max() or 1), axis=0)
    threshold = max(_SHARE * height.max(), _ABOVE_FLOOR * np.median(height))
    inside = height >= min(threshold, 0.5 * height.max())
    where = ""
    if shifts is not None:
        where = f", between {shifts[inside].min():.4g} and {shifts[inside].max():.4g} ppm"
    remarks.warnings.append(
        f"Integrated all that stands out in the spectra{where}, any solvent included. Choose a "
        "peak with --set ppm=LOW:HIGH."
    )
    return spectra[:, inside].sum(axis=1)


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
