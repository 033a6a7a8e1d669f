"""Sensitivities that are fitted together with the image, where the first ones leave signal over."""

import math

import numpy as np

from unspin.numerics import pcg
from unspin.sdk import Array

from ._sampling import Encoding

#: A fit that leaves this many times the noise is limited by the model, and not by the noise.
POOR = 2.0
_STEPS = 8
# The image is as good as it gets once those steps leave this share of the residual.
_STALLED = 0.8
# Maps are left as they are where the image has less than this share of its greatest power.
_FAINT = 0.01


def refined(
    operator: Encoding,
    data: Array,
    noise: float,
    widths: tuple[float, ...],
    enough: float,
) -> tuple[Array, float | None]:
    """Better maps; and what no image explains, over the `noise`, if that is still poor.

    The image and the maps are fitted in turn, as in Ying and Sheng's JSENSE. The change of the maps
    is smooth over each of `widths`, in pixels. At a width of 0 they stay.
    It ends once the residual is within `enough` times the noise.
    """
    from scipy.ndimage import gaussian_filter

    scale = np.abs(data).max()
    data, noise = data.ravel() / scale, noise / scale
    operator, maps = operator.rough(), operator.sensitivity
    x, left = np.zeros(operator.dims, np.complex64), data
    for width in (*widths, 0.0):
        pull = operator.rmatvec(left).astype(x.dtype)
        x += pcg(operator.normal, pull, operator.equalized, max_iterations=_STEPS)[0].reshape(
            x.shape
        )
        before, left = np.linalg.norm(left), data - operator.matvec(x.ravel())
        excess = float(np.linalg.norm(left)) / math.sqrt(2 * left.size) / noise
        if excess < enough:
            return maps, None
        if width:
            power = gaussian_filter(np.abs(x) ** 2, width, axes=(0, 1))
            missed = (operator.coil_images(left) * x.conj()).astype(x.dtype)
            better = maps + gaussian_filter(missed, width, axes=(1, 2)) / (
                power + _FAINT * power.max()
            )
            maps = better * (np.linalg.norm(maps, axis=0) / np.linalg.norm(better, axis=0))
            operator = operator.with_sensitivity(maps)
            left = data - operator.matvec(x.ravel())
    return maps, excess if excess > POOR and np.linalg.norm(left) > _STALLED * before else None
