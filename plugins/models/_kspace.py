"""k-space in one layout, whatever the measurement's."""

import dataclasses
from dataclasses import dataclass

import numpy as np
import scipy.fft

from unspin.sdk import Array, InputError, Measurement

_LAYOUTS = [
    [*plane, *third]
    for plane in (["1/fov", "1/fov"], ["sample", "shot"])
    for third in ([], ["1/fov"], ["slice"])
]


@dataclass(frozen=True)
class KSpace:
    """`values` has the shape (coils, *image), and `sampled` and `variance` the image's.

    The first `encoded` dimensions of the image are Fourier encoded. For a scan along a trajectory,
    samples and shots stand in place of the image's first two dimensions.
    """

    values: Array
    sampled: Array
    variance: Array | None
    encoded: int

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape[1:]

    @property
    def is_shuttered(self) -> bool:
        """Whether an encoded third dimension lacks only its ends, as under a shutter."""
        if self.encoded < 3 or self.sampled.all():
            return False
        return bool(np.diff(self.sampled, prepend=False, append=False).sum(axis=-1).max() <= 2)

    @property
    def readout(self) -> slice | None:
        """The samples that every line has, if all lines have the same unbroken run of them."""
        sampled = self.sampled.reshape(self.shape[0], -1)
        rows = np.flatnonzero(sampled.any(axis=1))
        run = slice(rows[0], rows[-1] + 1)
        if (sampled[run] != sampled[rows[0]]).any():
            return None
        variance = None if self.variance is None else self.variance[run]
        return run if variance is None or (variance == variance[0]).all() else None

    @property
    def evened(self) -> Array:
        """The values, scaled to equal variance."""
        return self.values if self.variance is None else self.values / np.sqrt(self.variance)

    def slices(self, chosen: list[int]) -> "KSpace":
        """Some slices alone. An encoded third dimension is transformed, its gaps taken as zeros."""
        values, sampled, variance = self.values, self.sampled, self.variance
        if self.encoded == 3:
            values = centred_ifft(values, (-1,))
            each = (sampled * (1.0 if variance is None else variance)).sum(-1, keepdims=True)
            sampled = np.broadcast_to(each > 0, self.shape)
            variance = np.broadcast_to(np.where(each > 0, each / self.shape[2] ** 2, 1), self.shape)
        variance = None if variance is None else variance[..., chosen]
        return KSpace(values[..., chosen], sampled[..., chosen], variance, 2)

    def mixed(self, mix: Array) -> "KSpace":
        """With a coil for each row of `mix`."""
        return dataclasses.replace(self, values=np.tensordot(mix, self.values, 1))

    def holding(self, values: Array) -> "KSpace":
        """Other values in this layout, in which zeros mark what was not sampled."""
        if values.size != self.values.size:
            raise InputError(
                f"The reference lines have shape {values.shape}, but k-space has "
                f"{self.values.shape}, coils first. Make them agree."
            )
        values = values.reshape(self.values.shape)
        return KSpace(values, np.asarray(values.any(axis=0)), None, self.encoded)


def scans_of(measurement: Measurement) -> list[KSpace]:
    """One for each item. Without a mask, a point that is zero in every coil was not sampled."""
    units, signal = [axis.unit for axis in measurement.axes], measurement.signal
    coils = int(units[0] == "coil")
    if units[coils:] not in _LAYOUTS:
        raise InputError("This is no k-space. Read the scan with `unspin mri`.")
    if not np.isfinite(signal).all():
        raise InputError("A scan holds NaN or infinite values. Set them to 0 to leave them out.")
    shape = signal.shape[coils - len(units) :]
    layout = (-1, len(measurement.axes[0].values) if coils else 1, *shape)
    values, variance = signal.reshape(layout).astype(complex, copy=False), measurement.variance
    if variance is not None:
        variance = np.broadcast_to(variance, signal.shape).reshape(layout)[:, 0]
    if (mask := measurement.arrays.get("mask")) is not None:
        mask = _full_mask(mask, shape)
        values = values * mask
    if not values.reshape(len(values), -1).any(axis=1).all():
        raise InputError("One of the scans is all zeros. Check that each saved its data.")
    return [
        KSpace(
            scan,
            scan.any(axis=0) if mask is None else mask,
            None if variance is None else variance[k],
            2 + (units[coils + 2 :] == ["1/fov"]),
        )
        for k, scan in enumerate(values)
    ]


def averaged(groups: list[list[KSpace]]) -> list[KSpace]:
    """The mean of each group's repeats, weighted by their precision.

    Each repeat is turned to the first one's phase, by the same angle in all groups.
    """
    overlaps = [[np.vdot(scan.values, group[0].values) for scan in group] for group in groups]
    turns, means = np.exp(1j * np.angle(np.sum(overlaps, axis=0))), []
    for repeats in groups:
        shares = [s.sampled / (1.0 if s.variance is None else s.variance) for s in repeats]
        total = sum(s.values * (w * t) for s, w, t in zip(repeats, shares, turns, strict=True))
        precision = np.sum(shares, axis=0)
        variance = 1 / np.where(precision > 0, precision, precision.max())
        means.append(KSpace(total * variance, precision > 0, variance, repeats[0].encoded))
    return means


def stacked(scans: list[KSpace]) -> KSpace:
    """Scans side by side, along a new last dimension."""
    parts = zip(*((scan.values, scan.sampled, scan.variance) for scan in scans), strict=True)
    values, sampled, variances = parts
    variance = None if variances[0] is None else np.stack(variances, -1)
    return KSpace(np.stack(values, -1), np.stack(sampled, -1), variance, scans[0].encoded)


def centred_ifft(values: Array, axes: tuple[int, ...]) -> Array:
    shifted = scipy.fft.ifftshift(values, axes)
    return scipy.fft.fftshift(scipy.fft.ifftn(shifted, axes=axes, workers=-1), axes)


def _full_mask(mask: Array, shape: tuple[int, ...]) -> Array:
    """A mask for one slice serves them all, and one of a single dimension lists the lines."""
    full = mask[None] if mask.ndim == 1 else mask
    full = full.reshape(full.shape + (1,) * (len(shape) - full.ndim)) != 0
    full = full.squeeze(tuple(k for k in range(len(shape), full.ndim) if full.shape[k] == 1))
    if full.ndim > len(shape) or any(
        m not in (1, n) for m, n in zip(full.shape, shape, strict=True)
    ):
        raise InputError(
            f"The sampling mask has shape {mask.shape}, but k-space has {shape}. Give a value "
            "for each point, or for each line."
        )
    if not full.any():
        raise InputError("The sampling mask is empty. Set it to 1 where k-space was sampled.")
    return np.broadcast_to(full, shape)
