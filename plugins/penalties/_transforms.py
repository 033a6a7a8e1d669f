"""The transforms Ψ in which an image is sparse.

They act on real arrays of the shape (parts, voxels), whose parts are the real and perhaps the
imaginary one. Coefficients have the shape (members, groups): the penalty sums the groups' lengths.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from unspin.sdk import Array


class Transform(ABC):
    @abstractmethod
    def forward(self, x: Array) -> Array:
        """Ψ x."""

    @abstractmethod
    def adjoint(self, u: Array) -> Array:
        """Ψᵀ u."""

    @abstractmethod
    def bound(self, spread: Array) -> Array:
        """A diagonal, with an entry for each group, that is no less than Ψ diag(`spread`) Ψᵀ."""


class Gradient(Transform):
    """The steps to the next voxel along each axis, times its weight; none across the border."""

    def __init__(self, shape: tuple[int, ...], weights: tuple[float, ...]) -> None:
        self._shape = shape
        self._axes = [
            (axis, math.prod(shape[axis + 1 :]), weight)
            for axis, weight in enumerate(weights)
            if weight and shape[axis] > 1
        ]

    def forward(self, x: Array) -> Array:
        steps = np.empty((len(self._axes), *x.shape), x.dtype)
        for step, (axis, stride, weight) in zip(steps, self._axes, strict=True):
            np.subtract(x[:, stride:], x[:, :-stride], out=step[:, :-stride])
            step.reshape(-1, self._shape[axis], stride)[:, -1] = 0
            if weight != 1:
                step *= weight
        return steps.reshape(-1, x.shape[1])

    def adjoint(self, u: Array) -> Array:
        """For u that is zero at the border, as all that `forward` gives is."""
        steps = u.reshape(len(self._axes), -1, u.shape[1])
        x = np.zeros_like(steps[0])
        for step, (_, stride, weight) in zip(steps, self._axes, strict=True):
            step = step if weight == 1 else weight * step
            x -= step
            x[:, stride:] += step[:, :-stride]
        return x

    def bound(self, spread: Array) -> Array:
        greatest = spread.copy()
        for _, stride, _ in self._axes:
            np.maximum(greatest[:-stride], spread[stride:], out=greatest[:-stride])
        return 2 * sum(weight**2 for *_, weight in self._axes) * (spread + greatest)


class Wavelets(Transform):
    """The details of an orthogonal wavelet transform, at two shifts so that no blocks show.

    The image is padded with zeros to a size that every level can halve.
    """

    _WAVELET, _LEVELS, _SHIFTS = "db2", 3, (0, 3)

    def __init__(self, shape: tuple[int, ...], axes: int) -> None:
        self._shape, self._axes = shape, tuple(range(1, axes + 1))
        block = 2**self._LEVELS
        padded = [-(-n // block) * block if k < axes else n for k, n in enumerate(shape)]
        self._padding = [(0, 0), *((0, m - n) for m, n in zip(padded, shape, strict=True))]
        self._padded = tuple(padded)
        self._keys = ["".join("ad"[k] for k in key) for key in np.ndindex(*[2] * axes)]

    def _bands(self, level: Array) -> dict[str, Any]:
        """The corner of a level's array that each of its bands takes."""
        halves = [
            {"a": slice(level.shape[k] // 2), "d": slice(level.shape[k] // 2, None)}
            for k in self._axes
        ]
        return {
            key: level[:, *(half[letter] for half, letter in zip(halves, key, strict=True))]
            for key in self._keys
        }

    def _pyramid(self, padded: Array, split: Callable[[Array], Any], coarsest: float) -> Array:
        """The bands that `split` makes of each level, for each shift."""
        shifted = np.stack([np.roll(padded, shift, self._axes) for shift in self._SHIFTS], 1)
        level = shifted.reshape(-1, *self._padded)
        for _ in range(self._LEVELS):
            bands, found = self._bands(level), split(level)
            for key, band in bands.items():
                band[...] = found[key]
            level = bands[self._keys[0]]
        level[...] = coarsest
        return shifted.reshape(len(padded), -1)

    def forward(self, x: Array) -> Array:
        import pywt

        padded = np.pad(x.reshape(-1, *self._shape), self._padding)
        return self._pyramid(padded, lambda level: pywt.dwtn(level, *self._settings), 0.0)

    def adjoint(self, u: Array) -> Array:
        """For u that is zero in the coarsest band, as all that `forward` gives is."""
        import pywt

        levels = [u.reshape(-1, *self._padded).copy()]
        for _ in range(self._LEVELS - 1):
            levels.append(self._bands(levels[-1])[self._keys[0]])
        for level in reversed(levels):
            level[...] = pywt.idwtn(self._bands(level), *self._settings)
        shifted = levels[0].reshape(len(u), -1, *self._padded)
        padded = sum(np.roll(shifted[:, k], -s, self._axes) for k, s in enumerate(self._SHIFTS))
        cropped = np.asarray(padded)[:, *map(slice, self._shape)]
        return cropped.reshape(len(u), -1)

    def bound(self, spread: Array) -> Array:
        """The greatest spread under each wavelet, whose four taps are 2k − 1 to 2k + 2."""

        def pooled(level: Array) -> dict[str, Array]:
            for axis in self._axes:
                taps = np.arange(0, level.shape[axis], 2) + np.arange(-1, 3)[:, None]
                level = level.take(taps, axis, mode="wrap").max(axis)
            return dict.fromkeys(self._keys, level)

        padded = np.pad(spread.reshape(1, *self._shape), self._padding, "edge")
        return len(self._SHIFTS) * self._pyramid(padded, pooled, spread.max())[0]

    @property
    def _settings(self) -> tuple[str, str, tuple[int, ...]]:
        return self._WAVELET, "periodization", self._axes


def lengths(u: Array) -> Array:
    """The length of each group."""
    return np.sqrt(np.einsum("ij,ij->j", u, u))


def parts_of(x: Array) -> Array:
    """An image as the transforms take it."""
    return np.stack([x.real.ravel(), x.imag.ravel()]) if np.iscomplexobj(x) else x.reshape(1, -1)


def joined(parts: Array) -> Array:
    """The inverse of `parts_of`, flat."""
    if len(parts) == 1:
        return parts[0]
    x = np.empty(parts.shape[1], np.result_type(parts, np.complex64))
    x.real, x.imag = parts
    return x


def dual_steps(
    transform: Transform,
    z: Array,
    u: Array,
    push: Callable[[Array], Array],
    rate: Array,
    radii: Array,
    steps: int,
) -> Array:
    """Towards the u, with groups no longer than `radii`, for which z − `push`(u) is z denoised.

    The fast dual gradient method of Beck and Teboulle, with a `rate` for each group. u is lost.
    """
    ahead = u
    for count in range(steps):
        new = transform.forward(z - push(ahead))
        new *= rate
        new += ahead
        new *= radii / np.maximum(lengths(new), radii)
        ahead = np.subtract(new, u, out=u)
        ahead *= count / (count + 3)
        ahead += new
        u = new
    return u
