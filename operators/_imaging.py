"""What an operator can offer to the solvers of images, beyond its two products."""

from functools import cached_property
from typing import Self

import numpy as np
import scipy.fft
from pylops import LinearOperator

from ._encoding import Array


class ImagingOperator(LinearOperator):
    """A PyLops operator K with short cuts for the solvers of images. Each has a default.

    Derive from it, and override what your encoding can do quickly.
    """

    @staticmethod
    def of(operator: LinearOperator) -> "ImagingOperator":
        """The operator itself, or for any other kind a wrapper with the defaults."""
        return operator if isinstance(operator, ImagingOperator) else ImagingOperator(operator)

    def normal(self, x: Array) -> Array:
        """KᴴK x, in the shape and the precision of x."""
        product = self.rmatvec(self.matvec(x.astype(np.result_type(x, float)).ravel()).ravel())
        return product.reshape(x.shape).astype(x.dtype)

    def rough(self) -> Self:
        """A faster copy that is exact to about 1%, for a solver's inner steps; or else itself."""
        return self

    def plain(self, data: Array) -> Array | None:
        """The image without a penalty or iterations, if the encoding has one."""
        return None

    @cached_property
    def diagonal(self) -> Array | None:
        """The diagonal of KᴴK, or nearly that, as an image; None if it is not known."""
        return None

    @cached_property
    def spectrum(self) -> Array | None:
        """How densely each spatial frequency is sampled, with 1 for the Nyquist rate.

        It is in the order of an FFT of the image's first dimensions. None says that no frequency
        is sampled much more densely than is typical.
        """
        return None

    def equalized(self, x: Array, power: float = -1.0) -> Array:
        """The image x with each frequency times its oversampling to a `power`.

        At −1 this is a circulant preconditioner: it brings what `spectrum` favours down to the
        typical level, and raises nothing.
        """
        if (oversampling := self._oversampling) is None:
            return x
        axes, extra = range(oversampling.ndim), (1,) * (len(self.dims) - oversampling.ndim)
        spectra = scipy.fft.fftn(x.reshape(self.dims), axes=axes)
        factors = oversampling.astype(spectra.real.dtype) ** power
        spectra *= factors.reshape(*factors.shape, *extra)
        image = scipy.fft.ifftn(spectra, axes=axes, overwrite_x=True).reshape(x.shape)
        return image if np.iscomplexobj(x) else image.real

    @cached_property
    def precision(self) -> Array | None:
        """The `diagonal` once it is `equalized`: about the inverse variance of each pixel."""
        if self.diagonal is None or self._oversampling is None:
            return self.diagonal
        return self.diagonal / self._oversampling.mean()

    @cached_property
    def _oversampling(self) -> Array | None:
        if self.spectrum is None:
            return None
        return np.maximum(self.spectrum / max(float(np.median(self.spectrum)), 1.0), 1.0)
