import dataclasses
import math

import numpy as np

from unspin.operators import Cartesian
from unspin.sdk import Array, Grid, InputError, Measurement, Model, Problem, Setup, option

from ._covariance import ScanCovariance
from ._espirit import sensitivities
from ._field_estimate import estimate_field
from ._kspace import KSpace, averaged, scans_of, stacked
from ._outline import outline
from ._placement import given_field, image_grids, placement
from ._scan import aliasing, as_input_errors, field_of_view, given_penalty, positive
from ._scan_noise import ScanNoise, scan_noise
from ._scanner import Scanner

_MOST_VOXELS = 2**21


class CartesianScan(Model):
    """MRI with gradient coils: centred k-space, corrected for a given or estimated B0 map.

    Repeats are averaged. The contrasts of one file become a last dimension of the image.
    """

    name = "cartesian"
    unknown = "image"
    default_solvers = ("proximal", "gcgls", "gcgme")
    default_weight = "sure"

    shifts: tuple[float, ...] = option(
        (), "each scan's readout shift; from two, B0 is estimated", unit="s"
    )
    degree: int = option(2, "of the polynomial that an estimated B0 is", minimum=0, maximum=6)
    slices: tuple[int, ...] = option((), "the slices to reconstruct, if not all", minimum=0)
    noise: float | None = option(None, "standard deviation of the real part, if known", above=0)
    white: bool = option(False, "take the noise as equal in all coils and along the readout")

    def build(self, measurement: Measurement, setup: Setup) -> Problem:
        notes: list[str] = []
        scans = self._scans(measurement, notes)
        whole, is_pair = scans[0], len(self.shifts) == 2
        chosen = self._chosen(whole.shape, 1 if is_pair else len(scans))
        fov = field_of_view(measurement)
        grids = image_grids(whole.shape, fov, whole.encoded)
        arrays = given_penalty(measurement) | placement(measurement, whole.shape, fov)
        if is_pair:
            field: Array | None = self._estimated_field(measurement, scans, notes)
            scans = scans[:1]
        else:
            with as_input_errors():
                field = given_field(measurement, grids, notes)
        noise = self._noise(measurement, whole, notes)
        maps, reference = _given_maps(measurement, whole), measurement.arrays.get("reference")
        centre = whole if reference is None else whole.holding(reference)

        # The penalty cannot tell how to fill the ends of so short a dimension.
        if whole.is_shuttered or (chosen and whole.encoded == 3 and not whole.sampled.all()):
            notes.append("Filled the gaps along k-space's third dimension with zeros.")
            chosen = chosen or list(range(whole.shape[2]))
        elif not whole.sampled.all():
            notes.append(f"{whole.sampled.mean():.0%} of k-space was sampled.")
        if chosen:
            scans, centre = [scan.slices(chosen) for scan in scans], centre.slices(chosen)
            field, maps = (a if a is None else a[..., chosen] for a in (field, maps))
            grids[2] = Grid("z", grids[2].values[chosen], grids[2].unit)
            arrays["slices"] = np.array(chosen)
        if whole.encoded == 3 and (not chosen or np.ptp(chosen) == len(chosen) - 1 > 0):
            voxel = arrays.get("voxel", np.empty(0))
            arrays["coupling"] = np.array(voxel[0] / voxel[2] if len(voxel) == 3 else 1.0)
        if maps is None:
            maps = self._estimated_maps(measurement, centre, field, noise, notes)
            maps = maps * measurement.arrays.get("sensitivity", 1.0)

        kspace = scans[0] if len(scans) == 1 else stacked(scans)
        if len(scans) > 1:
            maps = np.stack([maps] * len(scans), -1)
            field = None if field is None else np.stack([field] * len(scans), -1)
            name = str(measurement.metadata["series_name"])
            grids.append(Grid(name, np.arange(float(len(scans)))))
            notes.append(f"The image's last dimension holds each {name}, {len(scans)} in all.")
        mask = None if kspace.sampled.all() else kspace.sampled
        coils = maps if len(maps) > 1 else maps[0]
        encoding = self._encoding(measurement, kspace, field, mask=mask, sensitivity=coils)
        problem = Problem(
            Scanner(encoding, kspace, maps, field is not None),
            kspace.values[:, kspace.sampled].reshape(encoding.dimsd),
            tuple(grids),
            covariance=_covariance(kspace, noise),
            noise=noise.level,
            arrays=arrays,
            notes=tuple(notes),
            warnings=aliasing(encoding.warning),
        )
        kept = {"field_hz": field, "mask": mask}
        kept |= {"coil_covariance": noise.coils, "readout_variance": noise.positions}
        arrays |= {name: values for name, values in kept.items() if values is not None}
        return dataclasses.replace(problem, arrays=arrays | _first_look(problem, kspace.sampled))

    def _scans(self, measurement: Measurement, notes: list[str]) -> list[KSpace]:
        """The scans to image, or the pair to estimate B0 from."""
        scans, series = scans_of(measurement), measurement.metadata.get("series_name", "file")
        if len(scans) == 2 and len(self.shifts) == 2:
            return scans
        if len(self.shifts) > 1 or (len(scans) > 1 and (series == "file" or self.shifts)):
            raise InputError(
                f"There are {len(scans)} scan(s) and {len(self.shifts)} readout shift(s). To "
                "estimate B0, give two scans and their shifts, as in `shifts=1us,50us`. Otherwise "
                "give one scan, or choose among several with `item=NUMBER` or `item=mean`."
            )
        if series != "repeat" or len(scans) == 1:
            return scans
        notes.append(f"Averaged {len(scans)} repeats; `item` takes one alone.")
        return [averaged(scans)]

    def _chosen(self, shape: tuple[int, ...], scans: int) -> list[int]:
        chosen, count = sorted(set(self.slices)), (*shape, 1)[2]
        if chosen and chosen[-1] >= count:
            raise InputError(
                f"There is no slice {chosen[-1]}. Give `slices` from 0 to {count - 1}."
            )
        if math.prod(shape[:2]) * (len(chosen) or count) * scans > _MOST_VOXELS:
            raise InputError(
                f"An image of shape {shape} is too large for memory; the limit is "
                f"{_MOST_VOXELS:,} voxels. Reconstruct some slices at a time with `slices`."
            )
        return chosen if count > 1 else []

    def _encoding(
        self,
        measurement: Measurement,
        kspace: KSpace,
        field: Array | None,
        scan: int = 0,
        mask: Array | None = None,
        sensitivity: Array | None = None,
    ) -> Cartesian:
        dwell = positive(measurement, "dwell")
        if field is not None and dwell is None:
            raise InputError("B0 needs the time between samples. Give it, as in `dwell=50us`.")
        with as_input_errors():
            return Cartesian(
                kspace.shape,
                field,
                None if dwell is None else dwell[0],
                shift=self.shifts[scan] if self.shifts else 0.0,
                encoded=kspace.encoded,
                mask=mask,
                sensitivity=sensitivity,
                warn=False,
            )

    def _estimated_field(
        self, measurement: Measurement, pair: list[KSpace], notes: list[str]
    ) -> Array:
        if self.shifts[0] == self.shifts[1]:
            raise InputError("The two shifts are equal, so they show no B0. Check `shifts`.")
        if "field_hz" in measurement.arrays:
            raise InputError("There is both a field map and a pair to estimate one from. Give one.")

        def images(field: Array | None) -> tuple[Array, Array]:
            first, second = (
                _images(self._encoding(measurement, scan, field, k), scan.values)
                for k, scan in enumerate(pair)
            )
            return first, second

        field, left = estimate_field(images, self.shifts[1] - self.shifts[0], self.degree)
        notes.append(
            f"Estimated B0 from the two scans as a polynomial of degree {self.degree}, which "
            f"leaves {left:.0f} Hz RMS, noise and all. The first scan is imaged."
        )
        return field

    def _noise(self, measurement: Measurement, kspace: KSpace, notes: list[str]) -> ScanNoise:
        """A level that is stated is taken as that of white noise."""
        if self.noise or measurement.noise is not None:
            return ScanNoise(self.noise or measurement.noise)
        scans = measurement.arrays.get("noise_scans")
        noise = scan_noise(kspace, scans, self.white)
        source = "k-space" if scans is None else "k-space and the noise scans"
        if noise.level:
            notes.append(f"Estimated the noise, {noise.level:.3g}, from {source}.")
        if noise.positions is not None:
            ratio = math.sqrt(noise.positions.max() / noise.positions.min())
            notes.append(f"Weighted the readout's positions, whose noise differs {ratio:.2g}-fold.")
        if noise.coils is not None:
            ratio = math.sqrt(np.linalg.cond(noise.coils))
            notes.append(f"Weighted the coils, whose noise differs {ratio:.2g}-fold.")
        return noise

    def _estimated_maps(
        self,
        measurement: Measurement,
        centre: KSpace,
        field: Array | None,
        noise: ScanNoise,
        notes: list[str],
    ) -> Array:
        if len(centre.values) == 1:
            return np.ones(centre.values.shape)
        if field is not None:
            images = _images(self._encoding(measurement, centre, field), centre.values)
            uniform = self._encoding(measurement, centre, None)
            values = np.array([uniform @ image for image in images])
            centre = dataclasses.replace(
                centre, values=values / math.prod(centre.shape[: centre.encoded])
            )
        notes.append(f"Estimated the sensitivities of {len(centre.values)} coils by ESPIRiT.")
        return sensitivities(centre, noise.coils, noise.level or 0.0)


def _images(operator: Cartesian, coils: Array) -> Array:
    """Each coil's image by the adjoint, which puts every place where it belongs."""
    return np.array([operator.rmatvec(coil.ravel()).reshape(coil.shape) for coil in coils])


def _given_maps(measurement: Measurement, kspace: KSpace) -> Array | None:
    """None also for a single number, which only scales the maps that are estimated."""
    if (maps := measurement.arrays.get("sensitivity")) is None or maps.ndim == 0:
        return None
    if maps.squeeze().shape != kspace.values.squeeze().shape:
        raise InputError(
            f"The coil sensitivity has shape {maps.shape}. Give a map for each coil, in the shape "
            f"{kspace.values.shape}."
        )
    return maps.reshape(kspace.values.shape)


def _covariance(kspace: KSpace, noise: ScanNoise) -> ScanCovariance | None:
    samples = None if kspace.variance is None else kspace.variance[kspace.sampled]
    positions = noise.positions if kspace.readout else None
    if noise.coils is None and positions is None and samples is None:
        return None
    shape = (len(kspace.values), int(kspace.sampled.sum()))
    return ScanCovariance(shape, noise.coils, positions, samples)


def _first_look(problem: Problem, sampled: Array) -> dict[str, Array]:
    """The plain image for the report; and for the solvers, the object's phase and outline."""
    white = problem.whitened
    first = plain = white.operator.plain(white.data)
    precision = white.operator.diagonal
    if "field_hz" in problem.arrays:
        first = white.adjoint(white.data).reshape(plain.shape) / np.where(
            precision > 0, precision, 1
        )
    phase, inside = outline(first, sampled, precision, problem.noise or 0.0)
    return {"plain": plain, "phase": phase.astype(np.float32), "foreground": inside}
