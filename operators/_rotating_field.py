"""Imaging without gradient coils, by turning an inhomogeneous field around the object."""

import copy
import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ._coils import CoilEncoding
from ._encoding import Array, beyond_band, real_list, separated
from ._field_map import pixel_centres
from ._precession import Precession

_MOST_NODES = 8
# Of pixels × angles × nodes², each of which takes 8 bytes while the operator is built.
_MOST_SPINS = 40_000_000


class RotatingField(CoilEncoding):
    """The signals of an image in a field that is turned to each of some angles.

    Parameters
    ----------
    field
        A `FieldMap`, or any function that gives the frequency in Hz at arrays of x and y.
    angles, times
        The field's turns from x towards y, in radians; and the sample times, in seconds.
    shape, fov
        The image's pixels along x and y, and its width in metres: one number, or one for each.
    frequency
        The receiver's, in Hz. By default the field's at the centre.
    weighting
        Weight each place by ω², relative to the receiver's. Turn it off for a map of offsets.
    sensitivity
        The coil's, which stays with the object: a number, a map, or a stack of maps for an array.
    t2
        The decay time in seconds, as a number or a map. None for no decay.
    nodes
        Gauss–Legendre nodes along each side of a pixel. 1 takes the pixel's centre, and None as
        many as the dephasing within a pixel calls for.
    warn
        Warn if the field exceeds the sampled band. The text is in `warning` either way.

    Notes
    -----
    De Leeuw den Bouter, van Gijzen and Remis, "CGME for general-form regularization with an
    application to low-field MRI", eq. 42–43. The entry for pixel j and time t is the mean over the
    pixel of c (f/f₀)² exp(−t/T₂) exp(−2πi (f − f₀) t). The data have the shape (angles, times),
    after a dimension for the coils if there is a stack of them.
    """

    def __init__(
        self,
        field: Callable[[Array, Array], Array],
        angles: ArrayLike,
        times: ArrayLike,
        shape: Sequence[int],
        fov: ArrayLike,
        *,
        frequency: float | None = None,
        weighting: bool = True,
        sensitivity: ArrayLike | None = None,
        t2: ArrayLike | None = None,
        nodes: int | None = 1,
        warn: bool = True,
    ) -> None:
        turns, t = real_list(angles, "angles"), real_list(times, "sample times")
        dims, widths = tuple(int(n) for n in shape), np.broadcast_to(np.asarray(fov, float), 2)
        if len(dims) != 2 or min(dims) < 1 or not 0 < widths.min() <= widths.max() < math.inf:
            raise ValueError("The image needs two positive sizes and a positive field of view.")
        if not callable(field):
            raise ValueError("The field must be a function of x and y. Use FieldMap.from_array.")
        if nodes is not None and nodes < 1:
            raise ValueError(f"A pixel needs at least 1 node, not {nodes}.")
        spins = math.prod(dims) * len(turns)
        if spins * (nodes or 1) ** 2 > _MOST_SPINS:
            raise ValueError(
                f"{dims[0]} × {dims[1]} pixels at {len(turns)} angles are too many for memory: the "
                f"limit is {_MOST_SPINS:,} for pixels × angles × nodes². Use fewer pixels."
            )
        f0 = float(field(np.zeros(1), np.zeros(1))[0]) if frequency is None else frequency
        if weighting and not f0:
            raise ValueError("ω² weighting needs the absolute field. Turn `weighting` off.")
        if nodes is None:
            rough = _offsets(field, turns[:: max(1, len(turns) // 8)], dims, widths, 2, f0)
            # The two nodes of that rule span 1/√3 of a pixel.
            phase = 2 * np.pi * np.abs(t).max() * math.sqrt(3) * np.ptp(rough, axis=2).max()
            nodes = 1 if phase < 0.5 else math.ceil(1.5 + phase / 4)
            nodes = min(nodes, _MOST_NODES, math.isqrt(_MOST_SPINS // spins))
        offsets = _offsets(field, turns, dims, widths, nodes, f0)
        shares = np.polynomial.legendre.leggauss(nodes)[1] / 2
        shares = np.outer(shares, shares).ravel()

        def weights(f: Array) -> Array:
            return shares * (1 + f / f0) ** 2 if weighting else shares

        self.frequency, self.nodes = f0, nodes
        self._precess = partial(
            Precession, offsets, np.arange(len(turns)), t, weights, _tiles(dims)
        )
        self._precession = self._precess()
        dwell = float(np.median(np.diff(np.unique(t)))) if np.ptp(t) else 0.0
        self.warning = beyond_band(max(offsets.max(), -offsets.min()), dwell, warn)
        lifetimes = np.asarray(np.inf if t2 is None else t2, float)
        if lifetimes.shape not in ((), dims) or not (lifetimes > 0).all():
            raise ValueError(f"T2 must be above 0: a number, or a map of the image's shape {dims}.")
        self._decays = separated(1 / lifetimes.ravel(), t, 1e-8)
        super().__init__(dims, (len(turns), len(t)), sensitivity)

    def rough(self) -> Self:
        """A copy that is exact to about 1% and several times faster, for a solver's inner steps."""
        other = copy.copy(self)
        other._precession = self._precess(rough=True)
        return other

    def _encode(self, image: Array) -> Array:
        precess = self._precession.forward
        return np.ravel(sum(precess(share * image.ravel()) * fall for share, fall in self._decays))

    def _decode(self, signal: Array) -> Array:
        rows, back = signal.reshape(self.dimsd[-2:]), self._precession.adjoint
        return np.reshape(sum(share * back(rows * fall) for share, fall in self._decays), self.dims)


def _tiles(dims: tuple[int, ...]) -> list[Array]:
    """The pixels of each small square. Fine pixels differ less, so more of them share one."""
    side, index = min(max(min(dims) // 16, 4), 16), np.arange(math.prod(dims)).reshape(dims)
    corners = itertools.product(*(range(0, n, side) for n in dims))
    return [index[x : x + side, y : y + side].ravel() for x, y in corners]


def _offsets(
    field: Callable[[Array, Array], Array],
    angles: Array,
    dims: tuple[int, ...],
    widths: Array,
    nodes: int,
    frequency: float,
) -> Array:
    """f − f₀ in the shape (pixels, angles, nodes²)."""
    within = np.polynomial.legendre.leggauss(nodes)[0] / 2
    x, y = (
        pixel_centres(n, w)[:, None] + within * w / n for n, w in zip(dims, widths, strict=True)
    )
    x, y = x[:, None, :, None], y[None, :, None, :]
    offsets = np.empty((math.prod(dims), len(angles), nodes**2))
    for k, (cos, sin) in enumerate(zip(np.cos(angles), np.sin(angles), strict=True)):
        values = field(cos * x + sin * y, cos * y - sin * x)
        if not np.isfinite(values).all():
            raise ValueError("The field has gaps in the image. FieldMap.from_array fills them.")
        offsets[:, k] = np.reshape(values, (-1, nodes**2)) - frequency
    return offsets
