"""Many small maximum-entropy problems with one kernel, solved side by side."""

import numpy as np

from .._base.types import Array
from .._linalg.compression import Compression
from .._linalg.stacked_gram import StackedGram, slices

# Bounds on log x, for data whose largest value is 1.
_FLOOR, _CEILING = -190.0, 50.0
_WEIGHT_STEP = 10.0
# Squared Newton decrements, relative to Σx: to go on to the next weight, and to trust a full step.
_NEAR, _QUADRATIC = 0.1, 1e-6
_SURE = 1e12


def entropy_many(
    kernel: Array,
    compressed: Compression,
    data: Array,
    weight: float,
    priors: Array,
    *,
    tolerance: float = 1e-3,
    max_iterations: int = 200,
    start: Array | None = None,
) -> tuple[Array, Array]:
    """Minimize ½‖Kx − y‖² + λ Σ x log(x/m) for each row y of `data` and each m of `priors`.

    `start` holds a row of x for each, found at a weight within a decade or so. The rest is as for
    `tikhonov_many`.
    """
    x, steps = np.empty((len(data), kernel.shape[1])), np.empty(len(data), int)
    for part in slices(x):
        sizes = np.abs(data[part]).max(axis=1)
        sizes[sizes == 0] = 1.0
        y, weights = data[part].T / sizes, weight / sizes
        neglected = tolerance / 30 * weights.min() * np.abs(kernel).max()
        gram = StackedGram.of_leading_rows(compressed.factors[0], neglected)
        basis = compressed.bases[0][:, : len(gram.factor)]
        offset = (kernel - basis @ (basis.T @ kernel)).T @ (y / weights)
        offset += np.log(np.maximum(priors[part] / sizes, 1e-300)) - 1
        y = basis.T @ y
        c, first = _start(
            gram, y, offset, weights, None if start is None else start[part].T / sizes
        )
        found, steps[part] = _newton(gram, y, offset, c, first, weights, tolerance, max_iterations)
        x[part] = found * sizes[:, None]
    return x, steps


def _start(
    gram: StackedGram, y: Array, offset: Array, goal: Array, x: Array | None
) -> tuple[Array, Array]:
    """c and λ: those that give about x at the goal, or else zero at a weight that is easy."""
    f = gram.factor
    easy = 0.03 * np.linalg.norm(f[0]) * np.linalg.norm(y, axis=0) / np.sqrt(f.shape[1])
    if x is None:
        return np.zeros_like(y), np.maximum(goal, easy)
    # Fit log x. A bin at the floor says only that its log lies somewhere below.
    lengths, logs = np.linalg.norm(f, axis=1, keepdims=True), np.log(np.maximum(x, np.exp(_FLOOR)))
    trust = np.where(logs > _FLOOR + 1, _SURE, 1.0)
    c = StackedGram(f / lengths).solve(trust, f / lengths @ (trust * (logs - offset))) / lengths
    near = np.abs((f.T @ c + offset).max(axis=0) - logs.max(axis=0)) < 1
    return np.where(near, c, 0.0), np.where(near, goal, np.maximum(goal, easy))


def _newton(
    gram: StackedGram,
    y: Array,
    offset: Array,
    c: Array,
    weight: Array,
    goal: Array,
    tolerance: float,
    limit: int,
) -> tuple[Array, Array]:
    """Minimize Σx + (λ/2)‖c‖² − cᵀy, with x = exp(Fᵀc + `offset`); a row of x for each column.

    Each item walks its own `weight` down to its `goal`, a decade whenever it is near the minimizer.
    """
    f = gram.factor
    solved, steps = np.full(offset.shape[::-1], np.nan), np.full(len(goal), limit)
    items, z = np.arange(len(goal)), f.T @ c + offset
    x = _exp(z)
    for step in range(1, limit + 1):
        pull = y - weight * c - f @ x
        dc = gram.solve(x / weight, pull / weight)
        dz, decrement, total = f.T @ dc, np.einsum("in,in->n", pull, dc), x.sum(axis=0)
        rest = np.einsum("in,in->n", weight * c - y, dc), weight * (dc * dc).sum(axis=0) / 2
        length, x = _line_search(z, dz, total, decrement, *rest)
        c += length * dc
        z += length * dz
        # In a map that is all but empty the decrement is rounding, and the step in log x decides.
        change = np.minimum(decrement / total, np.abs(dz).max(axis=0) ** 2)
        going = (weight > goal) | (change > (tolerance / 30) ** 2)
        weight = np.where(change <= _NEAR, np.maximum(weight / _WEIGHT_STEP, goal), weight)
        if not going.all():
            solved[items[~going]], steps[items[~going]] = x.T[~going], step
            if not going.any():
                break
            items, y, c, z, x, weight, goal = (
                array.compress(going, axis=-1) for array in (items, y, c, z, x, weight, goal)
            )
    return solved, steps


def _line_search(
    z: Array, dz: Array, total: Array, decrement: Array, linear: Array, square: Array
) -> tuple[Array, Array]:
    """Steps t that lower Σ exp(z + t dz) + t `linear` + t² `square` enough, and the x they give.

    No bin may rise to more than e³ times the highest.
    """
    length = 1 / np.maximum((dz / (z.max(axis=0) + 3 - z)).max(axis=0), 1.0)
    x = _exp(z + length * dz)
    trying = np.flatnonzero(decrement > _QUADRATIC * total)
    sums = x.sum(axis=0)[trying]
    for _ in range(30):
        t = length[trying]
        change = sums - total[trying] + t * (linear[trying] + t * square[trying])
        trying = trying[change > -0.1 * t * decrement[trying]]
        if not len(trying):
            break
        length[trying] /= 2
        x[:, trying] = shorter = _exp(z[:, trying] + length[trying] * dz[:, trying])
        sums = shorter.sum(axis=0)
    return length, x


def _exp(z: Array) -> Array:
    clipped = np.clip(z, _FLOOR, _CEILING)
    return np.exp(clipped, out=clipped)
