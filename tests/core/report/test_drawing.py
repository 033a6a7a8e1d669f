"""The short cuts that make a report quick change nothing that it shows."""

import io
import os
import sys
import threading

import numpy as np
import pytest

from unspin._present.plots.style import new_figure
from unspin._present.plots.ticks import lightened
from unspin._present.report.aside import made_aside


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


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_text_is_made_in_another_process_or_else_in_this_one(monkeypatch):
    monkeypatch.setattr(threading, "active_count", lambda: 1)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})
    here = os.getpid()
    with made_aside(lambda: str(os.getpid())) as text:
        child = int(text())
    assert child != here
    with pytest.raises(ProcessLookupError):
        os.kill(child, 0)
    with made_aside(lambda: "γ" * (1 // (os.getpid() == here))) as text:
        assert text() == "γ"
