"""Cartesian k-space in one layout, whatever the measurement's."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from unspin.sdk import Array, InputError, Measurement

_LAYOUTS = (["1/fov"] * 2, ["1/fov"] * 3, ["1/fov", "1/fov", "slice"])
_COIL_RESOLUTION = 12


@dataclass(frozen=True)
class KSpace:
    """`values` has the shape (scans, coils, *image), and `sampled` and `variance` the image's."""

    values: Array
    sampled: Array
    variance: Array | None
    encoded: int

    @classmethod
    def of(cls, measurement: Measurement) -> "KSpace":
        """Without a mask, a point that is exactly zero in every coil was not sampled."""
        units, signal = [axis.unit for axis in measurement.axes], measurement.signal
        coils = int(units[0] == "coil")
        if units[coils:] not in _LAYOUTS:
            raise InputError("This is no Cartesian k-space. Read the scan with `unspin mri`.")
        if not np.isfinite(signal).all():
            raise InputError(
                "A scan holds NaN or infinite values. Set them to 0 to leave them out."
            )
        shape = signal.shape[coils - len(units) :]
        layout = (-1, len(measurement.axes[0].values) if coils else 1, *shape)
        values, variance = signal.reshape(layout).astype(complex), measurement.variance
        if variance is not None:
            variance = np.broadcast_to(variance, signal.shape).reshape(layout)[0, 0]
        mask = measurement.arrays.get("mask")
        if mask is None:
            return cls(values, (values[0] != 0).any(axis=0), variance, units.count("1/fov"))
        # A mask for one slice serves them all, and one of a single dimension lists the lines.
        full = mask[None] if mask.ndim == 1 else mask
        full = full.reshape(full.shape + (1,) * (len(shape) - full.ndim)) != 0
        if full.ndim > len(shape) or any(
            m not in (1, n) for m, n in zip(full.shape, shape, strict=True)
        ):
            raise InputError(
                f"The sampling mask has shape {mask.shape}, but k-space has {shape}. Give a value "
                "for each point, or for each line."
            )
        if not full.any():
            raise InputError("The sampling mask is empty. Set it to 1 where k-space was sampled.")
        return cls(values * full, np.broadcast_to(full, shape), variance, units.count("1/fov"))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape[2:]

    @property
    def is_shuttered(self) -> bool:
        """Whether an encoded third dimension lacks only its ends, as under a shutter."""
        if self.encoded < 3 or self.sampled.all():
            return False
        return bool(np.diff(self.sampled, prepend=False, append=False).sum(axis=-1).max() <= 2)

    def slices(self, chosen: list[int]) -> "KSpace":
        """Some slices alone. An encoded third dimension is transformed, its gaps taken as zeros."""
        values, sampled, variance = self.values, self.sampled, self.variance
        if self.encoded == 3:
            values = centred_ifft(values, (-1,))
            each = (sampled * (1.0 if variance is None else variance)).sum(-1, keepdims=True)
            sampled = np.broadcast_to(each > 0, self.shape)
            variance = np.broadcast_to(np.where(each > 0, each / self.shape[2] ** 2, 1), self.shape)
        return dataclasses.replace(
            self,
            values=values[..., chosen],
            sampled=sampled[..., chosen],
            variance=None if variance is None else variance[..., chosen],
            encoded=2,
        )

    def blurred(self) -> Array:
        """The centre of the first scan's k-space: it shows the coils' sensitivities."""
        u, v = np.ix_(*(np.arange(n) - n // 2 for n in self.shape[:2]))
        window = np.cos(np.pi / 2 * np.minimum(np.hypot(u, v) / _COIL_RESOLUTION, 1))
        return self.values[0] * window.reshape(window.shape + (1,) * (len(self.shape) - 2))


def centred_ifft(values: Array, axes: tuple[int, ...]) -> Array:
    return np.fft.fftshift(np.fft.ifftn(np.fft.ifftshift(values, axes), axes=axes), axes)
