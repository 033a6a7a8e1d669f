"""The part of a report that shows an image."""

from ..._data.result import PlainResult
from ..plots.images import image_figure
from . import page


def image_section(result: PlainResult) -> page.Html:
    caption = "The reconstruction."
    if "plain" in result.arrays:
        caption = (
            "The reconstruction and the plain Fourier image of the same data, on one grey scale. "
            "Their difference is what was removed or restored. For a full scan in a uniform field "
            "it should look like noise; anatomy in it is detail that the image has lost."
        )
    return page.section("Image", page.figure(image_figure(result), caption))
