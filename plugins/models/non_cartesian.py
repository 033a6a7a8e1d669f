from typing import Any

import numpy as np

from unspin.operators import NonCartesian
from unspin.sdk import Array, InputError, Measurement, option

from ._fourier_scan import FourierScan
from ._gridding import gridded_centre
from ._kspace import KSpace
from ._sampling import Sampling
from ._scan import as_input_errors, dwell_for, field_of_view, positive
from ._scan_noise import ScanNoise
from ._trajectory import in_cycles, unit_cure

# The centre of k-space is sampled many times over, so its samples can be tested against each other.
# They belong to another trajectory if no image explains this share of their energy, beyond noise.
_UNEXPLAINED = 0.25
# So they do if they have less than this share of the mean power of all samples.
_WEAK = 0.5


class NonCartesianScan(FourierScan):
    """MRI along any 2D or 3D trajectory, such as spokes or spirals, corrected for a B0 map."""

    name = "non-cartesian"
    compresses_coils = True

    pixels: tuple[int, ...] = option(
        (), "along each side; else as the file says, or as the trajectory reaches", minimum=2
    )

    def sampling(self, measurement: Measurement, kspace: KSpace, notes: list[str]) -> Sampling:
        if "trajectory" not in measurement.arrays:
            raise InputError("The places of its samples are not known. Give its `trajectory`.")
        pixels = np.array(self.pixels) if self.pixels else positive(measurement, "pixels", 3)
        unit, fov = measurement.metadata.get("trajectory_unit"), field_of_view(measurement)
        k, modes = in_cycles(measurement.arrays["trajectory"], unit, fov, pixels)
        if k.shape[:-1] != kspace.shape[:2] or (len(modes) == 3 and kspace.encoded == 3):
            raise InputError(
                f"The {len(modes)}D trajectory has {k.shape[:-1]} samples, but the scan has "
                f"{kspace.shape}. Give a place for each sample of each shot."
            )
        unit = unit or ("1/fov" if fov is None else "1/m")
        notes.append(
            f"The trajectory, in {unit}, has {k.shape[1]} shot(s) of {len(k)} samples for an image "
            f"of {' × '.join(map(str, modes))} pixels."
        )
        return _Shots(measurement, k, modes, unit)


class _Shots(Sampling):
    is_on_grid = False

    def __init__(self, measurement: Measurement, k: Array, modes: tuple[int, ...], unit: str):
        self._measurement, self._k, self._modes, self._unit = measurement, k, modes, unit

    def image(self, kspace: KSpace) -> tuple[tuple[int, ...], int]:
        return (*self._modes, *kspace.shape[2:]), max(len(self._modes), kspace.encoded)

    def encoding(
        self, kspace: KSpace, field: Array | None, shift: float, **more: Any
    ) -> NonCartesian:
        times = None
        if dwell := dwell_for(self._measurement, field):
            nearest = np.linalg.norm(self._k[..., :2], axis=-1).mean(axis=1).argmin()
            times = shift + dwell * (np.arange(len(self._k)) - nearest)
        with as_input_errors():
            return NonCartesian(self.image(kspace)[0], self._k, field, times, **more)

    def centre(self, kspace: KSpace, field: Array | None, shift: float, noise: ScanNoise) -> KSpace:
        centre, left = gridded_centre(self._k, kspace, self._modes)
        near = (np.abs(self._k) < np.divide(centre.shape[: len(self._modes)], 2)).all(axis=-1)
        variance = 2 * (noise.level or 0.0) ** 2
        variance *= 1.0 if noise.coils is None else noise.coils.diagonal().real.mean()
        power = np.mean(np.abs(kspace.evened[:, near]) ** 2) if near.any() else 0.0
        fault = ""
        if power and left > _UNEXPLAINED + variance / power:
            fault = f"no image within the field of view explains {left:.0%} of the signal near"
        elif power < _WEAK * np.mean(np.abs(kspace.evened) ** 2):
            fault = "the signal is weakest near"
        if fault:
            raise InputError(
                f"The trajectory does not fit the data: taken in {self._unit}, {fault} the centre "
                "of k-space. Check that its samples are in the order of the data's. "
                + unit_cure(self._unit)
            )
        return centre
