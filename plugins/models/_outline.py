"""What a first, blurred image shows of the object: where it is, and its phase."""

import numpy as np
import scipy.fft

from unspin.sdk import Array

from ._espirit import WIDEST, full_centre

# Widths of the blur: in pixels for the outline, and as a share of the image for the phase.
_OUTLINE_BLUR, _PHASE_BLUR = 1.5, 1 / 32
# The object is what stands this far above the noise and has this share of its usual brightness.
_ABOVE_NOISE, _LEAST_BRIGHTNESS = 3.0, 0.1


def outline(
    image: Array, sampled: Array | None, precision: Array, noise: float
) -> tuple[Array, Array]:
    """The smooth part of the phase, and a mask of the object.

    `sampled` is the mask of the image's k-space, if that is Cartesian. A pixel's real part
    has the variance `noise`² over `precision`.
    """
    from scipy.ndimage import binary_closing, gaussian_filter

    def blurred(values: Array, *widths: float) -> Array:
        return gaussian_filter(values, widths, mode="constant", truncate=3, axes=(0, 1))

    scale = np.abs(image).max() or 1.0
    image, noise = image / scale, noise / scale
    # An echo that is off centre winds the phase too fast to survive a blur, so that goes first.
    weighted, phase = image * precision / precision.max(), np.zeros(image.shape)
    if sampled is not None:
        weighted = _unfolded(weighted, sampled.reshape(*sampled.shape[:2], -1).sum(axis=2) > 0)
    for axis in (0, 1):
        lines = np.moveaxis(weighted, axis, 0)
        slope = np.angle(np.vdot(lines[:-1], lines[1:]))
        np.moveaxis(phase, axis, -1)[...] += slope * np.arange(len(lines))
    widths = (max(_PHASE_BLUR * n, 2.0) for n in image.shape[:2])
    phase += np.angle(blurred(weighted * np.exp(-1j * phase), *widths))

    level = blurred((image * np.exp(-1j * phase)).real, _OUTLINE_BLUR, _OUTLINE_BLUR)
    left = noise / (2 * _OUTLINE_BLUR * np.sqrt(np.pi))
    found = level * np.sqrt(precision) > _ABOVE_NOISE * left
    if not found.any():
        return phase, ~found
    # The brightest seventh is capped, so that one stripe cannot pass for the whole object.
    capped = np.minimum(level[found], np.quantile(level[found], 0.85))
    found &= level > _LEAST_BRIGHTNESS * np.average(capped, weights=capped)
    square = np.ones((3, 3) + (1,) * (image.ndim - 2), bool)
    return phase, found | binary_closing(found, square, iterations=2)


def _unfolded(image: Array, sampled: Array) -> Array:
    """The image of the full centre alone, where gaps lie so near it that a blur would keep them."""
    for axis, (run, n) in enumerate(zip(full_centre(sampled), sampled.shape, strict=True)):
        if run.stop - run.start < min(WIDEST, n):
            reach = min(n // 2 - run.start + 1, run.stop - n // 2)
            window = np.cos(np.pi / 2 * np.minimum(np.abs(scipy.fft.fftfreq(n, 1 / n)) / reach, 1))
            lines = scipy.fft.fft(np.moveaxis(image, axis, -1)) * window**2
            image = np.moveaxis(scipy.fft.ifft(lines), -1, axis)
    return image
