import math

import numpy as np

from unspin.operators import Cartesian, FieldMap
from unspin.sdk import Array, Grid, InputError, Measurement, Model, Problem, Setup, option

from ._field_estimate import estimate_field
from ._kspace import KSpace
from ._scan import as_input_errors, field_of_view, gap_notes, given_penalty, positive, receiver
from ._scan_noise import kspace_noise

_MOST_VOXELS = 2**21


class CartesianScan(Model):
    """MRI with gradient coils: centred k-space, corrected for a given or estimated B0 map."""

    name = "cartesian"
    unknown = "image"
    default_solvers = ("gcgls", "gcgme")
    default_weight = "discrepancy"

    shifts: tuple[float, ...] = option(
        (), "each scan's readout shift; from two, B0 is estimated", unit="s"
    )
    degree: int = option(2, "of the polynomial that an estimated B0 is", minimum=0, maximum=6)
    slices: tuple[int, ...] = option((), "the slices to reconstruct, if not all", minimum=0)
    noise: float | None = option(None, "standard deviation of the real part, if known", above=0)

    def build(self, measurement: Measurement, setup: Setup) -> Problem:
        kspace, notes = KSpace.of(measurement), list[str]()
        chosen = self._chosen(kspace.shape)
        dwell, fov = positive(measurement, "dwell"), field_of_view(measurement)
        grids = [_grid(k, n, fov, kspace.encoded) for k, n in enumerate(kspace.shape)]

        def operator(
            scan: KSpace, field: Array | None, k: int = 0, **more: Array | None
        ) -> Cartesian:
            if field is not None and dwell is None:
                raise InputError("B0 needs the time between samples. Give it, as in --dwell 50us.")
            return Cartesian(
                scan.shape,
                field,
                None if dwell is None else dwell[0],
                shift=self.shifts[k] if self.shifts else 0.0,
                encoded=scan.encoded,
                warn=False,
                **more,  # type: ignore[arg-type]
            )

        def images(field: Array | None) -> tuple[Array, Array]:
            first, second = (_images(operator(kspace, field, k), kspace.values[k]) for k in (0, 1))
            return first, second

        field: Array | None
        with as_input_errors():
            if self._is_pair(measurement, len(kspace.values)):
                field, left = estimate_field(images, self.shifts[1] - self.shifts[0], self.degree)
                notes.append(
                    f"Estimated B0 from the two scans as a polynomial of degree {self.degree}, "
                    f"which leaves {left:.0f} Hz RMS, noise and all. The first scan is imaged."
                )
            else:
                field = _given_field(measurement, grids, notes)
            noise = self._noise(measurement, kspace, notes)
            coils = measurement.arrays.get("sensitivity")
            if coils is None and len(kspace.values[0]) > 1:
                seen = _images(operator(kspace, field), kspace.blurred())
                coils = seen / np.maximum(np.linalg.norm(seen, axis=0), np.finfo(float).tiny)
                notes.append(f"Estimated {len(coils)} coils' sensitivities from k-space's centre.")
            arrays = given_penalty(measurement)
            # The penalty acts within slices, so it could not tell how to fill such ends.
            if kspace.is_shuttered or (chosen and kspace.encoded == 3 and not kspace.sampled.all()):
                notes.append("Filled the gaps along k-space's third dimension with zeros.")
                chosen = chosen or list(range(kspace.shape[2]))
            elif not kspace.sampled.all():
                notes.append(f"{kspace.sampled.mean():.0%} of k-space was sampled.")
            if chosen:
                kspace, arrays["slices"] = kspace.slices(chosen), np.array(chosen)
                field, coils = (
                    a if a is None or not a.ndim else a[..., chosen] for a in (field, coils)
                )
                grids[2] = Grid("z", grids[2].values[chosen], grids[2].unit)
            mask = None if kspace.sampled.all() else kspace.sampled
            scanner = operator(kspace, field, mask=mask, sensitivity=coils)
        data, variance = kspace.values[0], kspace.variance
        data = data if mask is None else data[:, mask]
        if data.size != scanner.shape[0]:
            raise InputError(f"There are {len(data)} coil(s). Give one sensitivity map for each.")
        return Problem(
            scanner,
            data.reshape(scanner.dimsd),
            tuple(grids),
            covariance=variance if variance is None or mask is None else variance[mask],
            noise=noise,
            arrays=arrays | ({} if field is None else {"field_hz": field}),
            notes=tuple(notes),
            warnings=(scanner.warning,) if scanner.warning else (),
        )

    def _chosen(self, shape: tuple[int, ...]) -> list[int]:
        chosen, count = sorted(set(self.slices)), (*shape, 1)[2]
        if chosen and chosen[-1] >= count:
            raise InputError(f"There is no slice {chosen[-1]}. Give --slice 0 to {count - 1}.")
        if math.prod(shape[:2]) * (len(chosen) or count) > _MOST_VOXELS:
            raise InputError(
                f"An image of shape {shape} is too large for memory; the limit is "
                f"{_MOST_VOXELS:,} voxels. Reconstruct some slices at a time with --slice."
            )
        return chosen if count > 1 else []

    def _is_pair(self, measurement: Measurement, scans: int) -> bool:
        if scans > 2 or len(self.shifts) not in ({0, 1} if scans == 1 else {2}):
            raise InputError(
                f"There are {scans} scan(s) and {len(self.shifts)} readout shift(s). To estimate "
                "B0, give two scans and their shifts, as in --shifts 1us,50us. Otherwise give one "
                "scan, or choose among several with --item NUMBER or --item mean."
            )
        if scans == 2 and self.shifts[0] == self.shifts[1]:
            raise InputError("The two shifts are equal, so they show no B0. Check --shifts.")
        if scans == 2 and "field_hz" in measurement.arrays:
            raise InputError("There is both a field map and a pair to estimate one from. Give one.")
        return scans == 2

    def _noise(self, measurement: Measurement, kspace: KSpace, notes: list[str]) -> float | None:
        if self.noise or measurement.noise is not None:
            return self.noise or measurement.noise
        white = kspace.values[0] / np.sqrt(1.0 if kspace.variance is None else kspace.variance)
        sampled = np.broadcast_to(kspace.sampled, white.shape)
        if noise := kspace_noise(np.moveaxis(white, 0, -1), np.moveaxis(sampled, 0, -1)):
            notes.append(f"Estimated the noise, {noise:.3g}, from the outer part of k-space.")
        return noise


def _images(operator: Cartesian, coils: Array) -> Array:
    """Each coil's image by the adjoint, which puts every place where it belongs."""
    return np.array([operator.rmatvec(coil.ravel()).reshape(coil.shape) for coil in coils])


def _grid(axis: int, count: int, fov: Array | None, encoded: int) -> Grid:
    index = np.arange(count, dtype=float)
    if fov is None or axis >= len(fov):
        return Grid("xyz"[axis], index, "pixel")
    centre = count // 2 if axis < encoded else (count - 1) / 2
    return Grid("xyz"[axis], (index - centre) * fov[axis] / count, "m")


def _given_field(measurement: Measurement, grids: list[Grid], notes: list[str]) -> Array | None:
    """The measurement's map at each voxel, as an offset. A 2D map serves every slice."""
    if "field_hz" not in measurement.arrays:
        return None
    values, shape = measurement.arrays["field_hz"], tuple(len(grid.values) for grid in grids)
    extent = positive(measurement, "field_extent", 3)
    if extent is None and values.shape not in (shape, shape[:2]):
        raise InputError(
            f"The field map has shape {values.shape}, but the image has {shape}. Give a value for "
            "each pixel, or the map's spacing with --field-step."
        )
    if extent is None:
        field = FieldMap.from_array(values, 1.0)
        sampled = field.sample(values.shape, 1.0)
    else:
        if any(grid.unit != "m" for grid in grids[: values.ndim]):
            raise InputError(
                f"To place a {values.ndim}D field map, the field of view must be known along each "
                "dimension. Give it, as in --fov 192mm,192mm,120mm, or use --field-slice."
            )
        field = FieldMap.from_array(values, extent)
        places = [*(grid.values for grid in grids), np.zeros(1)][: values.ndim]
        sampled = field(*np.ix_(*places))
    frequency, absolute = receiver(measurement, values, float(field(*[0.0] * values.ndim)))
    notes += gap_notes(values)
    if absolute:
        notes.append(f"Took the receiver's frequency as {frequency / 1e6:.6g} MHz.")
    volume = np.broadcast_to(sampled.reshape(*shape[:2], -1), (*shape, 1)[:3])
    return volume.reshape(shape) - frequency
