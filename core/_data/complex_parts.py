"""Operators that act on the real and the imaginary part of a vector one at a time."""

import numpy as np
import pylops

from .._base.types import Array


class OnBothParts(pylops.LinearOperator):
    """K(u + iv) = Ku + iKv, for an operator that would drop or refuse an imaginary part."""

    def __init__(self, operator: pylops.LinearOperator) -> None:
        super().__init__(dtype=np.dtype(complex), shape=operator.shape)
        self._operator = operator

    def _matvec(self, x: Array) -> Array:
        real, imaginary = (self._operator.matvec(part.copy()) for part in (x.real, x.imag))
        return real.ravel() + 1j * imaginary.ravel()

    def _rmatvec(self, y: Array) -> Array:
        real, imaginary = (self._operator.rmatvec(part.copy()) for part in (y.real, y.imag))
        return real.ravel() + 1j * imaginary.ravel()


class OfRealUnknown(pylops.LinearOperator):
    """The real operator that gives the real part of Kx and then its imaginary part, for real x."""

    def __init__(self, operator: pylops.LinearOperator) -> None:
        rows, columns = operator.shape
        super().__init__(dtype=np.dtype(float), shape=(2 * rows, columns))
        self._operator = operator

    def _matvec(self, x: Array) -> Array:
        y = self._operator.matvec(x.astype(self._operator.dtype)).ravel()
        return np.concatenate([y.real, y.imag])

    def _rmatvec(self, y: Array) -> Array:
        real, imaginary = y.reshape(2, -1)
        return self._operator.rmatvec(real + 1j * imaginary).ravel().real
