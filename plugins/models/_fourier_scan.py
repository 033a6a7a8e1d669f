"""What Cartesian and non-Cartesian scans share: slices, repeats, coils, noise and the field."""

import dataclasses
import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from unspin.sdk import (
    Array,
    Diagnostic,
    Grid,
    InputError,
    Measurement,
    Model,
    Problem,
    Setup,
    option,
)

from ._coil_compression import compression
from ._covariance import ScanCovariance
from ._espirit import sensitivities
from ._field_estimate import estimate_field
from ._fold_over import fold_over
from ._kspace import KSpace, averaged, scans_of, stacked
from ._outline import outline
from ._placement import given_field, image_grids, placement
from ._refinement import POOR, refined
from ._sampling import Sampling
from ._scan import aliasing, as_input_errors, field_of_view, given_penalty
from ._scan_noise import ScanNoise, scan_noise

_MOST_VOXELS = 2**21
# The widths, in pixels, over which sensitivities are refined. Those of a folded pixel follow the
# anatomy of its two places.
_SMOOTH, _FOLDED = (3.0, 3.0), (2.0, 1.5, 1.0, 1.0, 1.0)
_UNKNOWN_NOISE = Diagnostic(
    "unknown-noise",
    "The noise could not be measured, so nothing shows whether the image fits the data. State it "
    "with `model.noise=…`.",
)


class FourierScan(Model):
    """A model of k-space. A subclass says how that was sampled."""

    unknown = "image"
    default_solvers = ("proximal", "gcgls", "gcgme")
    default_weight = "sure"
    compresses_coils: ClassVar[bool] = False

    shifts: tuple[float, ...] = option(
        (), "each scan's readout shift; from two, B0 is estimated", unit="s"
    )
    degree: int = option(2, "of the polynomial that an estimated B0 is", minimum=0, maximum=6)
    slices: tuple[int, ...] = option((), "the slices to reconstruct, if not all", minimum=0)
    noise: float | None = option(None, "standard deviation of the real part, if known", above=0)
    white: bool = option(False, "take the noise as equal in all coils and along the readout")
    coils: int | None = option(
        None, "virtual coils to keep; unset, all if Cartesian, else as many as matter", minimum=1
    )

    @abstractmethod
    def sampling(self, measurement: Measurement, kspace: KSpace, notes: list[str]) -> Sampling:
        """Raises `InputError` if the scan is not of this model's kind."""

    def build(self, measurement: Measurement, setup: Setup) -> Problem:
        notes: list[str] = []
        scans = self._scans(measurement, notes)
        whole, is_pair = scans[0], len(self.shifts) == 2
        sampling = self.sampling(measurement, whole, notes)
        shape, encoded = sampling.image(whole)
        chosen = self._chosen(shape, whole, 1 if is_pair else len(scans))
        fov, shift = field_of_view(measurement), self.shifts[0] if self.shifts else 0.0
        grids = image_grids(shape, fov, encoded)
        arrays = given_penalty(measurement) | placement(measurement, shape, fov)
        if is_pair:
            field: Array | None = self._estimated_field(measurement, sampling, scans, notes)
            scans = scans[:1]
        else:
            with as_input_errors():
                # Off the grid, the work grows with the range of the field.
                field = given_field(measurement, grids, notes, not sampling.is_on_grid)
        noise = self._noise(measurement, whole, sampling, notes)
        maps, reference = (
            _given_maps(measurement, whole, shape),
            measurement.arrays.get("reference"),
        )
        centre = whole if reference is None else whole.holding(reference)

        # The penalty cannot tell how to fill the ends of so short a dimension.
        is_stack = whole.encoded == 3 and not sampling.is_on_grid
        if whole.is_shuttered or (whole.encoded == 3 and (chosen or is_stack)):
            if not whole.sampled.all():
                notes.append("Filled the gaps along k-space's third dimension with zeros.")
            chosen = chosen or list(range(shape[2]))
        elif not whole.sampled.all():
            notes.append(f"{whole.sampled.mean():.0%} of k-space was sampled.")
        if chosen:
            scans, centre = [scan.slices(chosen) for scan in scans], centre.slices(chosen)
            field, maps = (a if a is None else a[..., chosen] for a in (field, maps))
            grids[2] = Grid("z", grids[2].values[chosen], grids[2].unit)
            arrays["slices"], shape = np.array(chosen), (*shape[:2], len(chosen))
        if encoded == 3 and (not chosen or np.ptp(chosen) == len(chosen) - 1 > 0):
            voxel = arrays.get("voxel", np.empty(0))
            arrays["coupling"] = np.array(voxel[0] / voxel[2] if len(voxel) == 3 else 1.0)

        warnings = [*sampling.warnings, *([] if noise.level else [_UNKNOWN_NOISE])]
        signs = _readout_signs(measurement, len(scans), field)
        first, seen = scans[0], None if field is None else signs[0] * field
        if not sampling.is_on_grid or (maps is None and len(centre.values) > 1):
            centre = sampling.centre(centre, seen, shift, noise)
        widths: tuple[float, ...] = ()
        if maps is None and len(centre.values) > 1:
            notes.append(f"Estimated the sensitivities of {len(centre.values)} coils by ESPIRiT.")
            maps = sensitivities(
                centre, noise.coils, noise.level or 0, shape, not sampling.is_on_grid
            )
            if not sampling.is_on_grid:
                widths = _SMOOTH
            elif folded := fold_over(centre, maps, noise):
                widths, warnings = _FOLDED, [*warnings, folded]
            maps = maps * measurement.arrays.get("sensitivity", 1.0)
        elif maps is None:
            maps = np.ones((1, *shape)) * measurement.arrays.get("sensitivity", 1.0)
        kept = {"coil_covariance": noise.coils, "readout_variance": noise.positions}

        mix = self._mix(first, noise, notes)
        scans, virtual = [scan.mixed(mix) for scan in scans], np.tensordot(mix, maps, 1)
        noise = noise if len(mix) == len(maps) else dataclasses.replace(noise, coils=None)
        if noise.level and (widths or not sampling.is_on_grid):
            better, excess = _refined(sampling, scans[0], seen, shift, virtual, noise, widths)
            if widths and not np.array_equal(better, virtual):
                notes.append("Refined the sensitivities together with the image.")
                maps = maps + np.tensordot(np.linalg.pinv(mix), better - virtual, 1)
            virtual, kept["misfit"] = better, np.array(excess * noise.level) if excess else None
        if not sampling.is_on_grid and len(maps) > 1:
            kept["sensitivity"] = maps.astype(np.complex64)

        kspace, maps = scans[0], virtual
        if len(scans) > 1:
            kspace, maps = stacked(scans), np.stack([maps] * len(scans), -1)
            field = None if field is None else np.stack([field] * len(scans), -1)
            grids.append(_contrasts(measurement, len(scans), notes))
        mask = None if kspace.sampled.all() else kspace.sampled
        kept |= {"field_hz": field, "mask": mask}
        arrays |= {name: values for name, values in kept.items() if values is not None}
        field = None if field is None else field * signs
        coils = maps if len(maps) > 1 else maps[0]
        encoding = sampling.encoding(kspace, field, shift, mask=mask, sensitivity=coils)
        problem = Problem(
            encoding,
            kspace.values[:, kspace.sampled].reshape(encoding.dimsd),
            tuple(grids),
            covariance=_covariance(kspace, noise),
            noise=noise.level,
            arrays=arrays,
            notes=tuple(notes),
            warnings=(*warnings, *aliasing(encoding.warning)),
        )
        looked = _first_look(problem, kspace.sampled if sampling.is_on_grid else None)
        return dataclasses.replace(problem, arrays=arrays | looked)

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
        # Repeats may come before a series of echoes.
        count = 1 if series == "repeat" else (1, *measurement.series_shape)[-1]
        if len(scans) == count:
            return scans
        notes.append(f"Averaged {len(scans) // count} repeats; `item` takes one alone.")
        return averaged([scans[k::count] for k in range(count)])

    def _chosen(self, shape: tuple[int, ...], kspace: KSpace, scans: int) -> list[int]:
        chosen, count = sorted(set(self.slices)), (*shape, 1)[2]
        if chosen and len(shape) > len(kspace.shape):
            raise InputError("A 3D trajectory encodes all slices at once. Leave out `slices`.")
        if chosen and chosen[-1] >= count:
            raise InputError(
                f"There is no slice {chosen[-1]}. Give `slices` from 0 to {count - 1}."
            )
        if math.prod(shape[:2]) * (len(chosen) or count) * scans > _MOST_VOXELS:
            raise InputError(
                f"An image of shape {shape} is too large for memory; the limit is "
                f"{_MOST_VOXELS:,} voxels. Reconstruct some at a time with `slices`."
            )
        return chosen if count > 1 else []

    def _estimated_field(
        self, measurement: Measurement, sampling: Sampling, pair: list[KSpace], notes: list[str]
    ) -> Array:
        if self.shifts[0] == self.shifts[1]:
            raise InputError("The two shifts are equal, so they show no B0. Check `shifts`.")
        if "field_hz" in measurement.arrays:
            raise InputError("There is both a field map and a pair to estimate one from. Give one.")
        if measurement.metadata.get("readout_signs"):
            raise InputError("B0 cannot be estimated from reversed readouts. Leave out `shifts`.")
        if pair[0].encoded == 3 and not sampling.is_on_grid:
            raise InputError(
                "B0 cannot be estimated from a stack of spokes or spirals. Give a map."
            )

        def images(field: Array | None) -> tuple[Array, Array]:
            first, second = (
                sampling.encoding(scan, field, shift).coil_images(scan.values)
                for shift, scan in zip(self.shifts, pair, strict=True)
            )
            return first, second

        field, left = estimate_field(images, self.shifts[1] - self.shifts[0], self.degree)
        notes.append(
            f"Estimated B0 from the two scans as a polynomial of degree {self.degree}, which "
            f"leaves {left:.0f} Hz RMS, noise and all. The first scan is imaged."
        )
        return field

    def _noise(
        self, measurement: Measurement, kspace: KSpace, sampling: Sampling, notes: list[str]
    ) -> ScanNoise:
        """A level that is stated is taken as that of white noise."""
        if self.noise or measurement.noise is not None:
            return ScanNoise(self.noise or measurement.noise)
        scans = measurement.arrays.get("noise_scans")
        noise = scan_noise(kspace, scans, self.white, sampling.is_on_grid)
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

    def _mix(self, kspace: KSpace, noise: ScanNoise, notes: list[str]) -> Array:
        """The rows that make virtual coils of the real ones; the identity keeps those."""
        wanted = self.coils or self.compresses_coils
        if not wanted or (found := compression(kspace, noise, self.coils)) is None:
            return np.eye(len(kspace.values))
        mix, share = found
        notes.append(
            f"Compressed {len(mix.T)} coils to {len(mix)}, with {share:.1%} of the signal."
        )
        return mix


def _refined(
    sampling: Sampling,
    kspace: KSpace,
    field: Array | None,
    shift: float,
    maps: Array,
    noise: ScanNoise,
    widths: tuple[float, ...],
) -> tuple[Array, float | None]:
    variance = 1.0 if kspace.variance is None else kspace.variance[kspace.sampled].mean()
    variance *= 1.0 if noise.coils is None else noise.coils.diagonal().real.mean()
    variance *= 1.0 if noise.positions is None else noise.positions.mean()
    mask = None if kspace.sampled.all() else kspace.sampled
    return refined(
        sampling.encoding(kspace, field, shift, mask=mask, sensitivity=maps),
        kspace.values[:, kspace.sampled],
        (noise.level or 0.0) * math.sqrt(variance),
        widths or (0.0,),
        1.0 if sampling.is_on_grid else POOR,
    )


def _given_maps(measurement: Measurement, kspace: KSpace, shape: tuple[int, ...]) -> Array | None:
    """None also for a single number, which only scales the maps that are estimated."""
    if (maps := measurement.arrays.get("sensitivity")) is None or maps.ndim == 0:
        return None
    wanted = (len(kspace.values), *shape)
    for laid_out in (maps, np.moveaxis(maps, -1, 0)):
        if laid_out.squeeze().shape == tuple(n for n in wanted if n > 1):
            return laid_out.reshape(wanted)
    raise InputError(
        f"The coil sensitivity has shape {maps.shape}. Give a map for each coil, in the shape "
        f"{wanted}."
    )


def _readout_signs(measurement: Measurement, count: int, field: Array | None) -> Array:
    """−1 for each scan whose readouts ran backwards, which the field then shifts the other way."""
    signs = np.array(measurement.metadata.get("readout_signs", [1]))
    if field is None:
        return np.ones(count)
    if not signs.all() or (np.ptp(signs) and len(signs) != count):
        raise InputError(
            "Its readouts run both ways, and B0 is corrected only where each image has one "
            "direction. Leave out the field map; or take one image with `scan=…` and not `item`."
        )
    return np.resize(signs, count)


def _contrasts(measurement: Measurement, count: int, notes: list[str]) -> Grid:
    """The image's last dimension. Echoes have their times, if those are known."""
    name, times = str(measurement.metadata["series_name"]), measurement.arrays.get("echo_times")
    notes.append(f"The image's last dimension holds each {name}, {count} in all.")
    if name != "echo":
        return Grid(name, np.arange(float(count)))
    if times is None:
        notes.append("To fit their decay, give the echo times with `axis_files`.")
        return Grid(name, np.arange(float(count)))
    return Grid(name, times, "s")


def _covariance(kspace: KSpace, noise: ScanNoise) -> ScanCovariance | None:
    samples = None if kspace.variance is None else kspace.variance[kspace.sampled]
    positions = noise.positions if kspace.readout else None
    if noise.coils is None and positions is None and samples is None:
        return None
    shape = (len(kspace.values), int(kspace.sampled.sum()))
    return ScanCovariance(shape, noise.coils, positions, samples)


def _first_look(problem: Problem, sampled: Array | None) -> dict[str, Array]:
    """The plain image for the report; and for the solvers, the object's phase and outline."""
    white = problem.whitened
    first = plain = white.operator.plain(white.data)
    precision = white.operator.precision
    if "field_hz" in problem.arrays:
        back = white.operator.equalized(white.adjoint(white.data))
        first = back.reshape(plain.shape) / np.where(precision > 0, precision, 1)
    phase, inside = outline(first, sampled, precision, problem.noise or 0.0)
    return {"plain": plain, "phase": phase.astype(np.float32), "foreground": inside}
