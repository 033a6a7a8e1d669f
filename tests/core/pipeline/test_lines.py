"""Spectra line by line, against the values that they were made with or that TopSpin stored."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import curve_fit

import unspin
from tests import reader_samples as samples
from unspin._pipeline.lines import by_lines
from unspin._plugins.registry import Registry

DELAYS = np.array([10, 0.02, 0.1, 0.25, 0.5, 0.9, 1.5, 2.5, 4, 6.5])
HERTZ, WIDTH = 400e6, 4000.0


def fids_of(curves, shifts, count=4096, widths=2.0, moves=0.0, turns=0.0):
    """Lines at `shifts` in ppm, about a carrier at 5 ppm; `moves` is in Hz, for each step."""
    time, rows = np.arange(count) / WIDTH, 0
    each = np.broadcast_arrays(shifts, widths, turns)
    moves = np.broadcast_to(moves, np.shape(curves))
    for curve, move, shift, width, turn in zip(curves, moves, *each, strict=True):
        hertz = ((shift - 5) * HERTZ / 1e6 + move)[:, None]
        rows += curve[:, None] * np.exp(
            2j * np.pi * hertz * time - np.pi * width * time + 1j * turn
        )
    return rows


def lines_of(fids, by="peak", noise=0.01):
    noise = noise * np.random.default_rng(1).standard_normal((*fids.shape, 2)) @ [1, 1j]
    arrays = {
        "fids": fids + noise,
        "shifts": 5 + np.fft.fftfreq(fids.shape[1]) * WIDTH / HERTZ * 1e6,
    }
    whole = unspin.Measurement(
        fids[:, 0], [unspin.Axis(DELAYS, "ir")], arrays=arrays, metadata={"frequency": HERTZ}
    )
    return by_lines(whole, by, unspin.Pipeline(), Registry())


def recoveries(times):
    return 1 - 1.9 * np.exp(-DELAYS / np.array(times)[:, None])


def assert_has(series, shifts, times, rtol=0.03):
    def model(delay, size, gamma, time):
        return size * (1 - gamma * np.exp(-delay / time))

    order = np.argsort(shifts)[::-1]
    np.testing.assert_allclose(series.arrays["series_values"], np.array(shifts)[order], atol=0.02)
    fits = np.array([curve_fit(model, DELAYS, y, (np.ptp(y), 2, 1))[0] for y in series.signal])
    np.testing.assert_allclose(fits[:, 2], np.array(times)[order], rtol=rtol)
    assert (fits[:, 0] > 0).all()


@pytest.mark.parametrize("seed", range(8))
def test_lines_are_found_whatever_their_phase_baseline_and_drift(seed):
    random = np.random.default_rng(seed)
    shifts = 1 + 1.1 * random.permutation(8)[:6] + random.uniform(0, 0.5, 6)
    times, sizes = random.uniform(0.3, 3, 6), np.geomspace(1, 100, 6)[:, None]
    turns = random.uniform(-3, 3) + random.uniform(-0.25, 0.25) * (shifts - 5)
    drift = np.cumsum(random.normal(0, 2, len(DELAYS)))
    widths, curves = random.uniform(1, 4, 6), sizes * recoveries(times)
    fids = fids_of(curves, shifts, widths=widths, moves=drift - drift[1], turns=turns)
    fids[:, :3] *= 1.3  # A filter that rings rolls the baseline.
    assert_has(lines_of(fids), shifts, times)


def test_a_line_that_drifts_alone_is_followed():
    moves = np.outer([0, 1, 0], np.arange(10) - 1.0)
    fids = fids_of(recoveries([0.5, 1, 2]) * [[9], [1], [9]], [1, 4.7, 7], moves=moves)
    assert_has(lines_of(fids), [1, 4.7, 7], [0.5, 1, 2])


def test_a_multiplet_is_one_line_unless_its_parts_relax_apart():
    shifts, times = [2.0, 2.02, 2.04, 6.0, 6.03], [1, 1, 1, 0.5, 2]
    fids = fids_of(recoveries(times) * [[1], [2], [1], [1], [1]], shifts, widths=1.0)
    assert_has(lines_of(fids), [2.02, 6.0, 6.03], [1, 0.5, 2], rtol=0.05)


def test_lines_that_never_reach_their_null_are_still_recoveries():
    assert_has(lines_of(fids_of(recoveries([25, 40]), [2, 6]), noise=0), [2, 6], [25, 40])


def test_noise_has_no_lines():
    with pytest.raises(unspin.InputError, match="No line stands out"):
        lines_of(np.zeros((10, 2048), complex))


D = {7.2: 4e-10, 3.5: 1e-10}


@pytest.fixture
def dosy(cli):
    folder, gradients = Path("dosy"), np.linspace(2, 50, 10)
    b = (samples.PROTON * gradients / 100 * 3e-3) ** 2 * 0.079
    folder.mkdir()
    samples.bruker(
        folder, fids_of(np.exp(-np.outer([*D.values()], b)), [*D], 1024, 9.0), "ledbpgp2s"
    )
    np.savetxt(folder / "difflist", gradients)
    return folder


def values_of(summary):
    return {item["position"]: item["components"][0]["value"][0] for item in summary["items"]}


@pytest.mark.parametrize(
    "flags", [["peak"], ["3:4,7.5:7"], ["ppm", "--set", "ppm=7:7.5,3:4"]], ids=" ".join
)
def test_fit_gives_each_line_its_position_and_value(flags, dosy, cli):
    summary = cli("fit", dosy, "--by", *flags, "--json").json
    np.testing.assert_allclose([*values_of(summary)], [*D], atol=0.005)
    np.testing.assert_allclose([*values_of(summary).values()], [*D.values()], rtol=0.005)
    assert not any("strongest peak" in text for text in summary["warnings"])


def test_a_converted_experiment_keeps_its_spectra(dosy, cli):
    cli("convert", dosy, "-o", "a.npz", "--set", "ppm=3:4")
    cli("fit", "a.npz", "--by", "peak", "-o", "a.csv", "--report", "a.html")
    (row,) = csv.DictReader(Path("a.csv").read_text(encoding="utf-8-sig").splitlines())
    assert float(row["position"]) == pytest.approx(3.5, abs=0.005)
    assert "DOSY plot" in Path("a.html").read_text(encoding="utf-8")


def test_batch_inverts_each_point(dosy, cli):
    flags = ["--weight", 1e-4, "--workers", 1, "--report", "a.html"]
    cli("batch", dosy, "--by", "ppm", "-o", "a.zarr", *flags, code=None)
    series = unspin.load("a.zarr")
    assert "DOSY plot" in Path("a.html").read_text(encoding="utf-8")
    assert series.plot().axes[-1].get_xlabel() == "Chemical shift (ppm)"
    for shift, value in D.items():
        near = np.abs(series["position"] - shift) < 0.03
        assert near.sum() > 2
        np.testing.assert_allclose(series["D_log_mean"][near], value, rtol=0.03)


def test_what_cannot_be_divided_says_why(dosy, cli):
    assert "--by 7.7:8.6" in cli("fit", dosy, "--by", "line", code=2).err
    assert "it spans" in cli("fit", dosy, "--by", "20:30", code=2).err
    assert "no spectra" in cli("fit", samples.table(Path()).path, "--by", "peak", code=2).err


def test_the_lines_of_a_measured_spectrum_have_the_times_that_topspin_stored(data):
    stored = {4.338: 1.397, 3.156: 1.260, 2.509: 11.416, 2.172: 1.656, 1.809: 0.857, 1.586: 0.805}
    stored |= {1.499: 0.736, 1.328: 1.431, 0.972: 1.271, 0.904: 0.788, 0.857: 0.867}
    stored |= {0.767: 0.797, 0.729: 0.918}
    whole = unspin.read(data / "nmr/topspin-t1-peaks")
    series = by_lines(whole, "peak", unspin.Pipeline(), Registry())
    for shift, time in stored.items():
        item = int(np.abs(series.arrays["series_values"] - shift).argmin())
        assert series.arrays["series_values"][item] == pytest.approx(shift, abs=0.025)
        found = unspin.fit(series, 1, item=item).summary["components"][0]["value"][0]
        assert found == pytest.approx(time, rel=0.1)


@pytest.mark.parametrize(
    ("name", "value", "share"),
    [
        ("jcamp-t1", 0.59, 0.15),
        ("spinsolve-t1-mncl2", 0.676, 0.01),
        ("topspin-diffusion", 1.3e-10, 0.1),
    ],
)
def test_a_measured_spectrum_of_one_line(name, value, share, data):
    found = unspin.fit(unspin.read(data / "nmr" / name), by="peak")
    assert [*values_of(found.summary).values()] == pytest.approx([value], rel=share, abs=0)
