"""The dual Newton method for many short decays, compiled with numba: the road not taken."""

import numba
import numpy as np


def solve_compiled(kernel: np.ndarray, data: np.ndarray, weight: float) -> np.ndarray:
    """Cut KᵀK as `tikhonov_many` does, and walk each item's weight down by decades."""
    left, values, right = np.linalg.svd(kernel, full_matrices=False)
    rank = np.count_nonzero(values**2 > 3e-5 * weight)
    factor = np.ascontiguousarray((values[:rank, None] * right[:rank]).T)
    offsets = data @ (left[:, rank:] * values[rank:]) @ right[rank:]
    decades = max(0, int(np.log10(1e-2 * values[0] ** 2 / weight)))
    weights = weight * 10.0 ** np.arange(decades, -1, -1)
    return _loop(factor, data @ left[:, :rank], offsets / weight, weights)


@numba.njit(fastmath=True)
def _loop(factor, data, offsets, weights):
    """Minimize ½‖max(0, z)‖² + (λ/2)‖c‖² − cᵀy, with z = Fᵀc + offset, for each row."""
    bins, rank = factor.shape
    x, z, dz = np.empty((len(data), bins)), np.empty(bins), np.empty(bins)
    c, dc, hessian = np.empty(rank), np.empty(rank), np.empty((rank, rank))
    for n in range(len(data)):
        c[:], z[:] = 0.0, offsets[n]
        for weight in weights:
            for _ in range(200 if weight == weights[-1] else 2):
                _direction(factor, data[n], weight, c, z, hessian, dc)
                for j in range(bins):
                    dz[j] = 0.0
                    for a in range(rank):
                        dz[j] += factor[j, a] * dc[a]
                step, exact = _step(data[n], weight, c, dc, z, dz)
                for a in range(rank):
                    c[a] += step * dc[a]
                for j in range(bins):
                    z[j] += step * dz[j]
                if exact:
                    break
        for j in range(bins):
            x[n, j] = max(z[j], 0.0)
    return x


@numba.njit(fastmath=True)
def _direction(factor, y, weight, c, z, h, dc):
    bins, rank = factor.shape
    h[:] = 0.0
    for a in range(rank):
        h[a, a], dc[a] = weight, y[a] - weight * c[a]
    for j in range(bins):
        if z[j] > 0:
            for a in range(rank):
                dc[a] -= factor[j, a] * z[j]
                for b in range(a + 1):
                    h[a, b] += factor[j, a] * factor[j, b]
    for a in range(rank):
        for b in range(a + 1):
            rest = h[a, b]
            for k in range(b):
                rest -= h[a, k] * h[b, k]
            h[a, b] = 1 / np.sqrt(rest) if a == b else rest * h[b, b]
        for k in range(a):
            dc[a] -= h[a, k] * dc[k]
        dc[a] *= h[a, a]
    for a in range(rank - 1, -1, -1):
        for k in range(a + 1, rank):
            dc[a] -= h[k, a] * dc[k]
        dc[a] *= h[a, a]


@numba.njit(fastmath=True)
def _step(y, weight, c, dc, z, dz):
    """The minimum along dc, and whether the full step keeps the support and so ends the search."""
    changes = 0
    for j in range(len(z)):
        changes += (z[j] > 0) != (z[j] + dz[j] > 0)
    step = 1.0
    for _ in range(20 if changes else 0):
        slope = curvature = 0.0
        for a in range(len(c)):
            slope += (weight * c[a] - y[a]) * dc[a]
            curvature += weight * dc[a] * dc[a]
        for j in range(len(z)):
            inside = dz[j] * (z[j] + step * dz[j] > 0)
            slope += inside * z[j]
            curvature += inside * dz[j]
        previous, step = step, min(max(-slope / curvature, 0.0), 1.0)
        if abs(step - previous) <= 0.01 * step:
            break
    return step, changes == 0
