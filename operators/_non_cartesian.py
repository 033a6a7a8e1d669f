"""Fourier encoding along any trajectory, such as spokes or spirals."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from ._coils import FourierEncoding
from ._encoding import Array, separated

_FINE, _ROUGH = 1e-7, 2e-3
# Of the field's range times the readout's length. Each cycle costs about one more transform.
_MOST_CYCLES = 60
_DENSITY_STEPS = 15
# Threads only slow down a transform to fewer voxels.
_THREADED = 2**18


class NonCartesian(FourierEncoding):
    """The samples of an image's k-space along a trajectory, blurred by a B0 map.

    Parameters
    ----------
    shape
        The image's. Dimensions beyond those of the trajectory are slices, which all share it.
    trajectory
        In cycles a field of view, so within ±n/2: complex kx + i·ky, or real with a last dimension
        of 2 or 3. kx runs along the image's first dimension.
    field, times
        The offset from the receiver's frequency at each pixel, in Hz; and the time of each sample
        in seconds, as a list along the trajectory's first dimension or in its whole shape.
    mask
        True where k-space was sampled; it broadcasts to one coil's data. Only those samples count.
    sensitivity
        A map, or a stack of maps for an array of coils.

    Notes
    -----
    With the index r counted from n // 2, the entry is c exp(−2πi k·r/n) exp(−2πi f t). The data
    have the trajectory's shape and then the slices, or are flat if there is a mask, after a
    dimension for a stack of coils. The transforms are finufft's (Barnett, Magland and af
    Klinteberg), one for each term of a short sum that stands for the field's factor. Without a
    field EᴴE is a convolution, so `normal` needs only FFTs of twice the image's size.
    """

    def __init__(
        self,
        shape: Sequence[int],
        trajectory: ArrayLike,
        field: ArrayLike | None = None,
        times: ArrayLike | None = None,
        *,
        mask: ArrayLike | None = None,
        sensitivity: ArrayLike | None = None,
    ) -> None:
        dims = tuple(int(n) for n in shape)
        k = _checked_trajectory(np.asarray(trajectory), dims)
        *samples, encoded = k.shape
        super().__init__(dims, encoded, (*samples, *dims[encoded:]), field, mask, sensitivity)
        self._modes, self._slices = dims[:encoded], math.prod(dims[encoded:])
        self._angles = 2 * np.pi * (k.reshape(-1, encoded) / self._modes).T
        self._times = None if field is None else _checked_times(times, tuple(samples))
        if self._times is not None and self.field is not None:
            cycles = np.ptp(self.field) * np.ptp(self._times)
            if cycles > _MOST_CYCLES:
                raise ValueError(
                    f"Over a readout the field turns places {cycles:.3g} cycles apart, and the "
                    f"limit is {_MOST_CYCLES}. Check the units of the field and of the times."
                )
        self._tolerance = _FINE

    def rough(self) -> Self:
        """In single precision, and exact to about 0.3%."""
        other = copy.copy(self)
        other._tolerance = _ROUGH
        for name in ("_terms", "_plan"):
            other.__dict__.pop(name, None)
        return other

    def __copy__(self) -> "NonCartesian":
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__)
        return other

    def __getstate__(self) -> dict[str, Any]:
        """A plan belongs to one process, so another makes its own."""
        return {k: v for k, v in vars(self).items() if k != "_plan"} | {"_grams": {}}

    def _transform(self, image: Array) -> Array:
        images, top = self._rows(image)
        signals = sum(
            self._plan.execute((images * share).reshape(-1, *self._modes)) * course
            for share, course in self._terms
        )
        return top * np.transpose(signals).astype(complex).reshape(self._kspace)

    def _back(self, kspace: Array, uniform: bool = False) -> Array:
        signals, top = self._rows(kspace)
        images = sum(
            self._plan.execute_adjoint(signals * course.conjugate()).reshape(self._slices, -1)
            * share.conjugate()
            for share, course in ([(1, 1)] if uniform else self._terms)
        )
        return top * np.transpose(images).astype(complex).reshape(self.dims)

    def _gram(self, weights: Array, kind: np.dtype) -> Callable[[Array], Array]:
        """The Toeplitz product, as part of a circulant one. Rows of padding are not transformed."""
        axes, columns = range(1, self._encoded + 1), weights.reshape(-1, self._slices).T
        columns = columns if np.ptp(columns, axis=0).any() else columns[:1]
        kernel = np.stack([scipy.fft.fftn(self._point_spread(w)).real for w in columns], -1)
        kernel = kernel.astype(np.finfo(kind).dtype)

        def product(images: Array) -> Array:
            padded = images.reshape(len(images), *self._modes, self._slices)
            sizes = [scipy.fft.next_fast_len(2 * n) for n in self._modes]
            for axis, size in zip(axes, sizes, strict=True):
                padded = scipy.fft.fft(padded, size, axis, overwrite_x=True, workers=-1)
            padded *= kernel
            for axis in reversed(axes):
                padded = scipy.fft.ifft(padded, axis=axis, overwrite_x=True, workers=-1)
                padded = padded[(slice(None),) * axis + (slice(self._modes[axis - 1]),)]
            return padded.reshape(images.shape)

        return product

    @cached_property
    def density(self) -> Array:
        """By the iteration of Pipe and Menon, with Fejér's kernel. No sample gets over one cell."""
        plan = self._planned(tuple(2 * n for n in self._modes), 1, _ROUGH)
        sides = np.ix_(*(1 - np.abs(np.arange(-n, n, dtype=np.float32)) / n for n in self._modes))
        window = math.prod(sides)
        weights = np.array(self._squares().reshape(-1, self._slices).any(axis=1), np.float32)
        for _ in range(_DENSITY_STEPS):
            spread = plan.execute_adjoint(weights.astype(np.complex64)) * window
            weights /= np.maximum(plan.execute(spread).real, np.finfo(np.float32).tiny ** 0.5)
        samples = len(self._kspace) - len(self.dims) + self._encoded
        return weights.reshape(self._kspace[:samples] + (1,) * (len(self._kspace) - samples))

    @cached_property
    def spectrum(self) -> Array:
        """The diagonal of KᴴK between Fourier transforms: T. Chan's circulant preconditioner."""
        squares = self._squares().reshape(-1, self._slices).mean(axis=1)
        spread = self._point_spread(squares / squares[squares > 0].mean())
        maps = self.sensitivity.reshape(-1, *self._modes, self._slices)[..., self._slices // 2]
        maps = maps / np.maximum(np.linalg.norm(maps, axis=0), np.finfo(float).tiny)
        power = sum(np.abs(scipy.fft.fftn(s.astype(np.complex64), spread.shape)) ** 2 for s in maps)
        lags = spread * scipy.fft.ifftn(power).conj()
        for axis, n in enumerate(self._modes):
            lags = lags.take(np.arange(n), axis) + lags.take(np.arange(n) - n, axis)
        return scipy.fft.fftn(lags).real / math.prod(self._modes) ** 2

    def _point_spread(self, weights: Array) -> Array:
        """Σ w exp(2πi k·d/n) for each distance d between pixels, in the order of an FFT."""
        sizes = tuple(scipy.fft.next_fast_len(2 * n) for n in self._modes)
        spread = self._planned(sizes, 1, _FINE).execute_adjoint(weights.astype(complex))
        return scipy.fft.ifftshift(spread)

    @property
    def _kind(self) -> type:
        return np.complex128 if self._tolerance == _FINE else np.complex64

    def _rows(self, values: Array) -> tuple[Array, float]:
        """A row for each slice, over a scale that keeps it within the range of the plan's type."""
        top = 1.0 if self._tolerance == _FINE else float(np.abs(values).max()) or 1.0
        return np.ascontiguousarray(values.reshape(-1, self._slices).T / top, self._kind), top

    @cached_property
    def _terms(self) -> list[tuple[Any, Any]]:
        """exp(−2πi f t) as a sum of products: of each slice's pixels, and of the samples."""
        if self.field is None or self._times is None:
            return [(1, 1)]
        times, index = np.unique(self._times, return_inverse=True)
        rates = 2j * np.pi * self.field.reshape(-1, self._slices).T
        return [
            (share.astype(self._kind), course[index].astype(self._kind))
            for share, course in separated(rates, times, self._tolerance)
        ]

    @cached_property
    def _plan(self) -> Any:
        return self._planned(self._modes, self._slices, self._tolerance)

    def _planned(self, modes: tuple[int, ...], count: int, tolerance: float) -> Any:
        import finufft

        kind, threads = np.complex128 if tolerance == _FINE else np.complex64, {"nthreads": 1}
        plan = finufft.Plan(
            2,
            modes,
            count,
            tolerance,
            dtype=np.dtype(kind).name,
            **({} if count * math.prod(modes) > _THREADED else threads),
        )
        plan.setpts(*np.ascontiguousarray(self._angles, np.finfo(kind).dtype))
        return plan


def _checked_trajectory(k: Array, dims: tuple[int, ...]) -> Array:
    """Real, with the coordinates along its last dimension."""
    k = np.stack([k.real, k.imag], -1) if np.iscomplexobj(k) else k
    if k.dtype.kind not in "iuf" or k.ndim < 2 or k.shape[-1] not in (2, 3) or not k.size:
        raise ValueError(
            f"The trajectory has shape {k.shape}. Give complex kx + i·ky, or real numbers with a "
            "last dimension of 2 or 3."
        )
    if len(dims) < k.shape[-1] or min(dims) < 1:
        raise ValueError(f"A {k.shape[-1]}D trajectory cannot encode an image of shape {dims}.")
    if not np.isfinite(k).all():
        raise ValueError("The trajectory holds NaN or infinite values. Remove those samples.")
    for reach, n in zip(np.abs(k).reshape(-1, k.shape[-1]).max(axis=0), dims, strict=False):
        if reach > 0.55 * n + 0.5:
            raise ValueError(
                f"The trajectory reaches {reach:.4g} cycles a field of view, and an image of {n} "
                f"pixels holds only ±{n / 2:g}. Check the trajectory's unit and the image's size."
            )
    return k.astype(float)


def _checked_times(times: ArrayLike | None, samples: tuple[int, ...]) -> Array:
    """One for each sample, flat."""
    t = np.asarray(times)
    if (
        t.dtype.kind not in "iuf"
        or t.shape not in (samples, samples[:1])
        or not np.isfinite(t).all()
    ):
        raise ValueError(
            f"A field map needs the time of each sample. Give {samples[0]} times in seconds, or "
            f"an array of shape {samples}."
        )
    return np.broadcast_to(t.T, samples[::-1]).T.ravel().astype(float)
