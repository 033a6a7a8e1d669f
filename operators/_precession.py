"""Sums of spins that precess at any frequencies: the non-uniform FFT under both MRI operators."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse

from ._encoding import Array
from ._spreading import SparseSpreading, TiledSpreading

_ENTRIES_AT_ONCE = 500_000
_PROBES = 32
_MOST_CELLS = 50_000_000


@dataclass(frozen=True)
class _Kernel:
    """The exponential of a semicircle, `width` cells wide, on a grid with this oversampling."""

    width: int
    oversampling: float

    def __call__(self, distance: Array) -> Array:
        beta = 0.98 * math.pi * self.width * (1 - 0.5 / self.oversampling)
        values = np.square(distance)
        np.subtract(self.width**2 / 4, values, out=values)
        np.sqrt(np.abs(values, out=values), out=values)
        values *= 2 * beta / self.width
        values -= beta
        return np.exp(values, out=values)

    def transform(self, cycles_per_cell: Array) -> Array:
        nodes, weights = np.polynomial.legendre.leggauss(64)
        distance = nodes * self.width / 2
        waves = np.cos(2 * np.pi * np.outer(cycles_per_cell, distance))
        return waves @ (weights * self(distance)) * self.width / 2


# They are exact to about 2e-7 and 5e-3.
_FINE, _ROUGH = _Kernel(7, 2.5), _Kernel(3, 1.5)


class Precession:
    """y[l, k] = Σ w x[p] exp(−2πi f t[k]), summed over the spins of line l.

    Parameters
    ----------
    frequencies
        f, in the shape (pixels, views, parts): each pixel is seen in some views, as some parts.
    lines
        The line that each view of each pixel adds to; it broadcasts to (pixels, views).
    times
        t. Even spacing is not needed, but is faster.
    weights
        Gives the real w of a block of frequencies.
    tiles
        Groups of neighbouring pixels, for faster products where there are many views.
    rough
        Be exact to about 1% and not to 2e-7, which with tiles is several times faster.

    Notes
    -----
    One real matrix spreads all spins onto a regular grid of frequencies, and one batched
    Fourier transform takes all lines to the times. The parts of a pixel share a column of that
    matrix, so integrating over the pixel adds little to the cost of a product.
    """

    def __init__(
        self,
        frequencies: Array,
        lines: Array,
        times: Array,
        weights: Callable[[Array], Array] | None = None,
        tiles: list[Array] | None = None,
        rough: bool = False,
    ) -> None:
        self._kernel = kernel = _ROUGH if rough else _FINE
        # Centring the times makes the matrix complex, so it is done only where they lie far out.
        span = float(np.ptp(times))
        self._centre = float(times.mean()) if np.abs(times).max() > 2 * span else 0.0
        t = times - self._centre
        reach = float(np.abs(t).max()) or 1 / (float(np.ptp(frequencies)) or 1.0)
        self._spacing = 1 / (2 * kernel.oversampling * reach)
        dwell = span / max(len(t) - 1, 1)
        even = span > 0 and np.allclose(t, t[0] + dwell * np.arange(len(t)), 0, 1e-11 * span)
        self._period = (
            scipy.fft.next_fast_len(math.ceil(1 / (self._spacing * dwell))) if even else 0
        )
        if even:
            self._spacing = 1 / (self._period * dwell)
        self._lowest = float(frequencies.min()) - self._spacing * kernel.width / 2
        self._cells = math.ceil(float(np.ptp(frequencies)) / self._spacing) + kernel.width + 2
        self._lines = int(lines.max()) + 1
        if self._cells * self._lines > _MOST_CELLS:
            raise ValueError(
                f"The field spans {np.ptp(frequencies):.3g} Hz, far more than these sample times "
                "can resolve. Check the units of the field and of the times."
            )
        grid = self._spacing * np.arange(self._cells)
        self._after = np.exp(-2j * np.pi * self._lowest * t) / kernel.transform(self._spacing * t)
        self._before = np.exp(-2j * np.pi * grid * t[0])
        direct = not even or self._cells * len(t) < 4 * self._period * math.log2(self._period)
        self._dft = np.exp(-2j * np.pi * np.outer(grid, t)) * self._after if direct else None

        lines = np.broadcast_to(lines, frequencies.shape[:2])

        def block_of(pixels: Array | slice) -> Any:
            return self._spread(frequencies[pixels], lines[pixels], weights)

        count = max(1, _ENTRIES_AT_ONCE // (frequencies[0].size * kernel.width))
        runs = (slice(k, k + count) for k in range(0, len(frequencies), count))
        self._matrix = (
            TiledSpreading.of(block_of, tiles, self._lines * self._cells)
            if tiles
            else SparseSpreading(map(block_of, runs))
        )
        if rough and isinstance(self._matrix, TiledSpreading):
            shape = (_PROBES, self._lines, len(t), 2)
            signals = np.random.default_rng(0).standard_normal(shape) @ [1, 1j]
            probes = np.stack([self._conjugate_cells(signal) for signal in signals], 1)
            self._matrix = self._matrix.rough(probes)

    def _spread(self, f: Array, lines: Array, weights: Callable[[Array], Array] | None) -> Any:
        """The sparse matrix from these pixels to the cells of all lines."""
        kernel, position = self._kernel, (f - self._lowest) / self._spacing
        first = np.ceil(position - kernel.width / 2 - 1e-9).astype(np.int32)
        values = kernel((first - position)[..., None] + np.arange(kernel.width))
        if weights:
            values *= weights(f)[..., None]
        if self._centre:
            values = values * np.exp(-2j * np.pi * self._centre * f)[..., None]
        start = first.min(axis=2)
        width = int((first.max(axis=2) - start).max()) + kernel.width
        if f.shape[2] > 1:
            window = width * np.arange(start.size).reshape(*start.shape, 1)
            slots = (
                (window + first - start[..., None])[..., None] + np.arange(kernel.width)
            ).ravel()
            summed = np.zeros(start.size * width, values.dtype)
            np.add.at(summed, slots, values.ravel())
            values = summed
        size = self._lines * self._cells
        columns = np.minimum((lines * self._cells + start)[..., None] + np.arange(width), size - 1)
        rows = np.arange(len(f) + 1, dtype=np.int32) * (f.shape[1] * width)
        return scipy.sparse.csr_array(
            (values.ravel(), columns.ravel().astype(np.int32), rows), shape=(len(f), size)
        )

    def forward(self, x: Array) -> Array:
        """From flat pixels to the shape (lines, times)."""
        grid = self._matrix.spread(x).astype(complex, copy=False).reshape(self._lines, self._cells)
        if self._dft is not None:
            return grid @ self._dft
        grid *= self._before
        for first in range(self._period, self._cells, self._period):
            wrapped = grid[:, first : first + self._period]
            grid[:, : wrapped.shape[1]] += wrapped
        spectrum = scipy.fft.fft(grid, self._period, overwrite_x=True)
        return spectrum[:, : len(self._after)] * self._after

    def adjoint(self, y: Array) -> Array:
        """From the shape (lines, times) to flat pixels."""
        return self._matrix.gather(self._conjugate_cells(y)).conj()

    def _conjugate_cells(self, y: Array) -> Array:
        # The transpose of each factor acts on the conjugate, which spares conjugating the factors.
        if self._dft is not None:
            grid = y.conj() @ self._dft.T
        else:
            grid = scipy.fft.fft(y.conj() * self._after, self._period, overwrite_x=True)
            grid = grid.take(np.arange(self._cells), axis=1, mode="wrap") * self._before
        return grid.ravel()
