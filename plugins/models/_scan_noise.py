"""The noise of an MRI scan, from noise scans and from the parts of it that hold no signal."""

import dataclasses
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from unspin.sdk import Array, InputError

from ._espirit import redundancy_noise
from ._kspace import KSpace

_FEWEST, _MOST_PLANES, _MOST_SAMPLES = 16, 8, 2**21
# No scan on a trajectory is modelled more closely than this share of its RMS, whatever its noise.
_CLEANEST = 1e-3
# A mean of this many powers is steady enough to tell a level by.
_STEADY = 100
# Noise scans give the variance at each position once they hold this many readouts.
_ENOUGH_READOUTS = 32
# A difference from white noise is believed when it is this many standard errors.
_EVIDENT = 3.5
# No mix of coils is taken to be quieter than this, relative to its parts.
_LEAST_MIX = 0.05
# A row is mostly noise if its power is at most this many times that of its outer lines. In other
# rows, it takes this many unbroken lines to tell the noise from the edges, and even then it cannot
# be done where the signal has this many times the power.
_FLAT, _ENOUGH_LINES, _BRIGHT = 3, 48, 50


@dataclass(frozen=True)
class ScanNoise:
    """`level` is the standard deviation of a real part, in a typical coil at a typical position.

    `coils` is the covariance between coils and `positions` the variance along the readout, both
    relative to that, and None where the noise is as good as white.
    """

    level: float | None
    coils: Array | None = None
    positions: Array | None = None


class _Quiet(NamedTuple):
    """The noise power in the image's `rows`, and the `counts` of independent values behind each.

    `samples` has a row of background for each coil, over the level there. A share of its values is
    `independent`.
    """

    rows: Array
    counts: Array
    samples: Array
    independent: float


def scan_noise(kspace: KSpace, scans: Array | None, white: bool, is_on_grid: bool) -> ScanNoise:
    """`scans` are readouts without signal, in the shape (coils, samples, readouts)."""
    count, readout = len(kspace.values), kspace.readout if is_on_grid else None
    if scans is not None and (
        scans.ndim != 3 or len(scans) != count or not np.isfinite(scans).all()
    ):
        raise InputError(
            f"The noise scans have shape {scans.shape}. Give finite values in the shape "
            f"({count} coils, samples, readouts)."
        )
    coils = positions = None
    if scans is not None and not white:
        coils = _between_coils(scans.reshape(count, -1), 1.0)
        if scans.shape[2] >= _ENOUGH_READOUTS and readout == slice(0, scans.shape[1]):
            power = np.abs(scipy.fft.ifft(_unmixed(scans, coils), axis=1)) ** 2
            positions = _along_readout(
                power.mean(axis=(0, 2)), np.full(scans.shape[1], power[:, 0].size)
            )
    values = _unmixed(kspace.evened, coils)
    level = None
    quiet = _quiet_part(values, kspace.sampled, readout) if is_on_grid else _quiet_band(values)
    if quiet is not None:
        rows, counts, samples, independent = quiet
        if readout is not None and not white:
            positions = _along_readout(rows, counts) if positions is None else positions
        if (readout is not None or not is_on_grid) and not white and scans is None:
            coils = _between_coils(samples, independent)
        variance = np.average(rows / (1.0 if positions is None else positions), weights=counts)
        spread = coils.diagonal().real.mean() if coils is not None and scans is None else 1.0
        level = math.sqrt(variance / spread / 2)
    # Gaps fold the signal over the quiet parts, so every estimate is too high if it is wrong.
    levels = [level]
    if scans is not None and (level is None or not kspace.sampled.all() or not is_on_grid):
        levels.append(math.sqrt(np.mean(np.abs(_unmixed(scans, coils)) ** 2) / 2))
    elif count > 1 and readout is None and is_on_grid:
        levels.append(redundancy_noise(dataclasses.replace(kspace, values=values, variance=None)))
    positions = None if positions is None else scipy.fft.fftshift(positions)
    return ScanNoise(min(filter(None, levels), default=None), coils, positions)


def _quiet_part(values: Array, sampled: Array, readout: slice | None) -> _Quiet | None:
    """The outer lines of k-space show only the object's edges, and the noise is the level between.

    Rows are taken apart, since filters and interference colour the noise along the readout.
    """
    values = values.reshape(*values.shape[:3], -1)[:, readout or slice(None)]
    sampled = sampled.reshape(*sampled.shape[:2], -1)[readout or slice(None)]
    if min(sampled.shape[:2]) < _FEWEST or not (scale := np.abs(values).max()):
        return None
    taken = sampled.sum(axis=(0, 2)) > 0
    count, lines = len(taken), _unbroken_lines(taken)
    filled = sampled[:, lines].mean(axis=(0, 1))
    planes = np.flatnonzero(filled > 0.25 * filled.max())
    planes = planes[:: math.ceil(len(planes) / _MOST_PLANES)]
    values, sampled = values[..., planes] / scale, sampled[:, lines][..., planes]
    whole, outer = _row_powers(values, taken)
    u, v = np.ix_(*(np.abs((2 * np.arange(n) + 1) / n - 1) for n in sampled.shape[:2]))
    # A window that rises and falls smoothly keeps the edges from ringing across the image.
    taper = _ramp((1 - v) / 0.4) * _ramp((1 - u) / 0.2)
    window = taper * _ramp(v * v.size / count / 0.6) ** 2 if v.size > count / 2 else taper
    independent = float(np.mean(window**2) ** 2 / np.mean(window**4))
    image, edges = (_windowed(values[:, :, lines], sampled * w[..., None]) for w in (taper, window))
    near = (3, min(9, v.size // 4), 1)
    limit = 1 + 2.5 / math.sqrt(math.prod(near) * independent)
    rows, quiet = _row_levels(_power(edges), near, limit)
    counts, samples = independent * quiet.sum(axis=(1, 2)), edges / np.sqrt(rows)
    # Faint edges would pass for noise that the coils share, so for that only the background counts.
    background = quiet & (_local(_power(image) / rows, near) <= limit)

    # A row with edges all along has no quiet part, and takes the level of its neighbours.
    rows, index = rows.ravel(), np.arange(len(rows))
    is_clear = (v.size >= _ENOUGH_LINES) & (whole <= _BRIGHT * rows)
    sound = (whole <= _FLAT * outer) | (is_clear & _is_even(samples, quiet, counts))
    if count < _ENOUGH_LINES or v.size < _FEWEST or not sound.any():
        sound = rows <= 2.5 * np.quantile(rows, 0.25)
        rows = np.full(len(rows), np.average(rows[sound], weights=counts[sound]))
    rows = np.minimum(rows, np.interp(index, index[sound], rows[sound], period=len(rows)))
    return _Quiet(scale**2 * rows, counts, samples[:, background], independent)


def _quiet_band(values: Array) -> _Quiet | None:
    """In a short stretch of a readout, the object fills only a band of frequencies.

    The band is narrow where the gradient is weak, and faint far out in k-space. So the lowest
    level in the spectrogram, averaged over the shots, is the noise.
    """
    values = values.reshape(*values.shape[:2], -1)
    values = values[..., :: math.ceil(values.size / _MOST_SAMPLES)]
    if values.shape[1] < _FEWEST or not (scale := np.abs(values).max()):
        return None
    length = min(values.shape[1] // 2, 2 * _FEWEST)
    stretches = sliding_window_view(values / scale, length, 1)[:, :: length // 2]
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 3
    spectra = scipy.fft.fft(stretches * (window / np.linalg.norm(window)))
    # Zeros are samples that were left out.
    spectra = np.moveaxis(spectra, -1, 2)
    whole = np.broadcast_to(
        np.expand_dims(stretches.any(axis=0).all(axis=-1), 1), spectra.shape[1:]
    )
    counts = whole.sum(axis=2)
    if not (valid := counts[:, 0] >= max(counts.max() / 2, 1)).any():
        return None
    spectra, whole, counts = spectra[:, valid], whole[valid], counts[valid]
    power = (_power(spectra) * whole).sum(axis=2) / counts
    # With few shots and coils, neighbouring cells are averaged until their level is known.
    count = counts.min() * len(values)
    near = (min(math.ceil(_STEADY / count / 2), len(power)), 1 if count >= _STEADY else 5)
    local, limit = _local(power, near), 1 + max(0.2, 3 / math.sqrt(count * math.prod(near) / 2))
    level = np.quantile(local, 0.02)
    for _ in range(6):
        quiet = local <= max(limit * level, local.min())
        level = max(power[quiet].mean(), np.finfo(float).eps ** 2)
    samples = spectra[:, quiet[..., None] & whole] / math.sqrt(level)
    level = max(level, _CLEANEST**2 * _power(values / scale).mean())
    return _Quiet(np.array([scale**2 * level]), np.ones(1), samples, 0.4)


def _row_levels(power: Array, near: tuple[int, ...], limit: float) -> tuple[Array, Array]:
    """Each row's mean power where that of the pixels `near` is within `limit` of it; and where."""
    least = np.finfo(float).eps ** 2
    rows = np.quantile(_local(power, (1, *near[1:])), 0.25, axis=(1, 2), keepdims=True)
    for _ in range(6):
        local = _local(power / np.maximum(rows, least), near)
        quiet = local <= np.maximum(limit, np.quantile(local, 0.1, axis=(1, 2), keepdims=True))
        rows = np.mean(power, axis=(1, 2), keepdims=True, where=quiet)
    return np.maximum(rows, least), quiet


def _windowed(values: Array, window: Array) -> Array:
    """The coils' images, on the scale at which noise keeps its variance."""
    share = np.maximum(np.mean(window**2, axis=(0, 1)), np.finfo(float).eps)
    return scipy.fft.ifft2(values * (window / np.sqrt(share)), axes=(1, 2), norm="ortho")


def _power(images: Array) -> Array:
    return np.mean(images.real**2 + images.imag**2, axis=0)


def _local(values: Array, near: tuple[int, ...]) -> Array:
    from scipy.ndimage import uniform_filter

    return uniform_filter(values, near, mode="wrap")


def _row_powers(values: Array, lines: Array) -> tuple[Array, Array]:
    """The power of each row of the image on all the sampled lines, and on the outer half."""
    power = np.abs(scipy.fft.ifft(values[:, :, lines], axis=1, norm="ortho")) ** 2
    outer = np.argsort(np.abs(np.flatnonzero(lines) - len(lines) // 2))[lines.sum() // 2 :]
    return power.mean(axis=(0, 2, 3)), power[:, :, outer].mean(axis=(0, 2, 3))


def _is_even(samples: Array, quiet: Array, counts: Array) -> Array:
    """The mean logarithm of noise's power is Euler's constant below the logarithm of its mean."""
    loudest = samples[np.abs(samples).sum(axis=(1, 2, 3)).argmax()]
    power = np.abs(loudest) ** 2 + np.finfo(float).eps
    mean, logarithm = (np.mean(a, axis=(1, 2), where=quiet) for a in (power, np.log(power)))
    return np.log(mean) - logarithm <= np.euler_gamma + 2 * counts**-0.5


def _ramp(x: Array) -> Array:
    return np.sin(np.pi / 2 * np.minimum(x, 1)) ** 2


def _along_readout(rows: Array, counts: Array) -> Array | None:
    """The rows' variances over their median, smoothed where neighbours agree; None if all do."""
    from scipy.ndimage import gaussian_filter1d, median_filter

    if not rows.min() > 0:
        return None
    logs, errors = np.log(rows / np.median(rows)), counts**-0.5
    trend = median_filter(logs, 7, mode="wrap")
    apart = np.abs(logs - trend) > _EVIDENT * errors
    smooth = gaussian_filter1d(np.where(apart, trend, logs), 1.5, mode="wrap")
    if not apart.any() and np.mean((smooth / errors) ** 2) < 1:
        return None
    return np.exp(np.where(apart, logs, smooth))


def _between_coils(samples: Array, independent: float) -> Array | None:
    """The covariance of rows of noise, over their median variance; None if it may be white."""
    coils, count = len(samples), samples.shape[1] * independent
    if coils < 2 or count < 4 * coils or not samples.any():
        return None
    covariance = (unit := samples / np.abs(samples).max()) @ unit.conj().T
    variances = covariance.diagonal().real
    # A coil that is switched off has no noise to be weighted by.
    typical = np.median(variances[variances > 0])
    variances = np.where(variances > 0, variances, typical)
    if np.mean(np.abs(covariance / typical - np.eye(coils)) ** 2) < _EVIDENT / count:
        return None
    sizes = np.sqrt(np.outer(variances, variances))
    mixes, vectors = np.linalg.eigh(covariance / sizes)
    return (vectors * np.maximum(mixes, _LEAST_MIX)) @ vectors.conj().T * sizes / typical


def _unmixed(values: Array, coils: Array | None) -> Array:
    if coils is None:
        return values
    return np.tensordot(np.linalg.inv(np.linalg.cholesky(coils)), values, 1)


def _unbroken_lines(sampled: Array) -> slice:
    """The lines around the centre that have no gap to alias the edges; if they are too few, all."""
    gaps, middle = np.flatnonzero(~sampled), len(sampled) // 2
    first = gaps[gaps < middle].max(initial=-1) + 1
    last = gaps[gaps >= middle].min(initial=len(sampled))
    return slice(first, last) if last - first >= _FEWEST // 2 else slice(None)


def rotation_noise(signal: Array) -> float | None:
    """For a row of samples at each angle: the level of the flat part of their 2D spectrum."""
    from scipy.ndimage import uniform_filter

    if min(signal.shape) < _FEWEST // 2 or signal.size < _FEWEST**2:
        return None
    window = np.outer(*(np.sin(np.pi * (np.arange(n) + 0.5) / n) for n in signal.shape))
    power = np.abs(np.fft.fft2(signal * window)) ** 2 / np.sum(window**2)
    local = uniform_filter(power, 7, mode="wrap")
    level = np.quantile(local, 0.1)
    for _ in range(10):
        level = power[local <= max(1.6 * level, local.min())].mean()
    return math.sqrt(level / 2) or None
