"""Sums of spins that precess at any frequencies: the non-uniform FFT under both MRI operators."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse
from numpy.typing import NDArray

Array = NDArray[Any]

# A kernel of this width, on a grid this much finer than the samples need, is
# exact to about 2e-7.
_WIDTH, _OVERSAMPLING = 7, 2.5
_BETA = 0.98 * math.pi * _WIDTH * (1 - 0.5 / _OVERSAMPLING)
_ENTRIES_AT_ONCE = 500_000
_MOST_CELLS = 50_000_000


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

    Notes
    -----
    One real sparse matrix spreads all spins onto a regular grid of frequencies, and one batched
    Fourier transform takes all lines to the times. The parts of a pixel share a column of that
    matrix, so integrating over the pixel adds little to the cost of a product.
    """

    def __init__(
        self,
        frequencies: Array,
        lines: Array,
        times: Array,
        weights: Callable[[Array], Array] | None = None,
    ) -> None:
        # Centring the times makes the matrix complex, so it is done only where they lie far out.
        span = float(np.ptp(times))
        self._centre = float(times.mean()) if np.abs(times).max() > 2 * span else 0.0
        t = times - self._centre
        reach = float(np.abs(t).max()) or 1 / (float(np.ptp(frequencies)) or 1.0)
        self._spacing = 1 / (2 * _OVERSAMPLING * reach)
        dwell = span / max(len(t) - 1, 1)
        even = span > 0 and np.allclose(t, t[0] + dwell * np.arange(len(t)), 0, 1e-11 * span)
        self._period = (
            scipy.fft.next_fast_len(math.ceil(1 / (self._spacing * dwell))) if even else 0
        )
        if even:
            self._spacing = 1 / (self._period * dwell)
        self._lowest = float(frequencies.min()) - self._spacing * _WIDTH / 2
        self._cells = math.ceil(float(np.ptp(frequencies)) / self._spacing) + _WIDTH + 2
        self._lines = int(lines.max()) + 1
        if self._cells * self._lines > _MOST_CELLS:
            raise ValueError(
                f"The field spans {np.ptp(frequencies):.3g} Hz, far more than these sample times "
                "can resolve. Check the units of the field and of the times."
            )
        grid = self._spacing * np.arange(self._cells)
        self._after = np.exp(-2j * np.pi * self._lowest * t) / _transform(self._spacing * t)
        self._before = np.exp(-2j * np.pi * grid * t[0])
        direct = not even or self._cells * len(t) < 4 * self._period * math.log2(self._period)
        self._dft = np.exp(-2j * np.pi * np.outer(grid, t)) * self._after if direct else None

        lines = np.broadcast_to(lines, frequencies.shape[:2])
        count = max(1, _ENTRIES_AT_ONCE // (frequencies[0].size * _WIDTH))
        parts = [slice(first, first + count) for first in range(0, len(frequencies), count)]
        blocks = [self._spread(frequencies[part], lines[part], weights) for part in parts]
        self._blocks = _merged(blocks, 4 * self._cells * self._lines)

    def _spread(self, f: Array, lines: Array, weights: Callable[[Array], Array] | None) -> Any:
        """The sparse matrix from these pixels to the cells of all lines."""
        position = (f - self._lowest) / self._spacing
        first = np.ceil(position - _WIDTH / 2 - 1e-9).astype(np.int32)
        values = _kernel((first - position)[..., None] + np.arange(_WIDTH))
        if weights:
            values *= weights(f)[..., None]
        if self._centre:
            values = values * np.exp(-2j * np.pi * self._centre * f)[..., None]
        start = first.min(axis=2)
        width = int((first.max(axis=2) - start).max()) + _WIDTH
        if f.shape[2] > 1:
            window = width * np.arange(start.size).reshape(*start.shape, 1)
            slots = ((window + first - start[..., None])[..., None] + np.arange(_WIDTH)).ravel()
            summed = np.zeros(start.size * width, values.dtype)
            np.add.at(summed, slots, values.ravel())
            values = summed
        size = self._lines * self._cells
        columns = np.minimum((lines * self._cells + start)[..., None] + np.arange(width), size - 1)
        rows = np.arange(len(f) + 1, dtype=np.int32) * (f.shape[1] * width)
        block = scipy.sparse.csr_array(
            (values.ravel(), columns.ravel().astype(np.int32), rows), shape=(len(f), size)
        )
        if f.shape[2] == 1:
            return block
        block.eliminate_zeros()
        return block.copy()

    def forward(self, x: Array) -> Array:
        """From flat pixels to the shape (lines, times)."""
        x = np.ascontiguousarray(x, complex)
        grid: Array = np.zeros(self._lines * self._cells, complex)
        for part, _, transposed in self._blocks:
            grid += _scatter(transposed, x[part])
        grid = grid.reshape(self._lines, self._cells)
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
        # The transpose of each factor acts on the conjugate, which spares conjugating the factors.
        if self._dft is not None:
            grid = y.conj() @ self._dft.T
        else:
            grid = scipy.fft.fft(y.conj() * self._after, self._period, overwrite_x=True)
            grid = grid.take(np.arange(self._cells), axis=1, mode="wrap") * self._before
        grid = grid.ravel()
        if self._centre:
            return np.concatenate([block @ grid for _, block, _ in self._blocks]).conj()
        # By rows, SciPy is twice as fast on two single vectors as on a pair.
        real, imaginary = grid.real.copy(), -grid.imag
        return np.concatenate([b @ real + 1j * (b @ imaginary) for _, b, _ in self._blocks])


def _scatter(matrix: Any, vector: Array) -> Array:
    """SciPy would make a complex copy of a real matrix for each product."""
    if np.iscomplexobj(matrix):
        return matrix @ vector
    return (matrix @ vector.view(float).reshape(-1, 2)).view(complex).ravel()


def _merged(blocks: list[Any], least: int) -> list[tuple[slice, Any, Any]]:
    """Join blocks until each has `least` entries: its pixels, its matrix and the transpose."""
    merged, first = [], 0
    while blocks:
        taken = [blocks.pop(0)]
        while blocks and sum(block.nnz for block in taken) < least:
            taken.append(blocks.pop(0))
        block = scipy.sparse.vstack(taken, format="csr") if len(taken) > 1 else taken[0]
        merged.append((slice(first, first + block.shape[0]), block, block.T))
        first += block.shape[0]
    return merged


def _kernel(distance: Array) -> Array:
    """The exponential of a semicircle, at a distance in cells."""
    return np.exp(_BETA * (np.sqrt(np.maximum(1 - (distance * (2 / _WIDTH)) ** 2, 0)) - 1))


def _transform(cycles_per_cell: Array) -> Array:
    nodes, weights = np.polynomial.legendre.leggauss(64)
    distance = nodes * _WIDTH / 2
    waves = np.cos(2 * np.pi * np.outer(cycles_per_cell, distance))
    return waves @ (weights * _kernel(distance)) * _WIDTH / 2
