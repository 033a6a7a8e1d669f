"""The short cuts that make a report quick change nothing that it shows."""

import io

import numpy as np

from unspin._present.plots.style import new_figure
from unspin._present.plots.ticks import lightened


def pixels(figure):
    figure.savefig(buffer := io.BytesIO(), format="rgba", dpi=100)
    return np.frombuffer(buffer.getvalue(), np.uint8).astype(int)


def test_minor_ticks_are_drawn_where_matplotlib_draws_them():
    figure = new_figure(4, 3)
    axes = figure.subplots()
    axes.loglog([2e-3, 30], [5, 7e3])
    axes.tick_params(which="both", labelbottom=False, labelleft=False, right=True)
    plain = pixels(figure)
    with lightened(figure):
        assert np.abs(pixels(figure) - plain).max() <= 8
    assert (pixels(figure) == plain).all()
    axes.minorticks_off()
    assert np.abs(pixels(figure) - plain).max() > 100


def test_powers_of_ten_are_plain_text():
    figure = new_figure(4, 3)
    axes = figure.subplots()
    axes.loglog([1e-3, 10], [2e3, 5e3])
    with lightened(figure):
        figure.draw_without_rendering()
        assert {"10⁻³", "10⁰"} <= {text.get_text() for text in axes.get_xticklabels()}
        assert "3×10³" in {text.get_text() for text in axes.get_yticklabels(minor=True)}
