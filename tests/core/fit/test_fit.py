"""Discrete fits, against SciPy's `curve_fit` and stored answers."""

import csv
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize

import unspin
from unspin import Axis, Measurement

TIMES = 1e-3 * np.arange(1, 801)
POOLS = [(1.0, 0.008), (2.0, 0.045), (1.5, 0.25)]


def decay(pools, seed=0, noise=5e-3, offset=0.0):
    clean = offset + sum(amplitude * np.exp(-TIMES / t2) for amplitude, t2 in pools)
    signal = clean + noise * np.random.default_rng(seed).standard_normal(len(TIMES))
    return Measurement(signal, (Axis(TIMES, "t2"),))


def column(summary, key):
    return np.ravel([component[key] for component in summary["components"]])


@pytest.mark.parametrize("weighted", [False, True])
def test_values_and_errors_are_those_of_curve_fit(weighted):
    made = decay(POOLS[:2], offset=0.05)
    variance = 1 + 3 * TIMES if weighted else None
    summary = unspin.fit(made.changed(variance=variance), 2, offset=True, raw=True).summary
    values, covariance = scipy.optimize.curve_fit(
        lambda t, a, b, u, v, c: a * np.exp(-t / u) + b * np.exp(-t / v) + c,
        TIMES,
        made.signal,
        [1, 2, 0.008, 0.045, 0.05],
        sigma=None if variance is None else variance**0.5,
    )
    for end, expected, margin in (("", values, 1e-6), ("_error", np.diag(covariance) ** 0.5, 1e-3)):
        found = [*column(summary, f"amplitude{end}"), *column(summary, f"value{end}")]
        assert [*found, summary[f"offset{end}"]] == pytest.approx(expected, rel=margin)


@pytest.mark.parametrize("noise", [0, 5e-3])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_number_of_components_is_found(count, noise):
    summary = unspin.fit(decay(POOLS[:count], noise=noise)).summary
    assert column(summary, "value") == pytest.approx([t2 for _, t2 in POOLS[:count]], rel=0.02)
    assert summary["warnings"] == []


def test_scale_and_time_unit_change_only_the_scale():
    made = decay(POOLS)
    first = unspin.fit(made).summary
    other = unspin.fit(Measurement(1e9 * made.signal, (Axis(1e3 * TIMES, "t2"),))).summary
    for key, factor in (("amplitude", 1e9), ("value", 1e3), ("value_error", 1e3)):
        assert column(other, key) == pytest.approx(factor * column(first, key), rel=1e-5)


def test_a_map_and_its_inversion_factor():
    delays = np.geomspace(1e-3, 3, 12)
    signal = sum(
        a * np.outer(1 - 1.8 * np.exp(-delays / t1), np.exp(-TIMES / t2))
        for a, t1, t2 in ((1, 0.05, 0.01), (2, 0.6, 0.2))
    )
    signal = signal + 0.01 * np.random.default_rng(0).standard_normal(signal.shape)
    found = unspin.fit(Measurement(signal, (Axis(delays, "ir"), Axis(TIMES, "t2"))))
    summary, recovery = found.summary, found.summary["axes"][0]
    misses = np.abs(column(summary, "value") - [0.05, 0.01, 0.6, 0.2])
    assert (misses < 4 * column(summary, "value_error")).all()
    assert abs(recovery["gamma"] - 1.8) < 4 * recovery["gamma_error"] < 0.01
    assert found.residual.std() == pytest.approx(0.01, rel=0.03)


def test_too_few_and_too_many_components_are_pointed_out():
    assert "more components" in unspin.fit(decay(POOLS), 1).summary["warnings"][0]
    assert "poorly determined" in unspin.fit(decay(POOLS[:1]), 3).summary["warnings"][0]


@pytest.fixture
def series(cli):
    signals = np.array([decay([(1, t2)]).signal for t2 in (0.02, 0.05, 0.1)])
    np.savez("s.npz", signal=signals, axis0=TIMES)
    signals[1, 5] = np.nan
    np.savez("holed.npz", signal=signals, axis0=TIMES)


def test_a_series_is_fitted_item_by_item(cli, series):
    out = cli("fit", "s.npz", "--kernel", "t2", "-o", "fit.csv", "--report", "fit.html").out
    rows = list(csv.DictReader(Path("fit.csv").read_text().splitlines()))
    assert [float(row["T2 (s)"]) for row in rows] == pytest.approx([0.02, 0.05, 0.1], rel=0.01)
    assert out.count(" ± ") == 6
    assert Path("fit.html").read_text(encoding="utf-8").count("<img") == 3
    one = cli("fit", "s.npz", "--kernel", "t2", "--item", "2", "--json").json
    assert column(one, "value") == [float(rows[2]["T2 (s)"])]


def test_a_bad_item_does_not_stop_the_rest(cli, series):
    ran = cli("fit", "holed.npz", "--kernel", "t2", "--json", code=3)
    assert [item["label"] for item in ran.json["items"]] == ["Item 0", "Item 2"]
    assert "Item 1 was left out" in ran.err


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["-n", "0"], "1 to 8"),
        (["-n", "two"], "whole number"),
        (["--criterion", "bci"], "bic"),
        (["-o", "fit.xyz"], ".csv"),
    ],
)
def test_bad_requests_are_refused(cli, series, flags, said):
    assert said in cli("fit", "s.npz", "--kernel", "t2", *flags, code=2).err


def test_too_few_points_are_refused():
    few = Measurement(np.exp(-np.arange(1.0, 5)), (Axis(np.arange(1.0, 5), "t2"),))
    with pytest.raises(unspin.InputError, match="too few"):
        unspin.fit(few, 2)


def test_the_stored_values_of_the_depth_profile(cli, data):
    items = cli("fit", data / "nmr" / "mouse-depth-profile", "--raw", "-n", "1", "--json").json
    found = {item["label"]: 1e3 * column(item, "value")[0] for item in items["items"]}
    depths = [f"{depth} µm" for depth in range(8500, 3000, -1000)]
    stored = dict(zip(depths, [17.5, 17.8, 18.0, 18.1, 17.8, 17.8], strict=True))
    assert found == pytest.approx(stored, rel=0.01)


def test_the_published_t1_of_manganese_chloride(cli, data):
    summary = cli("fit", data / "nmr" / "spinsolve-t1-mncl2", "--json").json
    assert column(summary, "value") == pytest.approx([0.676], rel=0.005)


def test_an_offset_that_gamma_can_stand_for_is_held_at_zero():
    delays = np.geomspace(5e-3, 1.5, 14)
    signal = 5 * (1 - 1.9 * np.exp(-delays / 0.2)) + 0.01 * np.random.default_rng(0).normal(size=14)
    made = Measurement(signal, (Axis(delays, "ir"),))
    summary = unspin.fit(made, offset=True).summary
    assert [c["value"][0] for c in summary["components"]] == pytest.approx([0.2], rel=0.02)
    assert summary["axes"][0]["gamma"] == pytest.approx(1.9, abs=0.02)
    assert "offset cannot be told apart from gamma" in summary["warnings"][0]
    known = unspin.fit(made.changed(signal=signal + 1), offset=True, options={"gamma": 1.9}).summary
    assert known["offset"] == pytest.approx(1, abs=0.03) and known["verdict"] == "sound"


def test_no_error_is_given_for_what_the_data_do_not_fix():
    summary = unspin.fit(decay(POOLS[:1]), 4).summary
    errors = [component["amplitude_error"] for component in summary["components"]]
    assert None in errors and max(filter(None, errors), default=0) < 10
    assert any("cannot be told apart" in text for text in summary["warnings"])
