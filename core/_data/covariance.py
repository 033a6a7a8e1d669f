"""Whitening of noise with a given covariance."""

from typing import Any

import numpy as np
import pylops
import scipy.linalg

from .._base.errors import InputError

_MAX_CORRELATED_POINTS = 10_000


def whitening_operator(covariance: Any, shape: tuple[int, ...]) -> pylops.LinearOperator:
    """W with WᴴW = C⁻¹, for an array of variances or a covariance operator.

    An operator that knows its own W offers it as `whitening`, and may then be of any size.
    """
    if isinstance(covariance, np.ndarray):
        return pylops.Diagonal(np.broadcast_to(covariance**-0.5, shape).ravel())
    size = int(np.prod(shape))
    if tuple(covariance.shape) != (size, size):
        raise InputError(
            f"The noise covariance has shape {tuple(covariance.shape)}. It must be {size}²."
        )
    if hasattr(covariance, "whitening"):
        return covariance.whitening
    if isinstance(covariance, pylops.Diagonal):
        variances = covariance.matvec(np.ones(size)).ravel()
        if not (
            np.isfinite(variances).all() and np.isreal(variances).all() and variances.real.min() > 0
        ):
            raise _not_definite()
        return pylops.Diagonal(variances.real**-0.5)
    if size > _MAX_CORRELATED_POINTS:
        raise InputError(
            f"Correlated noise is limited to {_MAX_CORRELATED_POINTS:,} points, and there are "
            f"{size:,}. Give an array of variances, or whiten the operator and the data."
        )
    matrix = covariance.todense()
    try:
        if not np.allclose(matrix, matrix.conj().T, rtol=0, atol=1e-10 * np.abs(matrix).max()):
            raise ValueError
        lower = scipy.linalg.cholesky(matrix, lower=True)
    except ValueError:
        raise _not_definite() from None
    inverse = scipy.linalg.solve_triangular(lower, np.eye(size), lower=True)
    return pylops.MatrixMult(inverse, dtype=inverse.dtype)


def _not_definite() -> InputError:
    return InputError(
        "The noise covariance is not positive definite. Give a symmetric (Hermitian) matrix "
        "whose eigenvalues are all above 0."
    )
