"""Relaxation test problems. Where a paper leaves widths or axes open, ours are stated here."""

from collections.abc import Sequence

import numpy as np

from .._base.types import Array
from .._data.measurement import Axis, Measurement
from ..operators._kronecker import multiply_axes

_GAMMA = {"ir": 2.0, "sr": 1.0}


def two_pools(random: np.random.Generator) -> Measurement:
    """A CPMG decay of bound and free water."""
    grid = np.geomspace(2e-4, 3, 100)
    truth = 0.35 * _log_peak([grid], [4e-3], [0.18]) + 0.65 * _log_peak([grid], [0.12], [0.2])
    return _measure([Axis(2e-4 * np.arange(1, 5001), "t2", grid=grid)], truth, 2e-3, random)


def sandstone(random: np.random.Generator) -> Measurement:
    """A T1–T2 map of three pore populations."""
    grids = [np.geomspace(1e-3, 10, 64), np.geomspace(3e-4, 3, 64)]
    truth = (
        0.25 * _log_peak(grids, [0.02, 3e-3], [0.17, 0.15])
        + 0.45 * _log_peak(grids, [0.13, 0.05], [0.2, 0.2], 0.7)
        + 0.3 * _log_peak(grids, [1.2, 0.6], [0.13, 0.13])
    )
    times = [np.geomspace(1e-3, 8, 32), 4e-4 * np.arange(1, 6001)]
    return _measure(_axes(times, "ir", grids), truth, 1e-3, random)


def large(random: np.random.Generator) -> Measurement:
    """The sizes of Teal, "Matrix Factorisations for the Estimation of NMR Relaxation…", §4."""
    grids = [np.geomspace(0.01, 10, 100), np.geomspace(0.01, 10, 101)]
    truth = (
        0.3 * _log_peak(grids, [0.1, 0.04], [0.1, 0.08])
        + 0.45 * _log_peak(grids, [0.6, 0.25], [0.2, 0.2], 0.7)
        + 0.25 * _log_peak(grids, [3.0, 1.5], [0.1, 0.12])
    )
    times = [np.geomspace(1e-4, 10, 50), np.linspace(3.5e-4, 3.5, 10_000)]
    return _measure(_axes(times, "ir", grids), truth, 1e-3, random)


def spectrum_a(random: np.random.Generator) -> Measurement:
    """One symmetric peak: Chouzenoux et al., "Efficient Maximum Entropy Reconstruction…", §IV-A."""
    return _at_ten_decibels([((0.5, 1.0), 0.0)], random)


def spectrum_b(random: np.random.Generator) -> Measurement:
    """A symmetric peak and a correlated one, from the same section."""
    return _at_ten_decibels([((0.5, 0.5), 0.0), ((1.5, 1.5), 0.7)], random)


def two_peaks(random: np.random.Generator) -> Measurement:
    """Bortolotti et al., "2DNMR data inversion using locally adapted multi-penalty…", §4.1."""
    peaks = [((0.81497, 4.533e-3), (0.1, 0.08)), ((0.11954, 8.5606e-3), (0.15, 0.12))]
    return _with_noise_norm(peaks, 80, 1e-4, random)


def three_peaks(random: np.random.Generator) -> Measurement:
    """The second map of the same section."""
    peaks = [
        ((1.5822, 32.289e-3), (0.1, 0.12)),
        ((5.9692e-3, 2.6124e-3), (0.15, 0.12)),
        ((1.1395, 0.25808), (0.08, 0.1)),
    ]
    return _with_noise_norm(peaks, 100, 4e-4, random)


def oil_and_water(random: np.random.Generator) -> Measurement:
    """A T1–D–T2 correlation of bound water, oil and free water."""
    grids = [np.geomspace(2e-3, 10, 40), np.geomspace(1e-11, 2e-8, 40), np.geomspace(1e-3, 5, 40)]
    truth = (
        0.25 * _log_peak(grids, [0.03, 8e-10, 0.012], [0.15, 0.15, 0.15])
        + 0.35 * _log_peak(grids, [0.3, 1e-10, 0.1], [0.18, 0.18, 0.18], 0.6)
        + 0.4 * _log_peak(grids, [1.8, 2.3e-9, 0.9], [0.13, 0.13, 0.13])
    )
    axes = [
        Axis(np.geomspace(2e-3, 10, 16), "ir", grid=grids[0]),
        Axis(np.geomspace(2e7, 6e10, 16), "diffusion", unit="s/m²", grid=grids[1]),
        Axis(1.5e-3 * np.arange(1, 2001), "t2", grid=grids[2]),
    ]
    return _measure(axes, truth, 1e-3, random)


def _at_ten_decibels(
    peaks: Sequence[tuple[Sequence[float], float]], random: np.random.Generator
) -> Measurement:
    grids = [np.linspace(0.025, 3, 100)] * 2
    truth = sum(_peak(grids, centre, [0.1, 0.1], tilt) for centre, tilt in peaks)
    truth = np.asarray(truth) / len(peaks)
    axes = _axes([np.geomspace(0.03, 12, 100), np.linspace(8e-3, 8, 1000)], "sr", grids)
    power = float(np.mean(_signal(axes, truth) ** 2))
    return _measure(axes, truth, (power / 10) ** 0.5, random)


def _with_noise_norm(
    peaks: Sequence[tuple[Sequence[float], Sequence[float]]],
    bins: int,
    spacing: float,
    random: np.random.Generator,
) -> Measurement:
    grids = [np.geomspace(1e-3, 10, bins), np.geomspace(5 * spacing / 2, 2500 * spacing, bins)]
    truth = np.asarray(sum(_log_peak(grids, *peak) for peak in peaks)) / len(peaks)
    axes = _axes([np.geomspace(5e-4, 10, 128), spacing * np.arange(1, 2049)], "ir", grids)
    return _measure(axes, truth, 1e-2 / (128 * 2048) ** 0.5, random)


def _peak(
    grids: Sequence[Array], centre: Sequence[float], widths: Sequence[float], tilt: float = 0.0
) -> Array:
    """A Gaussian of sum 1; `tilt` is the correlation of its first two axes."""
    scaled = [(g - c) / w for g, c, w in zip(grids, centre, widths, strict=True)]
    u = np.meshgrid(*scaled, indexing="ij", sparse=True)
    form = sum(v**2 for v in u) - (2 * tilt * u[0] * u[1] if tilt else 0.0)
    peak = np.exp(-form / (2 * (1 - tilt**2)))
    return peak / peak.sum()


def _log_peak(
    grids: Sequence[Array], centre: Sequence[float], decades: Sequence[float], tilt: float = 0.0
) -> Array:
    return _peak([np.log10(grid) for grid in grids], np.log10(centre).tolist(), decades, tilt)


def _axes(times: Sequence[Array], recovery: str, grids: Sequence[Array]) -> list[Axis]:
    return [Axis(times[0], recovery, grid=grids[0]), Axis(times[1], "t2", grid=grids[1])]


def _signal(axes: Sequence[Axis], truth: Array) -> Array:
    factors = []
    for axis in axes:
        grid = np.asarray(axis.grid)
        decay = np.exp(-np.outer(axis.values, grid if axis.unit == "s/m²" else 1 / grid))
        factors.append(1 - _GAMMA[axis.kernel] * decay if axis.kernel in _GAMMA else decay)
    return multiply_axes(factors, truth).reshape([len(axis.values) for axis in axes])


def _measure(
    axes: Sequence[Axis], truth: Array, noise: float, random: np.random.Generator
) -> Measurement:
    clean = _signal(axes, truth)
    signal = clean + noise * random.standard_normal(clean.shape)
    return Measurement(signal, tuple(axes), noise=noise, arrays={"truth": truth})
