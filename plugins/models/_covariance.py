"""The noise covariance of a Fourier scan, and the encoding with that noise made white."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.fft
from pylops import LinearOperator

from unspin.operators import ImagingOperator
from unspin.sdk import Array

from ._sampling import Encoding


class ScanCovariance(LinearOperator):
    """C to a `power`, where C is the product of three commuting factors, each of which may be None.

    Parameters
    ----------
    shape
        That of the data: coils, and the samples of each.
    coils
        The covariance between coils.
    positions
        The variance at each position along the readout. The samples are then whole lines.
    samples
        The variance of each sample.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        coils: Array | None,
        positions: Array | None,
        samples: Array | None,
        power: float = 1.0,
    ) -> None:
        self._factors, self._power = (coils, positions, samples), power
        self.coils = None
        if coils is not None:
            values, vectors = np.linalg.eigh(coils)
            self.coils = (vectors * values**power) @ vectors.conj().T
        self.positions = None if positions is None else positions**power
        self.samples = None if samples is None else samples**power
        super().__init__(dtype=np.dtype(complex), dims=shape, dimsd=shape)

    def raised(self, power: float) -> "ScanCovariance":
        return ScanCovariance(self.dims, *self._factors, self._power * power)

    @property
    def whitening(self) -> "ScanCovariance":
        return self.raised(-0.5)

    def __matmul__(self, other: Any) -> Any:
        """An encoding takes the factors into itself, which keeps its short cuts."""
        if not isinstance(other, Encoding):
            return super().__matmul__(other)
        weighted = other.weighted(self.coils, self.samples)
        if self.positions is None:
            return weighted
        return _AlongReadout(weighted, ScanCovariance(self.dims, None, self.positions, None))

    def _matvec(self, y: Array) -> Array:
        y = y.reshape(self.dims)
        if self.samples is not None:
            y = y * self.samples
        if self.coils is not None:
            y = self.coils @ y
        if self.positions is not None:
            lines = scipy.fft.ifft(y.reshape(len(y), len(self.positions), -1), axis=1, workers=-1)
            lines *= scipy.fft.ifftshift(self.positions)[:, None]
            y = scipy.fft.fft(lines, axis=1, overwrite_x=True, workers=-1)
        return y.ravel()

    _rmatvec = _matvec


class _AlongReadout(ImagingOperator):
    """W E, where W weights the positions along the readout of the Cartesian encoding E."""

    def __init__(self, encoding: Encoding, weights: ScanCovariance) -> None:
        super().__init__(dtype=encoding.dtype, dims=encoding.dims, dimsd=encoding.dimsd)
        self._encoding, self._weights = encoding, weights
        rows = np.asarray(weights.positions)
        # W only scales the image's rows, unless a field moves them or the echo is partial.
        self._scales_rows = encoding.field is None and len(rows) == self.dims[0]
        image, echo = ((np.arange(n) - n // 2) / n for n in (self.dims[0], len(rows)))
        self._rows = np.interp(image, echo, rows).reshape(-1, *[1] * (len(self.dims) - 1))

    def _matvec(self, x: Array) -> Array:
        return self._weights.matvec(self._encoding.matvec(x.ravel()).ravel())

    def _rmatvec(self, y: Array) -> Array:
        return self._encoding.rmatvec(self._weights.matvec(y.ravel()).ravel())

    def normal(self, x: Array) -> Array:
        if not self._scales_rows:
            return super().normal(x)
        rows = self._rows.astype(x.real.dtype)
        return (rows * self._encoding.normal(rows * x.reshape(self.dims))).reshape(x.shape)

    def plain(self, data: Array) -> Array:
        return self._encoding.plain(self._weights.raised(-1).matvec(data.ravel()))

    @cached_property
    def diagonal(self) -> Array:
        return self._rows**2 * self._encoding.diagonal
