"""B0 from two scans whose readouts are shifted in time."""

import itertools
from collections.abc import Callable

import numpy as np

from unspin.sdk import Array, InputError

_REFITS = 4
_LEAST_COHERENCE = 0.5


def estimate_field(
    images: Callable[[Array | None], tuple[Array, Array]], delay: float, degree: int
) -> tuple[Array, float]:
    """A polynomial B0 in Hz, and the RMS that it leaves unexplained.

    `images` gives both scans' images, with a leading dimension of coils, corrected for a field or
    for none. Between them a place turns by −2π `delay` times what is left of its offset. The first
    pair is distorted by the very field that it shows, so the fit is repeated on corrected images.
    """
    from scipy.ndimage import uniform_filter

    field = None
    for _ in range(_REFITS):
        first, second = images(field)
        turn = (first * second.conj()).sum(axis=0)
        turn = uniform_filter(turn / (np.abs(turn).max() or 1.0), (3, 3, 1)[: turn.ndim])
        size = np.abs(turn)
        used = size > 0.1 * np.quantile(size, 0.999)
        if not used.any():
            raise InputError("One of the two scans is all zeros. Check that both saved their data.")
        basis = _monomials(turn.shape, degree, used)
        phase = _from_slopes(turn, used, basis) if field is None else np.zeros(turn.shape)
        for _ in range(2):
            left = np.angle(turn * np.exp(-1j * phase))[used]
            phase = phase + basis @ _fit(basis[used], left, size[used])
        field = phase / (2 * np.pi * delay) + (0.0 if field is None else field)
    left = np.angle(turn * np.exp(-1j * phase))[used]
    if np.average(np.cos(left), weights=size[used]) < _LEAST_COHERENCE:
        raise InputError(
            "The phase between the two scans follows no smooth field. Check that they show the "
            "same object, and differ only in the shift of the readout."
        )
    assert field is not None
    return field, float(np.sqrt(np.average(left**2, weights=size[used])) / abs(2 * np.pi * delay))


def _monomials(shape: tuple[int, ...], degree: int, used: Array) -> Array:
    """Those that the object's extent determines, along a last dimension; the first is 1."""
    axes = np.ix_(*(np.linspace(-1, 1, n) for n in shape))
    levels = [range(min(degree + 1, len(np.unique(index)))) for index in np.nonzero(used)]
    terms = [
        np.prod(np.broadcast_arrays(*(a**k for a, k in zip(axes, powers, strict=True))), axis=0)
        for powers in itertools.product(*levels)
        if sum(powers) <= degree
    ]
    return np.stack(terms, -1)


def _from_slopes(turn: Array, used: Array, basis: Array) -> Array:
    """A first fit to the steps between neighbours, which do not wrap where the phase does."""
    rows, steps = [], []
    for axis in range(turn.ndim):
        t, u, b = (np.moveaxis(array, axis, 0) for array in (turn, used, basis))
        pairs = u[1:] & u[:-1]
        rows.append(b[1:][pairs] - b[:-1][pairs])
        steps.append(t[1:][pairs] * t[:-1][pairs].conj())
    step = np.concatenate(steps)
    phase = basis @ _fit(np.concatenate(rows), np.angle(step), np.abs(step))
    phase = phase + np.angle(np.sum(turn * np.exp(-1j * phase), where=used))
    # Whole turns cannot be seen. The receiver is tuned to the object, so the mean is the least.
    mean = np.average(phase[used], weights=np.abs(turn[used]))
    return phase - 2 * np.pi * np.round(mean / (2 * np.pi))


def _fit(rows: Array, values: Array, weights: Array) -> Array:
    root = np.sqrt(weights)
    return np.linalg.lstsq(rows * root[:, None], values * root, rcond=1e-8)[0]
