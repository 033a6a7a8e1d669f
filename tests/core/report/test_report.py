"""Reports as a browser shows them."""

import base64
from pathlib import Path

import numpy as np
import pytest

import unspin
from benchmarks._browser import CHROMIUM, chromium
from unspin._present.report.subjects import page_of

MARKUP = "=1+1<img src=x onerror=alert(1)>&amp;$\\frac$<b>"
INSPECT = """(async () => {
  await Promise.all([...document.images].map(image => image.decode()));
  const all = query => [...document.querySelectorAll(query)];
  return {
    title: document.querySelector("h1").textContent,
    text: document.body.textContent,
    first: document.querySelector("main > *").className,
    headings: all("h2").map(node => node.textContent),
    rows: all(".figures tbody tr").map(row => [...row.cells].map(c => c.firstChild?.textContent)),
    images: all("img").map(image => [image.src, image.width, image.height]),
    foreign: all("script, link, iframe, object, a, b, [onerror]").length,
    fetched: performance.getEntriesByType("resource").length,
    clipped: all("html, .scroll").filter(node => node.scrollWidth > node.clientWidth + 1).length,
  };
})()"""


def show(browser, path):
    """What the page shows, after the checks that every report must pass."""
    browser.load(Path(path).resolve().as_uri())
    page = browser.run(INSPECT)
    assert (page["foreign"], page["fetched"], page["clipped"]) == (0, 0, 0)
    assert page["first"].startswith("verdict ")
    assert page["images"]
    for source, width, height in page["images"]:
        assert source.startswith("data:image/") and width > 300 and height > 100
    return page


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("no chromium on PATH")
    with chromium(1100, 900) as browser:
        yield browser


def first_figure(page):
    """matplotlib keeps each label's text in a comment of the SVG."""
    return base64.b64decode(page["images"][0][0].partition(",")[2]).decode()


def test_a_decay_whose_names_hold_markup(cli, browser):
    made = unspin.simulate("t2").changed(
        source=MARKUP, metadata={MARKUP: MARKUP}, warnings=(MARKUP,)
    )
    options = {
        "regions": ["=<b>$x$: T2<20ms"],
        "cutoffs": ["3ms"],
        "uncertainty": True,
        "samples": 9,
    }
    result = unspin.invert(made, options=options)
    result.save("r.zarr")
    cli("report", "r.zarr")
    page = show(browser, "r.html")
    assert page["title"] == MARKUP
    assert page["text"].count(MARKUP) == 5
    assert page["headings"] == [
        "Verdict: doubtful. Read the warnings first.",
        "Distribution",
        "Peaks and regions",
        "Repeatability and data bounds",
        "Fit and residual",
        "Weight and convergence",
        "How it was made",
    ]
    assert page["rows"][0][:2] == ["Peak 1", f"{result.summary['peaks'][0]['amplitude']:.3f}"]
    assert page["rows"][4][0] == "=<b>$x$"
    assert "100 ms" in first_figure(page)
    assert "--overwrite" in cli("report", "r.zarr", code=2).err


def test_berea(cli, browser, data):
    berea = data / "nmr" / "spinsolve-t1t2-berea"
    flags = ("--cutoff", "3ms,33ms", "--uncertainty", "--set", "samples=9", "--calibration", "1e-3")
    cli("invert", berea, "-o", "b.zarr", "--report", "b.html", *flags)
    page = show(browser, "b.html")
    assert (page["title"], page["first"], len(page["images"])) == (
        berea.name,
        f"verdict {unspin.load('b.zarr').summary['verdict']}",
        5,
    )
    assert "T1 = T2" in first_figure(page)
    assert unspin.load("b.zarr").pipeline.to_toml() in page["text"]


def test_a_series(cli, browser, data):
    cli("batch", data / "nmr" / "mouse-depth-profile", "-o", "s.zarr", "--workers", "1")
    cli("report", "s.zarr")
    assert "8500 µm" in show(browser, "s.html")["text"]
    cli("export", "s.zarr", "-o", "s.csv")
    assert len(Path("s.csv").read_text(encoding="utf-8").splitlines()) == 7


def test_the_mri_tubes(cli, browser, data):
    scans = sorted((data / "mri" / "halbach-tubes").glob("*.mat"))
    flags = ("--dwell", "50us", "--shifts", "1us,50us", "--fov", "192mm", "--slice", "5")
    cli("mri", *scans, *flags, "--report", "m.html")
    page = show(browser, "m.html")
    assert {"Image", "Fit and residual", "Weight and convergence"} <= set(page["headings"])
    assert "Field offset" in first_figure(page)


def test_three_axes_are_shown_in_pairs(cli, browser):
    grids = ["10ms:10s:10", "1e-11:1e-8:10", "1ms:3s:10"]
    result = unspin.invert(
        unspin.simulate("t1dt2"), grids=grids, solver="brd", weight=1.0, raw=True
    )
    Path("r.html").write_text(page_of(result), encoding="utf-8")
    figure = first_figure(show(browser, "r.html"))
    assert [figure.count(f"<!-- {name} -->") for name in ("T1", "D (m²/s)", "T2")] == [2, 2, 2]


def test_a_stored_result_gives_the_same_page_even_if_it_is_zero(cli):
    times = np.geomspace(1e-3, 1, 20)
    np.savez("in.npz", signal=-np.exp(-times / 0.1), axis0=times)
    flags = ("--kernel", "t2", "--raw", "--solver", "brd", "--weight", "1", "--uncertainty")
    cli("invert", "in.npz", *flags, "-o", "r.zarr", "--report", "first.html")
    cli("report", "r.zarr", "-o", "again.html")
    page = Path("again.html").read_text(encoding="utf-8")
    assert "zero everywhere" in page
    assert page == Path("first.html").read_text(encoding="utf-8")
