"""The noise covariance of a Cartesian scan, as an operator."""

from typing import Any

import numpy as np
import scipy.fft
from pylops import LinearOperator

from unspin.sdk import Array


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
        """A scanner takes the factors into itself, which keeps its fast products."""
        return other.weighted(self) if hasattr(other, "weighted") else super().__matmul__(other)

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
