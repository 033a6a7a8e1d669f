"""Cartesian encoding in a field that is not uniform."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike
from pylops import LinearOperator

from ._encoding import Array, band_warning, coil_maps
from ._precession import Precession


class Cartesian(LinearOperator):
    """The centred k-space of an image, distorted along the readout by a B0 map.

    Parameters
    ----------
    shape
        The image's, and k-space's. The first dimension is the readout.
    field, dwell
        The offset from the receiver's frequency at each pixel, in Hz; and the time between samples.
    shift
        The time of the readout's centre after the echo, in seconds.
    encoded
        How many leading dimensions are Fourier encoded; the rest are slices. By default all.
    mask
        True where k-space was sampled; it broadcasts to `shape`. Only those samples are data.
    sensitivity
        A map, or a stack of maps for an array of coils.
    warn
        Warn if the field exceeds the sampled band. The text is in `warning` either way.

    Notes
    -----
    With indices r and k counted from n // 2, the entry is c exp(−2πi k·r/n) exp(−2πi f t), where
    t = `shift` + k₀ `dwell`. Without a field that is `fftshift(fftn(ifftshift(x)))`. The data have
    the image's shape, or are flat if there is a mask, after a dimension for a stack of coils.
    """

    def __init__(
        self,
        shape: Sequence[int],
        field: ArrayLike | None = None,
        dwell: float | None = None,
        *,
        shift: float = 0.0,
        encoded: int | None = None,
        mask: ArrayLike | None = None,
        sensitivity: ArrayLike | None = None,
        warn: bool = True,
    ) -> None:
        dims = tuple(int(n) for n in shape)
        encoded = len(dims) if encoded is None else encoded
        if not 1 <= encoded <= len(dims) or min(dims) < 1:
            raise ValueError(f"An image of shape {dims} cannot have {encoded} encoded dimensions.")
        self._mask = None if mask is None else _checked_mask(np.asarray(mask), dims)
        maps = coil_maps(sensitivity, dims)
        self._precession, self.warning = None, ""
        self._axes = tuple(range(0 if field is None else 1, encoded))
        before, self._after = _centring(dims, self._axes)
        if field is not None:
            offsets = _checked_field(np.asarray(field), dims)
            if not dwell or not 0 < dwell < math.inf:
                raise ValueError("A field map needs the time between samples. Give the dwell time.")
            self.warning = band_warning(np.abs(offsets).max(), dwell, warn)
            # The readout gradient adds a frequency of its own, so each line is a sum of spins.
            index = np.arange(dims[0]) - dims[0] // 2
            total = offsets.reshape(dims[0], -1) + index[:, None] / (dims[0] * dwell)
            lines = np.tile(np.arange(total.shape[1]), dims[0])[:, None]
            self._precession = Precession(total.reshape(-1, 1, 1), lines, index * dwell)
            before = before * np.exp(-2j * np.pi * shift * offsets)
        self._coils = before * (np.ones(dims) if maps is None else maps).reshape(-1, *dims)
        self._conjugates = self._coils.conj()
        stack = maps.shape[: -len(dims)] if maps is not None else ()
        sampled = dims if self._mask is None else (len(self._mask),)
        super().__init__(dtype=np.dtype(complex), dims=dims, dimsd=(*stack, *sampled))

    def _matvec(self, x: Array) -> Array:
        signals = []
        for coil in self._coils:
            y = coil * x.reshape(self.dims)
            if self._precession:
                y = self._precession.forward(y.ravel()).T.reshape(self.dims)
            y = scipy.fft.fftn(y, axes=self._axes, overwrite_x=True, workers=-1)
            y = (y * self._after).ravel()
            signals.append(y if self._mask is None else y[self._mask])
        return np.concatenate(signals)

    def _rmatvec(self, y: Array) -> Array:
        x = np.zeros(self.dims, complex)
        for coil, signal in zip(self._conjugates, y.reshape(len(self._coils), -1), strict=True):
            full = np.zeros(self.shape[1], complex)
            full[slice(None) if self._mask is None else self._mask] = signal
            full = full.reshape(self.dims) * self._after.conj()
            full = scipy.fft.ifftn(
                full, axes=self._axes, norm="forward", overwrite_x=True, workers=-1
            )
            if self._precession:
                full = self._precession.adjoint(full.reshape(self.dims[0], -1).T)
            x += coil * full.reshape(self.dims)
        return x.ravel()


def _centring(dims: tuple[int, ...], axes: tuple[int, ...]) -> tuple[Array, Array]:
    """Phases before and after an FFT that do the work of `ifftshift` and `fftshift`."""
    before = after = np.ones((1,) * len(dims), complex)
    for axis in axes:
        n = dims[axis]
        index = np.arange(n).reshape([-1 if k == axis else 1 for k in range(len(dims))])
        before = before * np.exp(2j * np.pi * (index * (n // 2) % n) / n)
        after = after * np.exp(2j * np.pi * ((index - n // 2) * (n // 2) % n) / n)
    return before, after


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
