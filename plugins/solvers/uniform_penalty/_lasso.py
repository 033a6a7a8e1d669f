"""The minimizer under an L1 penalty alone, which fills only a few bins."""

import functools
from collections.abc import Sequence

import numpy as np

from unspin.numerics import Compression
from unspin.sdk import Array, ElasticNet

from .._first_maps import typical_size
from ._local_weights import nearby_maximum

_MOST_ENTERING = 100
_SLACK = 1e-7


def lasso(
    compressed: Compression, objective: ElasticNet, x: Array, limit: int, *, is_sparse: bool
) -> tuple[Array, int, bool]:
    """Minimize ½‖Fx − y‖² + α‖x‖₁; return x, the rounds taken, and whether they were enough.

    Each round solves on the bins in use and on the peaks of the force Fᵀ(y − Fx) that exceed α.
    With their signs given and s the last ‖x‖₁, the penalty (α/2s)‖x‖₁² is one more row of a
    non-negative least-squares problem, and has the slope α once s stops changing. Of a start that
    is not sparse only the peaks are used.
    """
    from scipy.optimize import nnls

    alpha, shape = objective.l1, tuple(factor.shape[1] for factor in compressed.terms[0])
    pull = compressed.adjoint(compressed.data)
    if (pull if objective.nonnegative else np.abs(pull)).max() <= alpha:
        return np.zeros_like(x), 1, True  # The rounds below would only tend to it.
    size, least = float(np.abs(x).sum()) or typical_size(compressed), np.inf
    bins = x.nonzero()[0] if is_sparse else _peaks(np.abs(x), shape, 0.0)
    signs = np.ones(len(bins)) if objective.nonnegative else np.sign(x[bins])
    for rounds in range(1, limit + 1):
        x, residual = np.zeros_like(x), compressed.data
        if len(bins):
            row = np.full(len(bins), np.sqrt(alpha / size))
            matrix = np.vstack([_columns(compressed, bins) * signs, row])
            q, r = np.linalg.qr(matrix)
            amplitudes = nnls(r, compressed.data @ q[:-1], maxiter=100 * len(bins))[0]
            x[bins], used = signs * amplitudes, amplitudes > 0
            # Projecting once more removes the rounding of x, which would swamp so small a force.
            residual = np.append(compressed.data, 0.0) - matrix @ amplitudes
            q = np.linalg.qr(matrix[:, used])[0]
            residual = (residual - q @ (residual @ q))[:-1]
            bins, signs = bins[used], signs[used]
        force, before = compressed.adjoint(residual), size
        size = float(np.abs(x).sum()) or size
        strength = np.where(x == 0, force if objective.nonnegative else np.abs(force), 0.0)
        entering = _peaks(strength, shape, alpha * (1 + _SLACK))
        value = 0.5 * float(residual @ residual) + objective.penalty(x)
        if abs(size - before) <= _SLACK * size and (not len(entering) or value >= least):
            return x, rounds, not len(entering)
        least = min(least, value)
        bins, signs = np.append(bins, entering), np.append(signs, np.sign(force[entering]))
    return x, limit, False


def _peaks(values: Array, shape: tuple[int, ...], least: float) -> Array:
    """The bins of the highest local maxima above `least`."""
    tops = values == nearby_maximum(values.reshape(shape)).ravel()
    bins = np.flatnonzero(tops & (values > least))
    return bins[np.argsort(-values[bins], kind="stable")[:_MOST_ENTERING]]


def _columns(compressed: Compression, bins: Array) -> Array:
    places = np.unravel_index(bins, [factor.shape[1] for factor in compressed.terms[0]])

    def of_term(term: Sequence[Array]) -> Array:
        parts = [factor[:, place] for factor, place in zip(term, places, strict=True)]
        return functools.reduce(lambda a, b: (a[:, None] * b).reshape(-1, len(bins)), parts)

    return functools.reduce(np.add, map(of_term, compressed.terms))
