"""Many small Tikhonov problems with one kernel, solved side by side.

Items run along the last axis of every array, so each NumPy call does one scalar step of the
algorithm for all of them.
"""

import math

import numpy as np
import scipy.linalg

from .._base.types import Array
from .._linalg.compression import Compression
from .._linalg.stacked_gram import StackedGram, slices

# Below this weight, relative to ‖K‖², the support hardly changes and single precision fails.
_SMALLEST_START = 1e-9
# A term of F that is smaller than this, relative to √λ, makes no difference to a rough minimizer.
_FAINT = 0.03
# Full Newton steps for all items, and then for those that are left.
_FULL_STEPS = (2, 5)


def tikhonov_many(
    kernel: Array,
    compressed: Compression,
    data: Array,
    weight: float,
    *,
    tolerance: float = 1e-3,
    max_iterations: int = 200,
) -> tuple[Array, Array]:
    """Minimize ½‖Kx − y‖² + (λ/2)‖x‖² over x ≥ 0 for each row y of `data`.

    `compressed` is that of a problem whose one factor is `kernel`. Returns a row of x for each,
    NaN where `max_iterations` were not enough, and the Newton steps that each took.

    Kᵀy is kept whole and only KᵀK is cut, to FᵀF. That moves x by at most ‖KᵀK − FᵀF‖/λ of its
    size, so about ten rows of F are enough.

    A full Newton step takes the bins where z > 0 as the next support. From a good start a few such
    settle most items, at half the cost of careful ones, but they can go round in circles. The items
    that are left then start again, with `_active_set`.
    """
    root = math.sqrt(weight)
    gram = StackedGram.of_leading_rows(compressed.factors[0] / root, tolerance / 30)
    basis = compressed.bases[0][:, : len(gram.factor)]
    rest = (kernel - basis @ (basis.T @ kernel)).T / weight
    start, sizes = _Splitting(gram.factor), np.abs(data).max(axis=1)
    x, steps = np.full((len(data), kernel.shape[1]), np.nan), np.zeros(len(data), int)

    def posed(items: Array) -> tuple[Array, Array]:
        scaled = data[items].T / np.where(sizes[items] > 0, sizes[items], 1.0)
        return basis.T @ scaled / root, rest @ scaled

    def left_over(done: int) -> list[Array]:
        """A step has a cost however few items take it, so those of all parts go on together."""
        items = np.flatnonzero(steps == 0 if done < max_iterations else [])
        return [items[part] for part in slices(x[: len(items)])] if len(items) else []

    supports, rough, done = np.empty(x.shape[::-1], bool), np.empty(x.shape, np.float32), 0
    for count in _FULL_STEPS:
        count = min(count, max_iterations - done)
        for items in left_over(done):
            y, offset = posed(items)
            if not done:
                rough[items] = start(y)
            support = supports[:, items] if done else np.greater(rough[items].T, 0, order="C")
            for step in range(done + 1, done + count + 1):
                z = _newton_point(gram, y, offset, support.astype(float))
                going = ((positive := z > 0) != support).any(axis=0)
                x[items[~going]], steps[items[~going]] = z.compress(~going, 1).T, step
                items, y, offset, support = (
                    array.compress(going, axis=-1) for array in (items, y, offset, positive)
                )
                if not len(items):
                    break
            supports[:, items] = support
        done += count
    for items in left_over(done):
        y, offset = posed(items)
        first = rough[items].T.astype(float, order="C")
        x[items], more = _active_set(gram, y, offset, first, max_iterations - done)
        steps[items] = done + more
    np.maximum(x, 0.0, out=x)
    x *= sizes[:, None]
    return x, np.where(steps > 0, steps, max_iterations)


class _Splitting:
    """A rough minimizer of ½‖Fx − y‖² + ½‖x‖², x ≥ 0, by Peaceman–Rachford splitting.

    With A = FᵀF + (1 + ρ) I a sweep is v ← (2ρA⁻¹ − I)|v| + 2A⁻¹Fᵀy, and x = max(0, v). In single
    precision, thirty sweeps cost about as much as one Newton step, and find most of the support.
    """

    def __init__(self, factor: Array) -> None:
        left, values, right = np.linalg.svd(factor, full_matrices=False)
        kept = slice(max(np.count_nonzero(values > _FAINT), 1))
        left, values, right = left[:, kept], values[kept], right[kept]
        weight = max(1.0, _SMALLEST_START * values[0] ** 2)
        spread = values[0] / math.sqrt(weight)
        rho = weight * max(spread / 8, 3.0)
        inverse = 1 / (values**2 + weight + rho)
        self.sweeps = int(np.clip(1.8 * math.sqrt(spread), 12, 300))
        self.keep = 2 * rho / (weight + rho) - 1
        self.source = (2 * inverse * values) * left
        self.into = ((2 * rho * inverse - 1 - self.keep) * right.T).astype(np.float32, order="C")
        self.back = right.astype(np.float32, order="C")

    def __call__(self, y: Array) -> Array:
        """A row for each column of y, which suits the matrix products of the sweeps."""
        source = (y.T @ self.source).astype(np.float32)
        v = source @ self.back / 2
        for _ in range(self.sweeps - 1):
            v = self._sweep(v, source)
        # Successive sweeps lie on either side of the answer.
        return np.maximum(v + self._sweep(v.copy(), source), 0) / 2

    def _sweep(self, v: Array, source: Array) -> Array:
        small = np.abs(v, out=v) @ self.into
        small += source
        return scipy.linalg.blas.sgemm(
            1.0, self.back.T, small.T, self.keep, v.T, overwrite_c=True
        ).T


def _newton_point(gram: StackedGram, y: Array, offset: Array, w: Array) -> Array:
    z = gram.factor.T @ gram.solve(w, y - gram.factor @ (w * offset))
    z += offset
    return z


def _active_set(
    gram: StackedGram, y: Array, offset: Array, x: Array, limit: int
) -> tuple[Array, Array]:
    """Minimize ½‖Fx − y‖² + ½‖x‖² − xᵀ`offset` from x ≥ 0; a row for each column of y.

    A Newton step on the dual gives z: the minimizer on the support, and the pull on the bins
    outside it. As in Lawson and Hanson's method, x moves towards z until a bin empties, and once
    it gets there, the bins that are pulled hardest join. An item is done when z > 0 on the support
    and nowhere else.
    """
    solved, steps = np.full(x.shape[::-1], np.nan), np.full(x.shape[1], limit)
    items, support = np.arange(x.shape[1]), x > 0
    for step in range(1, limit + 1):
        w = support.astype(float)
        z = _newton_point(gram, y, offset, w)
        positive = z > 0
        target = np.multiply(z, w, out=w)
        going = (positive != support).any(axis=0)
        if not going.all():
            solved[items[~going]], steps[items[~going]] = np.abs(target.T[~going]), step
            if not going.any():
                break
            items, y, offset, x, z, target, support, positive = (
                array.compress(going, axis=-1)
                for array in (items, y, offset, x, z, target, support, positive)
            )
        x += 1e-100
        ratios = target / x
        worst = np.minimum(ratios.min(axis=0), 0.0)
        arrived = worst == 0
        x += (target - x) / (1 - worst)
        z -= target
        joining = positive & arrived
        joining[1:] &= z[1:] >= z[:-1]
        joining[:-1] &= z[:-1] >= z[1:]
        support &= ((ratios > worst) | arrived) & (positive | (x > 1e-50))
        x *= support
        support |= joining
    return solved, steps
