"""From the FIDs of an experiment to real spectra that are aligned, phased and level.

Every row gets the same phase and the same linear correction of its baseline, so the integral of
a line keeps the time course that it had.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .._base.types import Array

# The window falls to exp(−this) at the end of the FID, which keeps cut-off signals from ringing.
_DAMPING = 3.0
# Rows are aligned if their pattern is this much like that of the reference.
_LIKENESS = 0.5
# The baseline follows nothing narrower than this share of the spectrum, or this many line widths.
_STIFF_SHARE, _STIFF_WIDTHS = 1 / 100, 4
# As shares of the tallest line: a bend that counts as flat, and a hump that counts as a line.
_FLAT, _BROAD = 2e-4, 0.01
_MEDIAN_OF_NORMAL = 0.6744897501960817


@dataclass(frozen=True, eq=False)
class Spectra:
    """A real spectrum for each step, on ascending `shifts` in ppm.

    The row `reference` shows every line, upright. `noise` is that of one of its points, `width`
    that of its tallest line in points, and `drift` the furthest that a row was moved, in ppm.
    `is_baseline` marks the points at which nothing but the tails of lines is left.
    """

    rows: Array
    shifts: Array
    reference: int
    noise: float
    width: float
    drift: float
    is_baseline: Array


def transform(fids: Array, shifts: Array, steps: Array) -> Spectra:
    """`shifts` are those of an unshifted FFT of `fids`, and `steps` the value of each row."""
    count, spacing = fids.shape[1], shifts[1] - shifts[0]
    fids = fids.astype(complex) * np.exp(-_DAMPING * np.arange(count) / count)
    fids[:, 0] /= 2  # Or the first point would lift the whole baseline.
    fids = fids if spacing > 0 else fids.conj()
    spacing = abs(spacing) / 2
    shifts = shifts[0] + spacing * np.arange(-count, count)

    def spectra_of(moved: Array) -> Array:
        ramps = np.exp(-1j * np.pi * np.outer(moved, np.arange(count)) / count)
        return np.fft.fftshift(np.fft.fft(fids * ramps, 2 * count), axes=1) / (2 * count)

    rows = spectra_of(np.zeros(len(fids)))
    # No line has yet relaxed to its null at the first step, unless the experiment starts from 0.
    first, last = np.argmin(steps), np.argmax(steps)
    sizes = np.linalg.norm(rows, axis=1)
    reference = int(first if sizes[first] > sizes[last] / 2 else last)
    height = np.abs(rows[reference])
    # The magnitude of a Lorentzian line is √3 times as wide as its real part.
    width = max(
        2.0, scipy.signal.peak_widths(_padded(height), [height.argmax() + 1])[0][0] / 3**0.5
    )
    moved = _drifts(rows, reference, width)
    rows = spectra_of(moved)
    rows = _phased(rows * np.exp(-1j * _phase(rows[reference], width)), reference, width)
    noise = _noise(rows[reference])
    baselines, free = _baselines(rows, reference, noise, width)
    rows, drift = rows - baselines, float(np.abs(moved).max() * spacing)
    is_baseline = free & (rows[reference] < _BROAD * rows[reference].max())
    return Spectra(rows, shifts, reference, noise, width, drift, is_baseline)


def _padded(values: Array) -> Array:
    return np.r_[0.0, values, 0.0]


def _sharp(rows: Array, width: float) -> Array:
    """The lines without their long tails, and without any baseline."""
    blurred = scipy.ndimage.gaussian_filter1d(rows, width / 4, mode="wrap")
    return blurred - scipy.ndimage.uniform_filter1d(blurred, int(3 * width) | 1, mode="wrap")


def _drifts(rows: Array, reference: int, width: float) -> Array:
    """How many points each row lies above the reference; one too weak to tell is interpolated."""
    patterns = np.abs(_sharp(rows, width))
    least = np.maximum(8 * np.median(patterns, axis=1), _FLAT * patterns.max())
    # Evened out, weak lines tell where the strongest is at its null.
    patterns = np.maximum(patterns - least[:, None], 0)
    patterns /= (
        np.maximum(scipy.ndimage.maximum_filter1d(patterns, int(6 * width) | 1), least.min())
        ** 0.75
    )
    count, lengths = rows.shape[1], np.linalg.norm(patterns, axis=1)
    transformed = np.fft.rfft(patterns)
    likeness = np.fft.irfft(transformed * transformed[reference].conj(), count)
    # A field drifts by little, and a line is not to be taken for its neighbour.
    reach = min(int(max(5 * width, count / 100)), count // 2 - 2)
    lags = np.arange(-reach, reach + 1)
    found = {reference: 0.0}
    for k, row in enumerate(likeness):
        lag = lags[np.argmax(row[lags])]
        below, top, above = row[[lag - 1, lag, lag + 1]]
        if top > _LIKENESS * lengths[k] * lengths[reference] and top > max(below, above):
            found[k] = lag + (above - below) / (2 * (2 * top - below - above))
    known = sorted(found)
    return np.interp(np.arange(len(rows)), known, [found[k] for k in known])


def _phase(spectrum: Array, width: float) -> Array:
    """The phase of each point, linear in its frequency, under which the lines stand upright."""
    sharp = _sharp(spectrum, width)
    height, position = np.abs(sharp), np.linspace(-0.5, 0.5, len(spectrum))
    # Around the top of a line the phase runs evenly to both sides. Weak lines count nearly as
    # much as strong ones, for it is they that show the slope.
    nearby = scipy.ndimage.maximum_filter1d(height, int(10 * width) | 1, mode="wrap")
    kept = (nearby > min(8 * np.median(height), height.max() / 2)) & (height > nearby / 2)
    votes = (sharp[kept] / nearby[kept]) * (height[kept] / nearby[kept]) ** 2 * nearby[kept] ** 0.25
    slopes = np.radians(np.arange(-360, 361))
    sums = np.array([votes @ np.exp(-1j * slope * position[kept]) for slope in slopes])
    # Lines close together, or a single one, say nothing of the slope.
    best = np.argmax(np.abs(sums) * (1 - 2e-3 * slopes**2))
    return np.angle(sums[best]) + slopes[best] * position


def _phased(rows: Array, reference: int, width: float) -> Array:
    """The real parts, after turning any row whose phase is clearly not that of the reference."""
    sharp = _sharp(rows, width)
    squares = (sharp * sharp[reference].conj()) ** 2
    turns = np.angle(squares.sum(axis=1)) / 2
    is_clear = np.abs(squares.sum(axis=1)) > 0.9 * np.abs(squares).sum(axis=1)
    turns *= is_clear & (np.abs(turns) > np.radians(5))
    return (rows * np.exp(-1j * turns)[:, None]).real


def _noise(spectrum: Array) -> float:
    """From points far enough apart for the window not to have joined them."""
    bends = spectrum[8:] - 2 * spectrum[4:-4] + spectrum[:-8]
    noise = np.median(np.abs(bends)) / _MEDIAN_OF_NORMAL / 6**0.5
    return float(max(noise, 1e-5 * np.abs(spectrum).max()))


def _baselines(rows: Array, reference: int, noise: float, width: float) -> tuple[Array, Array]:
    """Smooth curves through the points at which the reference has no line, and those points.

    They are Whittaker's (Eilers, "A perfect smoother"), drawn through means of neighbours.
    """
    count = rows.shape[1]
    stiff = min(max(_STIFF_SHARE * count, _STIFF_WIDTHS * width), count / 8)
    size = max(1, int(stiff / 8))
    starts = np.arange(0, count, size)
    bands = np.array([[1.0], [-4.0], [6.0]]) * np.ones(len(starts))
    bands[2, [0, -1]], bands[2, [1, -2]], bands[1, [1, -1]] = 1, 5, -2
    bands *= (stiff / size) ** 4

    def through(values: Array, free: Array) -> Array:
        weights = np.where(free, 1, 1e-6) / size
        system = bands + np.outer([0, 0, 1], np.add.reduceat(weights, starts))
        sums = np.add.reduceat(values * weights, starts, axis=1)
        coarse = scipy.linalg.solveh_banded(system, sums.T).T
        return np.array([np.interp(np.arange(count), starts + (size - 1) / 2, c) for c in coarse])

    # A line bends sharply. Its far tails do not, and so are taken from under its neighbours.
    own = rows[reference]
    bends = scipy.ndimage.maximum_filter1d(np.abs(_sharp(own, width)), int(2 * width) | 1)
    free = bends <= max(3 * np.quantile(bends, 0.25), _FLAT * bends.max())
    for _ in range(30):  # A broad line shows only by its height.
        broad = free & (own - through(own[None], free)[0] > max(4 * noise, _BROAD * own.max()))
        if not broad.any():
            break
        free &= ~scipy.ndimage.maximum_filter1d(broad, int(2 * width) | 1)
    return through(rows, free), free
