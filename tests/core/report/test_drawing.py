"""Drawing leaves matplotlib as it was, and gives the same file every time."""

from concurrent.futures import ThreadPoolExecutor

import matplotlib

import unspin
from unspin._present.plots.style import log_axis, new_figure


def test_exports_from_threads_leave_the_settings_and_agree(tmp_path):
    result, before = unspin.invert(unspin.simulate("t2")), dict(matplotlib.rcParams)
    paths = [tmp_path / f"{k}.{ending}" for k in range(3) for ending in ("svg", "pdf")]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(result.export, paths))
    assert dict(matplotlib.rcParams) == before
    assert len({path.read_bytes() for path in paths}) == 2


def test_a_log_axis_has_plain_labels_however_short_it_is():
    figure = new_figure(4, 3)
    axes = figure.subplots()
    axes.plot([1e-3, 10], [2e-9, 5e-9])
    log_axis(axes, "x", "T2", "s")
    log_axis(axes, "y", "D", "m²/s")
    figure.draw_without_rendering()
    assert {"1 ms", "10 s"} <= {text.get_text() for text in axes.get_xticklabels()}
    assert "3×10⁻⁹" in {text.get_text() for text in axes.get_yticklabels()}
