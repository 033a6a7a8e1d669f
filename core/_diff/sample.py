"""What the repeats of one sample say of its distribution, as a few numbers with unit noise."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .._analysis.directions import RangeBasis, scatter_of
from .._analysis.posterior import Posterior
from .._analysis.signal import smooth_noise
from .._analysis.solved import Solved
from .._base.errors import InputError
from .._base.types import Array

# Of the matrix that holds the kernels of all the repeats: 400 MB.
_MOST_ENTRIES = 50_000_000


@dataclass(frozen=True, eq=False)
class Sample:
    """`data` = `kernel` x + white noise of variance 1, for x in units of the sample's `total`.

    Attributes
    ----------
    x, prior
        The mean of the repeats' results, flat; and the variance of the truth about it.
    scatter
        A row for each repeat. Its Gram matrix is the covariance of `data` that the repeats show.
    freedom
        The degrees of freedom with which the noise is known.
    """

    total: float
    x: Array
    prior: Array
    kernel: Array
    data: Array
    scatter: Array
    freedom: float


def sample_of(repeats: Sequence[Solved], scales: Sequence[float]) -> Sample:
    """`scales` bring each repeat's amplitudes to one unit."""
    count = len(repeats)
    x = np.mean([one.x.ravel() * scale for one, scale in zip(repeats, scales, strict=True)], axis=0)
    kernels, data, prior, freedom = [], [], np.zeros(len(x)), 0.0
    for solved, scale in zip(repeats, scales, strict=True):
        directions = RangeBasis.of(solved.white)
        assert directions
        scatter = scatter_of(directions, solved.data, solved.residual)
        noise, degrees = smooth_noise(solved, scatter)
        posterior = Posterior(solved, directions, scatter, noise)
        if count * posterior.count * len(x) > _MOST_ENTRIES:
            raise InputError(
                f"{count} repeats on {len(x):,} bins are too large for memory. Give fewer "
                "repeats, or fewer bins in `grids`."
            )
        rows = functools.reduce(
            scipy.linalg.khatri_rao, [factor.T for factor in directions.rows(posterior.count)]
        )
        kernel, own = posterior.whitened(0, solved.x[0], rows.T)
        kernels.append(kernel * x.sum() / scale)
        data.append(own)
        prior += posterior.prior[0] * (scale / x.sum()) ** 2 / count
        freedom += float(degrees[0])

    # An orthonormal basis of what the repeats measure in common. The rest is their scatter.
    stacked, size = np.vstack(kernels), max(map(len, data))
    basis = np.eye(size)
    if count > 1:
        basis = np.linalg.svd(stacked * np.sqrt(prior), full_matrices=False)[0][:, :size]
    common = np.concatenate(data) @ basis
    parts = zip(np.split(basis, np.cumsum([len(own) for own in data])[:-1]), data, strict=True)
    deviations = np.array([(own - part @ common) @ part for part, own in parts])
    deviations *= np.sqrt(count / max(count - 1, 1))
    return Sample(x.sum(), x / x.sum(), prior, basis.T @ stacked, common, deviations, freedom)
