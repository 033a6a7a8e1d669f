"""Measured trains and maps, whose instruments have flaws of their own."""

import itertools

import pytest

import unspin


def summary_of(data, name, **how):
    return unspin.invert(unspin.read(data / "nmr" / name), **how).summary


def test_one_exponential_is_found_under_its_ringing(data):
    summary = summary_of(data, "spinsolve-cpmg-mncl2")
    assert summary["verdict"] == "sound" and summary["terms"][0]["name"] == "ringing"
    assert summary["axes"][0]["log_mean"] == pytest.approx(95.7e-3, rel=0.02)
    assert summary["total"] == pytest.approx(171.8, rel=0.01)


def test_sound_results_from_the_same_data_overlap(data):
    ways = [{}, {"options": {"drop-echoes.count": 2}}, {"steps": ["+odd-even"]}]
    summaries = [summary_of(data, "prospa-t2", **how) for how in ways]
    ends = [s["interval"]["log_mean"][0] for s in summaries if s["verdict"] == "sound"]
    assert ends[0][0] < 22.9e-3 < ends[0][1]
    assert all(a[0] < b[1] and b[0] < a[1] for a, b in itertools.combinations(ends, 2))


def test_berea_is_fitted_to_its_noise(data):
    summary = summary_of(data, "spinsolve-t1t2-berea")
    assert summary["verdict"] == "sound" and summary["residual_rms"] < 1.15 * 24
    assert "row-gains" in [term["name"] for term in summary["terms"]]


def test_the_fast_components_of_cement_survive(data):
    summary = summary_of(data, "minispec-repeats", item="mean", options={"cutoffs": ["0.25ms"]})
    assert summary["verdict"] == "sound"
    assert summary["regions"][0]["fraction"] == pytest.approx(0.47, abs=0.1)


def test_the_rows_that_no_distribution_can_fit_are_named(data):
    summary = summary_of(data, "spinsolve-dt2")
    (rows,) = [d["values"]["rows"] for d in summary["diagnostics"] if d["code"] == "bad-row"]
    assert summary["verdict"] == "doubtful" and set(range(8, 15)) <= set(rows)


@pytest.mark.parametrize("name", ["tecmag-t2", "geospec-t2", "minispec-t2", "kea-t2/mouse_s"])
def test_ordinary_trains_are_sound(data, name):
    assert summary_of(data, name)["verdict"] == "sound"
