"""The operator of a Cartesian scan, with the short cuts that solvers of images look for."""

from functools import cached_property

import numpy as np
import scipy.fft
from pylops import LinearOperator

from unspin.operators import Cartesian
from unspin.sdk import Array

from ._covariance import ScanCovariance
from ._kspace import KSpace, centred_ifft


class Scanner(LinearOperator):
    """K = W E, where E is the `encoding` of `kspace` by the coils' `maps`, and W the `weights`."""

    def __init__(
        self,
        encoding: Cartesian,
        kspace: KSpace,
        maps: Array,
        is_distorted: bool,
        weights: ScanCovariance | None = None,
    ) -> None:
        self._encoding, self._kspace, self._maps = encoding, kspace, maps
        self._is_distorted, self._weights = is_distorted, weights
        super().__init__(dtype=encoding.dtype, dims=encoding.dims, dimsd=encoding.dimsd)

    def weighted(self, weights: ScanCovariance) -> "Scanner":
        return Scanner(self._encoding, self._kspace, self._maps, self._is_distorted, weights)

    def _matvec(self, x: Array) -> Array:
        y = self._encoding.matvec(x.ravel())
        return y if self._weights is None else self._weights.matvec(y.ravel())

    def _rmatvec(self, y: Array) -> Array:
        y = y if self._weights is None else self._weights.matvec(y.ravel())
        return self._encoding.rmatvec(y.ravel())

    def plain(self, data: Array) -> Array:
        """The Fourier image, with gaps as zeros, coils weighted by their noise, and no B0 map."""
        sampled, maps = self._kspace.sampled, self._maps
        if (weights := self._weights) is not None:
            data = weights.raised(-1).matvec(data.ravel())
            if weights.coils is not None:
                maps = np.tensordot(weights.coils @ weights.coils, maps, 1)
        full = np.zeros(maps.shape, complex)
        full[:, sampled] = data.reshape(len(maps), -1)
        images = centred_ifft(full, tuple(range(1, self._kspace.encoded + 1)))
        gain = np.einsum("c...,c...", maps.conj(), self._maps).real
        return np.einsum("c...,c...", maps.conj(), images) / np.where(gain > 0, gain, np.inf)

    @cached_property
    def diagonal(self) -> Array:
        """The diagonal of KᴴK; nearly so with a B0 map or a partial echo."""
        maps, density = self._factors
        total = density.sum(axis=tuple(range(self._kspace.encoded)), keepdims=True)
        return (np.abs(maps) ** 2).sum(axis=0, dtype=float) * total

    def normal(self, x: Array) -> Array:
        """KᴴK x for an image x, in its precision. Only axes with gaps need a transform."""
        rows = None if self._weights is None else self._weights.positions
        is_partial = rows is not None and len(rows) != self.dims[0]
        if self._is_distorted or is_partial or x.dtype != np.complex64:
            return self._rmatvec(self._matvec(x.astype(complex))).reshape(x.shape).astype(x.dtype)
        conjugates, density, axes = self._convolution
        spectra = scipy.fft.fftn(self._factors[0] * x, axes=axes, overwrite_x=True, workers=-1)
        spectra *= density
        images = scipy.fft.ifftn(spectra, axes=axes, overwrite_x=True, workers=-1)
        images *= conjugates
        return images.sum(axis=0)

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        """The maps with the weights of coils and positions in them, and each sample's weight²."""
        maps, density = self._maps, self._kspace.sampled.astype(float)
        if (weights := self._weights) is not None:
            if weights.coils is not None:
                maps = np.tensordot(weights.coils, maps, 1)
            if (rows := weights.positions) is not None:
                image, echo = ((np.arange(n) - n // 2) / n for n in (self.dims[0], len(rows)))
                maps = maps * np.interp(image, echo, rows).reshape(-1, *[1] * (maps.ndim - 2))
            if weights.samples is not None:
                density[self._kspace.sampled] = weights.samples**2
        return maps.astype(np.complex64), density

    @cached_property
    def _convolution(self) -> tuple[Array, Array, tuple[int, ...]]:
        maps, density = self._factors
        encoded = self._kspace.encoded
        axes = [k for k in range(encoded) if np.ptp(density, axis=k).any()]
        scaled = scipy.fft.ifftshift(density, axes) * np.prod(self.dims[:encoded])
        return maps.conj(), scaled.astype(np.float32), tuple(k + 1 for k in axes)
