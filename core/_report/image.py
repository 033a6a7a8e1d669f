"""The part of a report that shows an image."""

from .._data.result import PlainResult
from .._plots.images import image_figure
from . import page


def image_section(result: PlainResult) -> page.Html:
    return page.section("Image", page.figure(image_figure(result), "The reconstruction."))
