"""The static field of a magnet, from a formula, an array or probe points."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

_PROTON = 42.577478461e6
_HERTZ = {"T": _PROTON, "mT": 1e-3 * _PROTON, "G": 1e-4 * _PROTON, "gauss": 1e-4 * _PROTON}
_HERTZ |= {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "rad/s": 1 / (2 * np.pi)}
_MOST_FITTED = 20_000


@dataclass(frozen=True)
class FieldMap:
    """A field as the protons' frequency in Hz, at positions in metres from the centre.

    Call it with x and y, and z if it has three dimensions. `function` may be any such function.
    """

    function: Callable[..., Array]

    def __call__(self, *position: ArrayLike) -> Array:
        return self.function(*np.broadcast_arrays(*(np.asarray(p, float) for p in position)))

    def sample(self, shape: Sequence[int], extent: ArrayLike) -> Array:
        """The field at the centres of the pixels of an image that is `extent` metres wide."""
        widths = np.broadcast_to(extent, len(shape))
        return self(*np.ix_(*(pixel_centres(n, w) for n, w in zip(shape, widths, strict=True))))

    @classmethod
    def halbach(
        cls, centre: float = 55e-3, variation: float = 0.25e-3, radius: float = 0.07
    ) -> "FieldMap":
        """A Halbach cylinder: a quadrupole, with small odd terms that break its symmetry.

        B = `centre` + `variation` [u² − v² + 0.02 u + 0.01 v + 0.01 (u³ − 3uv²)] in tesla, where
        u and v are x and y over `radius`.
        """

        def field(x: Array, y: Array) -> Array:
            u, v = x / radius, y / radius
            shape = u * u - v * v + 0.02 * u + 0.01 * v + 0.01 * u * (u * u - 3 * v * v)
            return _PROTON * (centre + variation * shape)

        return cls(field)

    @classmethod
    def from_array(cls, values: ArrayLike, extent: ArrayLike, unit: str = "Hz") -> "FieldMap":
        """Interpolate a 2D or 3D map whose pixels together are `extent` metres wide.

        In gaps (NaN) and beyond the edges, the field is the cubic polynomial that fits the map,
        plus the nearest value's departure from it.
        """
        from scipy import ndimage

        field = cls.in_hertz(values, unit)
        if field.ndim not in (2, 3) or min(field.shape[:2]) < 2:
            raise ValueError(f"The field map has shape {field.shape}. Give a 2D or 3D array.")
        widths = np.broadcast_to(np.asarray(extent, float), field.ndim)
        if not (np.isfinite(widths).all() and widths.min() > 0):
            raise ValueError(f"The field map's extent is {widths}. Give its width in metres.")
        valid = np.isfinite(field)
        pairs = list(zip(field.shape, widths, strict=True))
        grids = np.broadcast_arrays(*np.ix_(*(pixel_centres(n, w) for n, w in pairs)))
        trend = _fit_polynomial(np.stack([grid[valid] for grid in grids], 1), field[valid], 3)
        nearest = ndimage.distance_transform_edt(
            ~valid, widths / field.shape, return_distances=False, return_indices=True
        )
        rest = (field - trend(*grids))[tuple(nearest)]
        if np.abs(rest).max() <= 1e-9 * np.ptp(field[valid]):
            return cls(trend)
        spline = ndimage.spline_filter(rest, mode="mirror")

        def interpolate(*position: Array) -> Array:
            indices = [
                np.clip(p.ravel() * (n / w) + (n - 1) / 2, 0, n - 1)
                for p, (n, w) in zip(position, pairs, strict=True)
            ]
            local = ndimage.map_coordinates(spline, indices, mode="mirror", prefilter=False)
            return trend(*position) + local.reshape(position[0].shape)

        return cls(interpolate)

    @classmethod
    def from_points(
        cls, points: ArrayLike, values: ArrayLike, unit: str = "Hz", degree: int = 4
    ) -> "FieldMap":
        """Fit a polynomial to a probe's readings; `points` has a row of 2 or 3 metres for each.

        The degree is lowered where the points do not determine it.
        """
        field, where = cls.in_hertz(values, unit), np.asarray(points, float)
        if field.ndim != 1 or where.shape not in ((len(field), 2), (len(field), 3)):
            raise ValueError(
                f"The probe has points of shape {where.shape} and readings of shape {field.shape}. "
                "Give a row of x, y and perhaps z for each reading."
            )
        valid = np.isfinite(field) & np.isfinite(where).all(axis=1)
        if not valid.any():
            raise ValueError("The field map has no valid values. Check the probe's positions.")
        return cls(_fit_polynomial(where[valid], field[valid], degree))

    @staticmethod
    def in_hertz(values: ArrayLike, unit: str) -> Array:
        """A field in any known unit as frequencies, with NaN in its gaps."""
        if unit not in _HERTZ:
            raise ValueError(f"Unknown field unit '{unit}'. Choose from: {', '.join(_HERTZ)}.")
        array: Any = np.ma.asarray(values)
        if array.dtype.kind not in "iuf":
            raise ValueError(f"The field map holds {array.dtype} values. Give real numbers.")
        field = np.ma.masked_invalid(array.astype(float)).filled(np.nan) * _HERTZ[unit]
        if not np.isfinite(field).any():
            raise ValueError("The field map has no valid values. Check that it is not all NaN.")
        return field


def pixel_centres(count: int, extent: float) -> Array:
    return (np.arange(count) - (count - 1) / 2) * (extent / count)


def _fit_polynomial(points: Array, values: Array, degree: int) -> Callable[..., Array]:
    """The least-squares polynomial, of the highest degree up to `degree` that is determined."""
    if len(values) > _MOST_FITTED:
        chosen = np.random.default_rng(0).choice(len(values), _MOST_FITTED, replace=False)
        points, values = points[chosen], values[chosen]
    centre, width = points.mean(axis=0), np.ptp(points, axis=0)
    width[width == 0] = 1.0
    levels = [range(min(degree + 1, len(np.unique(column)))) for column in points.T]
    scaled, mean = (points - centre) / width, values.mean()
    for order in range(degree, -1, -1):
        powers = [p for p in itertools.product(*levels) if sum(p) <= order]
        basis = np.stack([np.prod(scaled**p, axis=1) for p in powers], 1)
        fit, _, rank, _ = np.linalg.lstsq(basis, values - mean, rcond=1e-6)
        if rank == len(powers):
            break
    table = np.zeros([order + 1] * points.shape[1])
    table[tuple(np.transpose(powers))] = fit

    def polynomial(*position: Array) -> Array:
        shifted = [(p - c) / w for p, c, w in zip(position, centre, width, strict=True)]
        return mean + _horner(table, shifted) + np.zeros_like(position[0])

    return polynomial


def _horner(table: Array, variables: list[Array]) -> Any:
    if not variables or not table.any():
        return table.flat[0]
    total = _horner(table[-1], variables[1:])
    for row in table[-2::-1]:
        total = total * variables[0] + _horner(row, variables[1:])
    return total
