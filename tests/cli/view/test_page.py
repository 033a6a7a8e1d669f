"""The page, worked in Chromium with the mouse and the keyboard, at a laptop's width."""

import json
import shlex
import tempfile
from pathlib import Path

import numpy as np
import pytest

import unspin
from benchmarks._browser import CHROMIUM, chromium, viewer
from unspin import Axis, Measurement

MARKUP = "<img src=x onerror=failures.push(1)>"
TIMES = 1e-3 * np.arange(1, 201)
PLUGIN = """
from unspin.sdk import Step, hookimpl, option

class Amplify(Step):
    "Scale the signal."
    name = "amplify"
    interface = 1
    gain: float = option(2.0, "what to multiply by", above=0)

    def apply(self, measurement):
        if self.gain == 13:
            raise RuntimeError("unlucky <b>")
        return measurement.changed(signal=self.gain * measurement.signal)

@hookimpl
def unspin_plugins():
    return [Amplify]
"""


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("bokeh")
    if CHROMIUM is None:
        pytest.skip("no chromium on PATH")
    with tempfile.TemporaryDirectory() as folder:
        (plugin := Path(folder, "amplify.py")).write_text(PLUGIN)
        with viewer("--plugin", plugin, cwd=Path(folder)) as address, chromium() as browser:
            browser.visit(address)
            yield browser
            fetched = browser.run("performance.getEntriesByType('resource').map(r => r.name)")
            own = (address.partition("?")[0], "data:")
            assert fetched and all(name.startswith(own) for name in fetched)
        assert [path.name for path in Path(folder).glob("[!_]*")] == ["amplify.py"]


@pytest.fixture
def page(browser):
    yield browser
    assert browser.run("failures") == []
    assert browser.run("(m => m.scrollWidth <= m.clientWidth)(document.querySelector('main'))")
    browser.close_all()


def decays(t2, path, **metadata):
    clean = np.exp(-TIMES / np.asarray(t2)[..., None])
    signal = clean + 0.003 * np.random.default_rng(0).standard_normal(clean.shape)
    unspin.convert(Measurement(signal, [Axis(TIMES, "t2")], metadata=metadata), path)
    return Path(path).absolute()


def open_path(page, path):
    page.type("path", str(path))
    page.wait_for("command", Path(path).name)


def move_weight(page, share):
    page.slide("weight slider", share)
    weight = float(f"{10 ** page.run('''model('weight slider').value'''):.3g}")
    page.wait(f"+text('command').match(/--weight (\\S+)/)?.[1] == {weight} && !text('status')")
    return weight


def save(page):
    page.type("stem", str(Path("kept").absolute()))
    page.wait("model('stem').value.endsWith('kept')")
    page.press("save")
    page.wait_for("saved", "Saved")
    assert "<h1" in Path("kept.html").read_text("utf-8")
    return unspin.load("kept.zarr")


def repeat(page, cli, *more):
    """The summary that the page's command gives, whose every figure must be on the page."""
    summary = cli(*shlex.split(page.text("command"), comments=True)[1:], *more, "--json").json
    found, shown = unspin.tables(summary), page.text("figures")
    for row in (*found["figures"], *found["parts"]):
        assert "".join(row) in shown
    return summary


def test_berea(page, cli, data):
    open_path(page, data / "nmr/spinsolve-t1t2-berea")
    assert page.text("verdict").startswith("Verdict — sound")
    before = page.values("curve T2", "y")
    weight = move_weight(page, 0.15)
    page.drag(page.point("map", 0.002, 0.02), page.point("map", 0.1, 0.6))
    page.wait_for("figures", "Region 1")
    kept, summary = save(page), repeat(page, cli, "-o", "again.zarr")
    assert summary["weight"] == weight and 0.5 < summary["regions"][0]["fraction"] < 0.7
    again = unspin.load("again.zarr")
    np.testing.assert_allclose(kept.distribution, again.distribution, atol=1e-4)
    np.testing.assert_allclose(page.values("curve T2", "y"), again.marginals[1], rtol=1e-6)
    band = [page.values("curve T2", end) for end in ("low", "high")]
    np.testing.assert_allclose(band, again.arrays["marginal_interval_T2"], rtol=1e-4, atol=1e-3)
    assert not np.allclose(before, again.marginals[1], rtol=0.02)
    from_file = cli("run", "kept.toml", "--json").json["regions"][0]["amplitude"]
    assert from_file == pytest.approx(kept.summary["regions"][0]["amplitude"], rel=1e-6)


def test_a_series_and_a_volume(page, cli):
    open_path(page, decays([0.01, 0.02, 0.04], "series.npz"))
    weight = move_weight(page, -0.1)
    page.drag(page.point("series", 2, page.values("items", "y")[2]))
    page.wait_for("item", "Item 2")
    page.type("analysis.cutoffs", "15ms")
    page.wait_for("command", "--cutoff 15ms")
    kept, summary = save(page), repeat(page, cli, "--workers", "1")
    again = unspin.load("kept-again.zarr")
    assert summary["weight"] == weight
    np.testing.assert_allclose(kept["region1_fraction"], again["region1_fraction"], atol=1e-9)
    np.testing.assert_allclose(page.values("curve T2", "y"), again.distribution[2], atol=1e-3)
    assert page.values("fit", "data")[39] == pytest.approx(np.exp(-1), abs=0.03)

    t2 = np.geomspace(0.008, 0.05, 12).reshape(3, 2, 2)
    open_path(page, decays(t2, "volume.npz"))
    page.set("slice", 1)
    page.drag(page.point("series", 2, 0))
    page.wait_for("item", "Item 2, 0, 1")
    ticks = page.run("view('T2').axis_views.find(v => v.dimension == 0).tick_coords.major[0]")
    assert {0.01, 0.1} <= set(ticks)
    x, y = (np.array(page.values("curve T2", key)) for key in "xy")
    assert np.exp(y @ np.log(x) / y.sum()) == pytest.approx(t2[2, 0, 1], rel=0.05)


def test_an_image(page, cli):
    discs = np.hypot(*np.ogrid[-12:12, -10:10])[..., None] < [5, 6, 8]
    noise = np.random.default_rng(0).standard_normal((24, 20, 3, 2)) @ [0.05, 0.05j]
    shifted = np.fft.ifftshift(discs + noise, (0, 1))
    np.save("scan.npy", np.fft.fftshift(np.fft.fft2(shifted, axes=(0, 1)), (0, 1)))
    page.type("path", str(Path("scan.npy").absolute()))
    page.wait_for("message", "MRI scan")
    page.set("imaging", "true")
    page.wait_for("command", "unspin mri")
    page.set("reader.dims", "readout,phase,slice")
    page.wait_for("command", "dims")
    weight = move_weight(page, 0.05)
    page.slide("slice", -1)
    kept, summary = save(page), repeat(page, cli, "-o", "again.zarr")
    again = unspin.load("again.zarr")
    assert summary["weight"] == weight and again.image.shape == discs.shape
    np.testing.assert_allclose(kept.image, again.image, atol=1e-5 * np.abs(again.image).max())
    for key, image in (("ours", again.image), ("plain", again.arrays["plain"])):
        shown = page.values("image values", f"{key}[0]")
        np.testing.assert_allclose(shown, np.abs(image[..., 0].T).ravel(), atol=1e-4 * max(shown))


def test_a_dropped_plug_its_rock_and_its_store(page, cli):
    page.drop(decays(0.03, "plug.npz", calibration=20.0, bulk_volume=1.0, operator=MARKUP))
    page.wait_for("details", MARKUP)
    page.set("analysis.rock", "sandstone")
    page.wait_for("message", "over 100%")
    page.run("document.querySelector('#message a').click()")
    assert page.run("view('analysis.bulk_volume').input_el.matches(':focus')")
    page.type("analysis.bulk_volume", "80")
    page.wait_for("figures", "80.0 ml")
    height = max(page.values("curve T2", "y")) / 2
    page.drag(page.point("T2", 0.033, height), page.point("T2", 0.015, height))
    page.wait("/T2 ≥ 1[45][.\\d]* ms/.test(text('figures'))")
    assert page.text("command").startswith("# Save first")
    kept = save(page)
    assert kept.summary["rock"]["constants"]["bound_cutoff"] == pytest.approx(0.015, rel=0.05)
    assert "kept-input" in page.text("command") and "#" not in page.text("command")
    assert repeat(page, cli)["rock"]["porosity"] == pytest.approx(0.25, rel=0.02)
    page.press("save")
    page.wait_for("saved", "exists, and nothing was saved")

    open_path(page, Path("kept.zarr").absolute())
    assert repeat(page, cli)["rock"]["sdr"] == pytest.approx(kept.summary["rock"]["sdr"], rel=1e-3)
    assert page.text("legend") == "kept.zarrplug.npz"
    np.testing.assert_allclose(page.values("overlay T2", "ys[0]"), kept.distribution, atol=1e-9)


def test_bad_input_and_a_plugin(page, cli):
    (bad := Path(f"{MARKUP}.csv").absolute()).write_text(f"{MARKUP}\n")
    page.pick(bad)
    page.wait_for("message", MARKUP)
    page.type("path", "/no/such/file")
    page.wait_for("message", "/no/such/file")
    open_path(page, decays(0.03, "decay.npz"))
    for name, text in (("grids", "1s:1ms:x"), ("weight", "-1"), ("analysis.regions", MARKUP)):
        page.type(name, text)
        page.wait_for("message", text.split()[0][:4].removeprefix("<"))
        page.set(name, "")
        page.wait("!text('message')")

    assert "amplify" in page.run("model('steps').options")
    page.set("steps", ["amplify"])
    page.wait("model('amplify.gain')")
    page.set("amplify.gain", "13")
    page.wait_for("message", "unlucky <b>")
    page.set("amplify.gain", "5")
    page.set("solver", "brd")
    page.set("kernel 1", "gaussian")
    page.wait_for("command", "--kernel gaussian")
    summary = repeat(page, cli)
    assert summary["solver"] == "brd" and summary["total"] == pytest.approx(5, rel=0.1)
    assert page.run(f"document.querySelectorAll({json.dumps('main img, main b')}).length") == 0
