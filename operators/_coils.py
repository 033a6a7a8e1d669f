"""What the encodings share: coils; and for Fourier encodings, gaps, weights and a field."""

import copy
import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ._encoding import Array
from ._imaging import ImagingOperator

# Coils are transformed together until they hold this many voxels.
_VOXELS_AT_ONCE = 2**19


class CoilEncoding(ImagingOperator):
    """y[c] = E (s[c] x), where s is the `sensitivity` and E gives one coil's signal."""

    def __init__(
        self, dims: tuple[int, ...], samples: tuple[int, ...], sensitivity: ArrayLike | None
    ) -> None:
        maps = np.asarray(1.0 if sensitivity is None else sensitivity)
        if maps.ndim and dims not in (maps.shape, maps.shape[1:]):
            raise ValueError(
                f"The coil sensitivity has shape {maps.shape}, but the image has {dims}. Give a "
                "map of the image's shape, or a stack of them."
            )
        if not (np.isfinite(maps).all() and maps.any()):
            raise ValueError("The coil sensitivity must be finite, and not zero everywhere.")
        stack = maps.shape[: -len(dims)]
        self.sensitivity: Array = np.broadcast_to(maps, (math.prod(stack), *dims))
        super().__init__(dtype=np.dtype(complex), dims=dims, dimsd=(*stack, *samples))

    @abstractmethod
    def _encode(self, image: Array) -> Array:
        """E, to a flat signal."""

    @abstractmethod
    def _decode(self, signal: Array) -> Array:
        """Eᴴ, to an image."""

    def _matvec(self, x: Array) -> Array:
        return np.concatenate([self._encode(s * x.reshape(self.dims)) for s in self.sensitivity])

    def _rmatvec(self, y: Array) -> Array:
        x = np.zeros(self.dims, complex)
        for s, signal in zip(self.sensitivity, y.reshape(len(self.sensitivity), -1), strict=True):
            x += s.conj() * self._decode(signal)
        return x.ravel()


class FourierEncoding(CoilEncoding):
    """E is a Fourier transform to the shape `kspace`, of which a `mask` may keep a part."""

    #: What is wrong with the field, if anything.
    warning = ""

    def __init__(
        self,
        dims: tuple[int, ...],
        encoded: int,
        kspace: tuple[int, ...],
        field: ArrayLike | None,
        mask: ArrayLike | None,
        sensitivity: ArrayLike | None,
    ) -> None:
        self.field = None if field is None else _checked_field(np.asarray(field), dims)
        self._encoded, self._kspace = encoded, kspace
        self._mask = None if mask is None else _checked_mask(np.asarray(mask), kspace)
        self._weights: Array | None = None
        self._grams: dict[np.dtype, Callable[[Array], Array]] = {}
        self._maps: dict[np.dtype, tuple[Array, Array]] = {}
        super().__init__(dims, kspace if self._mask is None else self._mask.shape, sensitivity)

    @abstractmethod
    def _transform(self, image: Array) -> Array:
        """To the whole of k-space."""

    @abstractmethod
    def _back(self, kspace: Array, uniform: bool = False) -> Array:
        """The adjoint of `_transform`; if `uniform`, as it would be without the field."""

    @abstractmethod
    def _gram(self, weights: Array, kind: np.dtype) -> Callable[[Array], Array]:
        """Eᴴ diag(`weights`) E without the field, for a stack of images that it may overwrite."""

    @property
    @abstractmethod
    def density(self) -> Array:
        """The share of k-space that each sample stands for: the density compensation."""

    def with_sensitivity(self, sensitivity: Array) -> Self:
        """A copy with other maps, in the shape of its own."""
        other = copy.copy(self)
        for name in ("diagonal", "spectrum", "precision", "_oversampling"):
            other.__dict__.pop(name, None)
        other.sensitivity, other._maps = sensitivity, {}
        return other

    def weighted(self, coils: Array | None = None, samples: Array | None = None) -> Self:
        """A copy whose coils are mixed by a square matrix, and whose samples are each scaled."""
        maps = self.sensitivity
        other = self.with_sensitivity(maps if coils is None else np.tensordot(coils, maps, 1))
        if samples is not None:
            other._weights = samples if self._weights is None else samples * self._weights
            other._grams = {}
        return other

    def coil_images(self, data: Array, *, corrected: bool = True) -> Array:
        """A gridded image for each coil; if `corrected`, by the field's conjugate phase."""
        signals = data.reshape(-1, self.shape[0] // len(self.sensitivity))
        signals = signals if self._weights is None else signals / self._weights
        return np.array(
            [self._back(self._whole(y) * self.density, uniform=not corrected) for y in signals]
        )

    def plain(self, data: Array) -> Array:
        """The gridded image, with zeros in the gaps and no correction for the field."""
        maps, images = self.sensitivity, self.coil_images(data, corrected=False)
        gain = np.einsum("c...,c...", maps.conj(), maps).real
        return np.einsum("c...,c...", maps.conj(), images) / np.where(gain > 0, gain, np.inf)

    def normal(self, x: Array) -> Array:
        if self.field is not None or not np.iscomplexobj(x):
            return super().normal(x)
        if x.dtype not in self._grams:
            self._grams[x.dtype] = self._gram(self._squares(), x.dtype)
        if x.dtype not in self._maps:
            self._maps[x.dtype] = (maps := self.sensitivity.astype(x.dtype)), maps.conj()
        gram, (maps, conjugates) = self._grams[x.dtype], self._maps[x.dtype]
        product = np.zeros(self.dims, x.dtype)
        count = max(1, _VOXELS_AT_ONCE // x.size)
        for first in range(0, len(maps), count):
            images = gram(maps[first : first + count] * x.reshape(self.dims))
            images *= conjugates[first : first + count]
            product += images.sum(axis=0)
        return product.reshape(x.shape)

    @cached_property
    def diagonal(self) -> Array:
        total = self._squares().reshape(-1, *self.dims[self._encoded :]).sum(axis=0)
        return (np.abs(self.sensitivity) ** 2).sum(axis=0) * total

    def _encode(self, image: Array) -> Array:
        signal = self._transform(image).ravel()
        signal = signal if self._mask is None else signal[self._mask]
        return signal if self._weights is None else signal * self._weights

    def _decode(self, signal: Array) -> Array:
        return self._back(self._whole(signal if self._weights is None else signal * self._weights))

    def _whole(self, signal: Array) -> Array:
        """As k-space, with zeros in the gaps."""
        if self._mask is None:
            return signal.reshape(self._kspace)
        whole = np.zeros(math.prod(self._kspace), signal.dtype)
        whole[self._mask] = signal
        return whole.reshape(self._kspace)

    def _squares(self) -> Array:
        """The squared weight of each point of k-space."""
        count = self.shape[0] // len(self.sensitivity)
        return self._whole(np.ones(count) if self._weights is None else self._weights**2)


def _checked_mask(mask: Array, dims: tuple[int, ...]) -> Array:
    """The flat indices of the samples."""
    try:
        sampled = np.flatnonzero(np.broadcast_to(mask, dims))
    except ValueError:
        raise ValueError(
            f"The sampling mask has shape {mask.shape}, but k-space has {dims}. Make them agree."
        ) from None
    if not len(sampled):
        raise ValueError("The sampling mask is empty. Set it to true where k-space was sampled.")
    return sampled


def _checked_field(field: Array, dims: tuple[int, ...]) -> Array:
    if field.shape != dims:
        raise ValueError(
            f"The field map has shape {field.shape}, but the image has {dims}. Give one value for "
            "each pixel."
        )
    if field.dtype.kind not in "iuf" or not np.isfinite(field).any():
        raise ValueError("The field map has no valid values. Give real offsets in Hz.")
    if not np.isfinite(field).all():
        raise ValueError("The field map has gaps. FieldMap.from_array fills them.")
    return field.astype(float)
