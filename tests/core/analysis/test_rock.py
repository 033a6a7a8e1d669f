"""Porosity, fluids and permeability, against a calculation by hand and against the truth."""

from pathlib import Path

import numpy as np
import pytest

import unspin
from benchmarks._families import HELD_OUT, decay
from unspin import Axis, InputError, Measurement

TIMES = 4e-4 * np.arange(1, 1201)
FIGURES = ("porosity", "clay", "bound", "free", "sdr", "coates")


def plug(size=1.0, **metadata):
    clean = np.exp(-TIMES[:, None] / [0.002, 0.015, 0.06, 0.12]) @ [2.0, 6.0, 8.0, 4.0]
    signal = clean + 0.02 * np.random.default_rng(0).standard_normal(len(TIMES))
    return Measurement(np.multiply.outer(size, signal), [Axis(TIMES, "t2")], metadata=metadata)


def by_hand(t2, shares, cutoff=0.033, clay=0.003, sdr=(4, 4, 2), coates=(10, 4, 2)):
    """`shares` are of the bulk volume. A bin reaches halfway to its neighbours, on a log axis."""
    upper_edges, running = np.log(t2) + np.log(t2[1] / t2[0]) / 2, np.cumsum(shares)
    in_clay, bound = np.interp(np.log([clay, cutoff]), upper_edges, running)
    porosity = running[-1]
    mean = 1e3 * np.exp(shares @ np.log(t2) / porosity)
    return {
        "porosity": porosity,
        "clay": in_clay,
        "bound": bound,
        "free": porosity - bound,
        "sdr": sdr[0] * porosity ** sdr[1] * mean ** sdr[2],
        "coates": (100 * porosity / coates[0]) ** coates[1] * (porosity / bound - 1) ** coates[2],
    }


def figures(rock):
    return {name: rock[name] for name in FIGURES}


@pytest.mark.parametrize(
    ("kind", "constants"), [("sandstone", {}), ("carbonate", {"cutoff": 0.092, "sdr": (0.1, 4, 2)})]
)
def test_geospec_matches_its_vendor_and_its_exported_distribution(cli, data, kind, constants):
    flags = ["--rock", kind, "--bulk-volume", "100ml", "-o", "plug.zarr", "--json"]
    summary = cli("invert", data / "nmr/geospec-t2", *flags).json
    assert summary["volume"] == pytest.approx(22.078, rel=0.02)
    assert summary["vendor"] == pytest.approx({"volume": 22.078, "T2_log_mean": 0.012777})
    cli("export", "plug.zarr", "-o", "plug.csv")
    t2, amplitudes = np.loadtxt("plug.csv", delimiter=",", skiprows=1, usecols=(0, 1)).T
    expected = by_hand(t2, amplitudes * 4.3326046660152866e-4 / 100, **constants)
    assert figures(rock := summary["rock"]) == pytest.approx(expected, rel=1e-6)
    assert all(low <= rock[name] <= high for name, (low, high) in rock["interval"].items())


def test_geospecs_leftover_bulk_volume_is_an_error(cli, data):
    ran = cli("invert", data / "nmr/geospec-t2", "--rock", "sandstone", "-o", "a.zarr", code=2)
    assert all(words in ran.err for words in ("over 100%", "0.785 ml", "leftover", "--bulk-volume"))
    assert not Path("a.zarr").exists()


def test_prospas_stored_distribution_is_shown_beside_ours(cli, data):
    assert "total 16.622 (ours is" in cli("invert", data / "nmr/prospa-t2").out


def test_every_constant_can_be_set():
    own = {"bound_cutoff": "50ms", "clay_cutoff": "5ms", "sdr_a": 2, "sdr_m": 3, "sdr_n": 1.5}
    own |= {"coates_c": 8, "coates_m": 3.5, "coates_n": 1.7, "cutoffs": ["10ms"]}
    options = {"rock": "sandstone", "bulk_volume": "0.05l", "calibration": 0.5, **own}
    result = unspin.invert(plug(), options=options)
    shares = result.distribution * 0.5 / 50
    expected = by_hand(result.grids[0], shares, 0.05, 0.005, (2, 3, 1.5), (8, 3.5, 1.7))
    assert figures(result.summary["rock"]) == pytest.approx(expected, rel=1e-6)
    assert result.summary["rock"]["constants"]["bound_cutoff"] == 0.05


def test_intervals_hold_the_true_figures():
    held = []
    for seed in range(40):
        case = decay(seed, HELD_OUT, 500, 300)
        options = {"rock": "carbonate", "bulk_volume": 5, "calibration": 1}
        ends = unspin.invert(case.measurement, options=options).summary["rock"]["interval"]
        with np.errstate(divide="ignore"):
            truth = by_hand(case.bins[0], case.truth / 5, 0.092, sdr=(0.1, 4, 2))
        limits = {n: [np.inf if e is None else e for e in ends[n] or (0, None)] for n in FIGURES}
        held.append([low - 1e-9 <= truth[n] <= high + 1e-9 for n, (low, high) in limits.items()])
    assert np.mean(held, axis=0).min() >= 0.85


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bulk_volume": "19ml", "calibration": 1}, "over 100%.*Check `analysis.bulk_volume`"),
        ({"bulk_volume": "100ml"}, "`analysis.calibration`"),
        ({"bulk_volume": "3ms", "calibration": 1}, "ms"),
        ({"bulk_volume": 0, "calibration": 1}, "bulk_volume"),
        ({"rock": "granite"}, "sandstone"),
        ({"sdr_a": 3}, "`analysis.rock`"),
        ({"rock": "sandstone", "bound_cutoff": 33}, "as in 33ms"),
    ],
)
def test_mistakes_are_named(options, words):
    with pytest.raises(InputError, match=words):
        unspin.invert(plug(), weight=0.1, options=options)


def test_cutoffs_of_t2_are_not_applied_to_t1():
    recovery = Measurement(1 - 2 * np.exp(-TIMES / 0.05), [Axis(TIMES, "ir")], noise=0.01)
    with pytest.raises(InputError, match="no T2 axis"):
        unspin.invert(recovery, options={"rock": "sandstone"})


def test_without_a_bulk_volume_there_are_shares_but_no_porosity(cli):
    unspin.convert(plug(), "plug.npz")
    out = cli("invert", "plug.npz", "--rock", "sandstone").out
    assert "unknown without --calibration and --bulk-volume" in out and "Free (T2 ≥ 33 ms)" in out


def test_a_files_bulk_volume_is_used_and_the_figures_are_reported(cli):
    vendor = {"volume": 20.5}
    unspin.convert(plug(calibration=1.0, bulk_volume=80.0, vendor=vendor), "plug.npz")
    out = cli("invert", "plug.npz", "--rock", "sandstone", "--report", "a.html", "-o", "a.zarr").out
    assert unspin.load("a.zarr").summary["rock"]["porosity"] == pytest.approx(0.25, rel=0.01)
    for text in (out, Path("a.html").read_text("utf-8")):
        for words in ("80.0 ml", "SDR permeability", "4 φ^4", " mD", "volume 20.5 (ours is -2."):
            assert words in text
    labels = [text.get_text() for axes in unspin.load("a.zarr").plot().axes for text in axes.texts]
    assert {"3 ms", "33 ms"} <= set(labels)


def test_items_of_a_series_get_their_own_figures_and_an_overfull_one_fails(tmp_path):
    how = {"weight": 0.1, "options": {"rock": "sandstone", "bulk_volume": 50, "calibration": 1}}
    plugs = plug(np.array([0.5, 1, 3]))
    series = unspin.batch(plugs, tmp_path / "plugs.zarr", workers=1, **how)
    alone = series.pipeline.changed({"item": 1}).run(plugs).summary["rock"]
    assert {n: series[n][1] for n in FIGURES} == pytest.approx(figures(alone), rel=5e-3)
    assert series["sdr_high"][1] == pytest.approx(alone["interval"]["sdr"][1], rel=0.02)
    assert np.isnan(series["porosity"][2]) and "over 100%" in series["message"][2]
    assert series.summary["status"]["failed"] == 1
