"""Checks of a penalty."""

import numpy as np
import scipy.sparse

from .._base.types import Array
from .._linalg.dot_test import random_vector
from .._plugins.penalty import Penalty
from ._assertions import ROUNDING, SCALES, require, require_near, untouched
from ._suite import Subject, Suite, overrides

SUITE = Suite()
_NOISE = 0.1


def _images() -> list[Array]:
    """A noisy block: in a real slice, and in a complex stack of slices."""
    images = []
    for shape, is_complex in (((20, 18), False), ((18, 20, 3), True)):
        noise = random_vector(np.random.default_rng(0), int(np.prod(shape)), is_complex)
        images.append(_NOISE * noise.reshape(shape))
        images[-1][4:13, 6:15] += np.exp(0.7j) if is_complex else 1.0
    return images


@SUITE.always
def denoises(subject: Subject[Penalty]) -> None:
    """It gives the same changed image each time, real if it was, and leaves the original alone."""
    for image in _images():
        with untouched(image=image):
            found = np.asarray(subject.plugin.denoise(image, _NOISE))
        require(found.shape == image.shape, f"it gave shape {found.shape} for {image.shape}")
        require(np.isfinite(found).all(), "it gave NaN or infinity")
        require(
            np.iscomplexobj(found) == np.iscomplexobj(image),
            "a real image must stay real, and a complex one complex",
        )
        require(not np.array_equal(found, image), "it leaves a noisy image as it is")
        require_near(subject.plugin.denoise(image, _NOISE), found, ROUNDING, "a second run differs")


@SUITE.always
def follows_the_strength(subject: Subject[Penalty]) -> None:
    """It changes less at a lower strength, which a weight rule relies on."""
    for image in _images():
        weak, strong = (
            np.linalg.norm(subject.plugin.denoise(image, share * _NOISE) - image)
            for share in (0.01, 1.0)
        )
        require(weak < 0.5 * strong, "at a hundredth of the strength it changes about as much")


@SUITE.always
def scale_equivariance(subject: Subject[Penalty]) -> None:
    """The answer follows the image's scale, if the strength does so to the power 2 − p."""
    penalty = subject.plugin
    for image in _images():
        for scale in SCALES:
            require_near(
                penalty.denoise(scale * image, scale ** (2 - penalty.p) * _NOISE) / scale,
                penalty.denoise(image, _NOISE),
                1e-4,
                f"with the image times {scale:.0e} the answer does not follow; check `p`",
            )


@SUITE.when(lambda penalty: overrides(penalty, Penalty.value))
def minimizes_its_value(subject: Subject[Penalty]) -> None:
    """No weaker or stronger denoising does better by the `value` that it states."""
    penalty = subject.plugin
    for image in _images():
        weaker, own, stronger = (
            np.linalg.norm(z - image) ** 2 / 2 + _NOISE * (penalty.value(z) or 0.0)
            for z in (penalty.denoise(image, share * _NOISE) for share in (0.7, 1.0, 1.4))
        )
        require(own <= 1.001 * min(weaker, stronger), "`denoise` and `value` disagree")


@SUITE.when(lambda penalty: overrides(penalty, Penalty.matrix))
def matrix_has_full_rank(subject: Subject[Penalty]) -> None:
    """F is real and sparse, and FᵀF can be inverted."""
    matrix = subject.plugin.matrix((7, 6))
    require(
        scipy.sparse.issparse(matrix) and matrix.shape[1] == 42 and matrix.dtype.kind != "c",
        "`matrix` must be a real SciPy sparse array, with a column for each pixel",
    )
    require(np.linalg.matrix_rank(matrix.toarray()) == 42, "some image other than 0 has F x = 0")
