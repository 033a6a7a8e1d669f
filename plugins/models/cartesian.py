import dataclasses
from typing import Any

import numpy as np

from unspin.operators import Cartesian
from unspin.sdk import Array, Diagnostic, InputError, Measurement

from ._fourier_scan import FourierScan
from ._kspace import KSpace
from ._sampling import Sampling
from ._scan import as_input_errors, dwell_for
from ._scan_noise import ScanNoise

# In Cartesian k-space, the middle quarter of the lines holds this share of the signal's energy
# or more. The spokes of a radial scan, and the shots of a spiral, share it about evenly.
_GATHERED = 0.5
# A partial echo puts the peak off the middle, by up to this share of the axis.
_OFF_CENTRE = 0.4
# Lines pass through one point if their mean there has this share of their power, unless that is
# as faint, beside the strongest sample's, as a receiver's offset may be.
_SHARED, _FAINT = 0.8, 0.05
# The signal must stand this many standard errors above the noise for any of that to show.
_EVIDENT, _FEWEST = 6.0, 12


class CartesianScan(FourierScan):
    """MRI with gradient coils: centred k-space, corrected for a given or estimated B0 map.

    Repeats are averaged. The echoes or contrasts of one file become a last dimension of the image.
    """

    name = "cartesian"

    def sampling(self, measurement: Measurement, kspace: KSpace, notes: list[str]) -> Sampling:
        if any(axis.unit == "shot" for axis in measurement.axes):
            raise InputError("This scan has a trajectory. Leave out `model`.")
        sampling, faults = _Lines(measurement), _faults(kspace)
        if faults and "encoding" not in measurement.metadata:
            raise InputError(
                f"It does not look like centred Cartesian k-space: {faults[0]}. Is it a radial or "
                "spiral scan? Then give its `trajectory`. If it is Cartesian, check `dims`, and "
                "that the centre of k-space is in the middle; `encoding=2d` (or 3d) insists."
            )
        if faults != []:
            cause = faults[0] if faults else "its energy is level, as that of noise is"
            message = f"The image may be meaningless, as the k-space has no clear centre: {cause}."
            sampling.warnings = (Diagnostic("not-cartesian", message),)
        return sampling


class _Lines(Sampling):
    is_on_grid = True

    def __init__(self, measurement: Measurement) -> None:
        self._measurement = measurement

    def image(self, kspace: KSpace) -> tuple[tuple[int, ...], int]:
        return kspace.shape, kspace.encoded

    def encoding(self, kspace: KSpace, field: Array | None, shift: float, **more: Any) -> Cartesian:
        dwell = dwell_for(self._measurement, field)
        more |= {"shift": shift, "encoded": kspace.encoded, "warn": False}
        with as_input_errors():
            return Cartesian(kspace.shape, field, dwell, **more)

    def centre(self, kspace: KSpace, field: Array | None, shift: float, noise: ScanNoise) -> KSpace:
        if field is None:
            return kspace
        images = self.encoding(kspace, field, shift).coil_images(kspace.values)
        uniform = self.encoding(kspace, None, 0.0)
        return dataclasses.replace(kspace, values=np.array([uniform @ image for image in images]))


def _faults(kspace: KSpace) -> list[str] | None:
    """What speaks against Cartesian k-space along readout and phase; None if it is all noise."""
    values = kspace.evened / np.abs(kspace.values).max()
    power, axes = (np.abs(values) ** 2).sum(axis=0), range(len(kspace.shape))
    others = [tuple(k for k in axes if k != axis) for axis in (0, 1)]
    counts = [kspace.sampled.sum(axis=rest) for rest in others]
    profiles = [power.sum(axis=r) / np.maximum(n, 1) for r, n in zip(others, counts, strict=True)]
    levels = [np.median(p[n > 0]) for p, n in zip(profiles, counts, strict=True)]
    if all(
        (np.abs(p - level) * np.sqrt(n) <= _EVIDENT * level).all()
        for p, n, level in zip(profiles, counts, levels, strict=True)
    ):
        return None
    faults = []
    for axis, name in enumerate(("readout", "phase")):
        if (lines := np.count_nonzero(counts[axis])) < _FEWEST:
            continue
        # A signal only raises a profile, so the lower level is the nearer to the noise.
        energy, n = (profiles[axis] - min(levels)) * counts[axis], len(counts[axis])
        near = np.convolve(energy, np.hanning(n // 16 * 2 + 3), "same").argmax()
        gathered = energy[np.abs(np.arange(n) - near) <= n / 8].sum()
        if abs(near - n // 2) > _OFF_CENTRE * n:
            faults.append(f"its energy peaks at the end of the {name} dimension")
        # Interference, too, spreads along the readout.
        elif axis and gathered < _GATHERED * energy.sum():
            faults.append("its energy is spread over all of its lines")
        mean = (np.abs(values.sum(axis=axis + 1, keepdims=True)) ** 2).sum(axis=0) / lines
        shared, whole = (a.sum(axis=others[1 - axis]) for a in (mean, power))
        if ((shared > _SHARED * whole) & (whole > _FAINT * whole.max())).any():
            faults.append(
                "all of its lines share one strong sample, as shots through the centre do"
            )
    return faults
