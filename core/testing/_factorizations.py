"""Checks of a factorization. σₖ is a kernel's k-th singular value."""

from collections.abc import Iterator

import numpy as np
import scipy.linalg

from .._base.types import Array
from .._objectives import Tikhonov
from .._objectives.score import score
from .._plugins.solver import Factorization
from ..numerics import LowRank, compress, dual_newton
from . import _cases
from ._assertions import ROUNDING, SCALES, require, require_near, untouched
from ._suite import Subject, Suite

SUITE = Suite()
# Pivoted and randomized methods miss the best error of a rank by a modest factor, not by decades.
_SLACK = 30.0


def _decays(points: int, bins: int) -> Array:
    return np.exp(-np.divide.outer(np.geomspace(1e-3, 3, points), np.geomspace(1e-3, 3, bins)))


def _kernels() -> dict[str, Array]:
    deficient = np.repeat(_decays(50, 5), 6, axis=1)
    deficient[:, 0] = 0.0
    return {
        "tall": _decays(300, 60),
        "wide": 1 - 2 * _decays(16, 70),
        "deficient": deficient,
        "one-row": _decays(1, 8),
        "one-column": _decays(8, 1),
    }


def _factor(plugin: Factorization, kernel: Array, rank: int | None, threshold: float) -> LowRank:
    """As the framework asks: never for more than the declared resolution."""
    part = plugin.factor(kernel.copy(), rank, max(threshold, plugin.resolution))
    require(isinstance(part, LowRank), "`factor` must return a LowRank")
    terms, (rows, columns) = len(part.right), kernel.shape
    require(
        np.shape(part.right) == (terms, columns) and 0 < terms <= min(rows, columns),
        f"`right` has shape {np.shape(part.right)} for a kernel of {kernel.shape}",
    )
    require(np.isfinite(part.right).all(), "`right` holds NaN or infinity")
    if part.left is not None:
        shape = np.shape(part.left)
        require(shape == (rows, terms), f"`left` has shape {shape}, not {(rows, terms)}")
    return part


def _error(kernel: Array, part: LowRank) -> float:
    """‖K − left right‖, or without `left` the root of ‖KᵀK − rightᵀ right‖ beyond rounding."""
    if part.left is not None:
        return float(np.linalg.norm(kernel - part.left @ part.right, 2))
    gram = kernel.T @ kernel
    excess = np.linalg.norm(gram - part.right.T @ part.right, 2) - 1e-14 * np.linalg.norm(gram, 2)
    return float(np.sqrt(max(excess, 0.0)))


def _parts(plugin: Factorization) -> Iterator[tuple[str, LowRank]]:
    for shape, kernel in _kernels().items():
        for rank in (4, None):
            yield shape, _factor(plugin, kernel, rank, 0.0)


def _accuracy(plugin: Factorization, shape: str) -> None:
    kernel = _kernels()[shape]
    sigma = np.pad(scipy.linalg.svdvals(kernel), (0, 32))
    for rank in (1, 2, 4, 8, 16, 32, None):
        best = max(sigma[rank] if rank else 0.0, plugin.resolution * sigma[0])
        error = _error(kernel, _factor(plugin, kernel, rank, 0.0))
        require(
            error <= _SLACK * best,
            f"at rank {rank or 'unlimited'} its error on a {shape} kernel is "
            f"{error / sigma[0]:.1e} of σ₁, where {best / sigma[0]:.1e} is possible at the "
            "`resolution` that it declares",
        )


@SUITE.always
def accuracy_tall(subject: Subject[Factorization]) -> None:
    """On a tall kernel, its error at each rank is near that of the SVD."""
    _accuracy(subject.plugin, "tall")
    _accuracy(subject.plugin, "one-column")


@SUITE.always
def accuracy_wide(subject: Subject[Factorization]) -> None:
    """On a wide kernel, its error at each rank is near that of the SVD."""
    _accuracy(subject.plugin, "wide")
    _accuracy(subject.plugin, "one-row")


@SUITE.always
def accuracy_deficient(subject: Subject[Factorization]) -> None:
    """On a kernel with zero and repeated columns, its error is near that of the SVD."""
    _accuracy(subject.plugin, "deficient")


@SUITE.always
def rank_limit(subject: Subject[Factorization]) -> None:
    """It keeps no more terms than it is asked for."""
    for kernel in _kernels().values():
        for rank in (1, 3, 1000):
            terms = len(_factor(subject.plugin, kernel, rank, 0.0).right)
            require(terms <= rank, f"asked for rank {rank}, it kept {terms} terms")


@SUITE.always
def threshold(subject: Subject[Factorization]) -> None:
    """It keeps the terms above the threshold, and drops those far below."""
    for shape, kernel in _kernels().items():
        sigma = scipy.linalg.svdvals(kernel)
        for cut in np.maximum([1e-2, 1e-5], subject.plugin.resolution):
            part, at = _factor(subject.plugin, kernel, None, cut), f"at threshold {cut:g}"
            require(
                _error(kernel, part) <= _SLACK * cut * sigma[0],
                f"{at} it drops larger terms of a {shape} kernel",
            )
            require(
                len(part.right) <= np.sum(sigma > cut * sigma[0] / _SLACK),
                f"{at} it keeps {len(part.right)} terms of a {shape} kernel, where "
                f"{np.sum(sigma > cut * sigma[0])} are above it",
            )


@SUITE.always
def orthonormal_left(subject: Subject[Factorization]) -> None:
    """`left`, where it gives one, has orthonormal columns."""
    for shape, part in _parts(subject.plugin):
        if part.left is not None:
            fault = f"leftᵀ left differs from I on a {shape} kernel"
            require_near(part.left.T @ part.left, np.eye(len(part.right)), 1e-8, fault)


@SUITE.always
def falling_order(subject: Subject[Factorization]) -> None:
    """The rows of `right` come in falling order of importance."""
    for shape, part in _parts(subject.plugin):
        sizes = np.linalg.norm(part.right, axis=1)
        floor = subject.plugin.resolution * sizes.max()
        require(
            np.all(sizes <= _SLACK * np.maximum(np.minimum.accumulate(sizes), floor)),
            f"a late row of `right` is far longer than an earlier one, on a {shape} kernel",
        )


@SUITE.always
def scale_equivariance(subject: Subject[Factorization]) -> None:
    """The factor follows the kernel's scale."""
    kernel = _kernels()["tall"]
    right = _factor(subject.plugin, kernel, None, 1e-5).right
    for scale in SCALES:
        other = _factor(subject.plugin, scale * kernel, None, 1e-5).right / scale
        fault = f"with the kernel times {scale:.0e} the factor changes; the threshold is relative"
        require(abs(len(other) - len(right)) <= 1, fault)
        require_near(other.T @ other, right.T @ right, 1e-6, fault)


@SUITE.always
def inputs_untouched(subject: Subject[Factorization]) -> None:
    """It leaves the kernel as it was."""
    for kernel in _kernels().values():
        # LAPACK overwrites in place only what is in Fortran order, as kernels often are.
        for given in (kernel.copy("C"), kernel.copy("F")):
            with untouched(kernel=given):
                subject.plugin.factor(given, 4, subject.plugin.resolution)


@SUITE.always
def determinism(subject: Subject[Factorization]) -> None:
    """The same kernel gives the same factor."""
    for (_, first), (_, second) in zip(_parts(subject.plugin), _parts(subject.plugin), strict=True):
        fault = "a second run gives another factor; seed random numbers"
        require_near(second.right, first.right, ROUNDING, fault)


@SUITE.always
def compression(subject: Subject[Factorization]) -> None:
    """A problem compressed with it has the minimizer of the whole problem."""
    problem = _cases.problem("2D")
    objective = Tikhonov(1e-6 * problem.norm**2)
    x = dual_newton(compress(problem, subject.plugin), objective).x
    require(
        score(problem, objective, x).certificate.optimal,
        "the minimizer of the compressed problem is not that of the whole",
    )
