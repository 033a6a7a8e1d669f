"""Coil sensitivities from the centre of k-space.

Uecker et al., "ESPIRiT: an eigenvalue approach to autocalibrating parallel MRI". Small blocks of
the coils' k-space lie in a subspace. Projecting onto it is a matrix at each place in the image, and
the sensitivities are that matrix's first eigenvector.
"""

import itertools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unspin.sdk import Array, InputError

from ._kspace import KSpace

WIDEST, _NARROWEST = 24, 6
# Singular values below this share of the first are taken for noise or for errors of the model.
_THRESHOLD = 0.02
# Sensitivities are smooth, so they are found at this many points a side, and interpolated.
_COARSE = {2: 48, 3: 24}
# Maps are trusted where the object has this share of its greatest brightness.
_FAINT = 0.1
# Their phase is smoothed over this many points of the coarse grid, this many times.
_NEAR, _TURNS = 2.0, 20


def sensitivities(
    kspace: KSpace, covariance: Array | None, noise: float, shape: tuple[int, ...], smooth: bool
) -> Array:
    """A map of this `shape` for each coil, with a root sum of squares of 1.

    `covariance` is that between coils, in units of 2 `noise`². Beyond the object the maps are
    arbitrary, and may jump, unless they are to be `smooth`.
    """
    coils, encoded = len(kspace.values), kspace.encoded
    root = np.eye(coils) if covariance is None else np.linalg.cholesky(covariance)
    blocks = []
    for values, sampled, variance in _planes(kspace):
        box = full_centre(sampled)
        if any(
            b.stop - b.start < min(_NARROWEST, n) for b, n in zip(box, sampled.shape, strict=True)
        ):
            raise InputError(
                f"The coils' sensitivities cannot be found: k-space needs {_NARROWEST} full lines "
                "around its centre. Give `sensitivity` maps, or check the order with `dims`."
            )
        white = np.tensordot(np.linalg.inv(root), values[:, *box], 1)
        blocks.append((white, noise * math.sqrt(variance[box].mean())))
    # Eigenvectors have no phase of their own. All take that of the strongest mix of coils.
    gram = sum((flat := block.reshape(coils, -1)) @ flat.conj().T for block, _ in blocks)
    mix = np.linalg.eigh(gram)[1][:, -1]
    mix = mix * np.exp(-1j * np.angle(np.vdot(np.ones(coils), root @ mix)))
    planes = []
    for block, level in blocks:
        vectors = _eigenvectors(block, level, shape[:encoded])
        vectors *= np.exp(-1j * np.angle(vectors @ mix.conj()))[..., None]
        vectors = _extended(vectors, block) if smooth else vectors
        maps = np.moveaxis(vectors @ root.T, -1, 0)
        for n in shape[:encoded]:
            maps = np.tensordot(maps, _interpolation(maps.shape[1], n), (1, 1))
        planes.append(maps / np.maximum(np.linalg.norm(maps, axis=0), np.finfo(float).tiny))
    return np.stack(planes, -1).reshape(coils, *shape)


def redundancy_noise(kspace: KSpace) -> float | None:
    """The noise in the part of the blocks that no signal reaches; for coils of equal noise.

    The lowest third of the eigenvalues is compared with that of a matrix of pure noise.
    """
    levels = []
    for values, sampled, variance in _planes(kspace)[:: max(1, kspace.shape[-1] // 3)]:
        box = full_centre(sampled)
        block = values[:, *box] / np.sqrt(variance[box])
        if min(block.shape[1:3]) < 2 * _NARROWEST:
            return None
        rows = _blocks(block, [min(4, n) for n in block.shape[1:]])
        seen = np.linalg.eigvalsh(rows.conj().T @ rows)[::-1][: min(rows.shape)]
        signal = int(np.sum(seen > 6 * np.quantile(seen, 0.2)))
        shape = (rows.shape[0] - signal, rows.shape[1] - signal, 2)
        pure = np.random.default_rng(0).standard_normal(shape) @ [1, 1j]
        expected, third = np.linalg.svd(pure, compute_uv=False) ** 2, max(1, min(shape[:2]) // 3)
        levels.append(max(seen[-third:].sum(), 0.0) / expected[-third:].sum())
    return math.sqrt(np.median(levels)) or None


def full_centre(sampled: Array) -> tuple[slice, ...]:
    """The box around the centre, grown a side at a time, in which every point was sampled."""
    box = [slice(n // 2, n // 2 + 1) for n in sampled.shape]
    for _, (axis, n), (down, up) in itertools.product(
        range(WIDEST), enumerate(sampled.shape), ((1, 0), (0, 1))
    ):
        start, stop = box[axis].start - down, box[axis].stop + up
        wider = [*box[:axis], slice(start, stop), *box[axis + 1 :]]
        if start >= 0 and stop <= min(n, start + WIDEST) and sampled[tuple(wider)].all():
            box = wider
    return tuple(box)


def _planes(kspace: KSpace) -> list[tuple[Array, Array, Array]]:
    """Values, mask and variance of each slice; or of the whole, if it is all encoded."""
    variance = np.broadcast_to(1.0 if kspace.variance is None else kspace.variance, kspace.shape)
    rest = np.ndindex(kspace.shape[kspace.encoded :])
    return [(kspace.values[..., *k], kspace.sampled[..., *k], variance[..., *k]) for k in rest]


def _blocks(centre: Array, widths: list[int]) -> Array:
    """The calibration matrix: a row for each place of the block, a column for each coil and tap."""
    windows = sliding_window_view(centre, widths, tuple(range(1, centre.ndim)))
    return np.moveaxis(windows, 0, centre.ndim - 1).reshape(-1, len(centre) * math.prod(widths))


def _eigenvectors(centre: Array, noise: float, shape: tuple[int, ...]) -> Array:
    """The first eigenvector at each point of the coarse grid, along the last dimension."""
    coils, ndim = len(centre), len(shape)
    widths = [min(6 if ndim == 2 else 4, n // 3 + 1) for n in centre.shape[1:]]
    rows = _blocks(centre, widths)
    energies, basis = np.linalg.eigh(rows.T @ rows.conj())
    # The greatest singular value of a matrix of noise is the sum of the roots of its sides.
    least = max(_THRESHOLD**2 * energies[-1], 2 * (noise * np.sqrt(rows.shape).sum()) ** 2)
    basis = basis[:, energies >= min(least, energies[-1])]
    projector = (basis @ basis.conj().T).reshape(coils, *widths, coils, *widths)
    taps = np.zeros((coils, *(2 * w - 1 for w in widths), coils), complex)
    for tap in np.ndindex(*widths):
        lags = (slice(w - 1 - k, 2 * w - 1 - k) for k, w in zip(tap, widths, strict=True))
        taps[:, *lags] += projector[..., *tap]
    matrices = np.moveaxis(taps, 0, -2)
    for axis, (n, w) in enumerate(zip(shape, widths, strict=True)):
        count = min(n, _COARSE[ndim])
        turns = np.outer(np.arange(count) - count // 2, np.arange(1 - w, w)) / count
        matrices = np.moveaxis(
            np.tensordot(np.exp(2j * np.pi * turns), matrices, (1, axis)), 0, axis
        )
    return np.linalg.eigh(matrices)[1][..., -1]


def _extended(vectors: Array, centre: Array) -> Array:
    """With a phase that is smooth within the object, and continued smoothly beyond it."""
    from scipy.ndimage import gaussian_filter

    coarse, axes = vectors.shape[:-1], tuple(range(vectors.ndim - 1))
    window = math.prod(np.ix_(*(np.hanning(n + 2)[1:-1] for n in centre.shape[1:])))
    images = np.fft.ifftn(np.moveaxis(centre * window, 0, -1), coarse, axes)
    size = np.fft.fftshift(np.linalg.norm(images, axis=-1, keepdims=True), axes)
    weights = 1 - 1 / (1 + (size / (_FAINT * size.max())) ** 4)

    def spread(values: Array, width: float) -> Array:
        return gaussian_filter(values, width, mode="nearest", axes=axes)

    # Each vector is turned towards its neighbours, which drives any vortex out of the object.
    turns, total = np.ones(weights.shape, complex), spread(weights, _NEAR)
    for _ in range(_TURNS):
        turns = (vectors.conj() * spread(weights * turns * vectors, _NEAR)).sum(-1, keepdims=True)
        turns /= np.maximum(total, np.finfo(float).tiny)
    known = weights * vectors * np.exp(1j * np.angle(turns))
    known = known + 0.1 * spread(known, coarse[0] / 16) + 0.01 * spread(known, coarse[0] / 4)
    return known / np.maximum(np.linalg.norm(known, axis=-1, keepdims=True), np.finfo(float).tiny)


def _interpolation(coarse: int, fine: int) -> Array:
    """The matrix of periodic cubic convolution between two grids centred on n // 2."""
    places = (np.arange(fine) - fine // 2) * coarse / fine + coarse // 2
    d = np.abs((places[:, None] - np.arange(coarse) + coarse / 2) % coarse - coarse / 2)
    near, far = (1.5 * d - 2.5) * d**2 + 1, ((2.5 - 0.5 * d) * d - 4) * d + 2
    return np.where(d < 1, near, far * (d < 2))
