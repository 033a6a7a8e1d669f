"""Intervals against the truth, and against the dense formulas that they stand for."""

import csv
import dataclasses
from pathlib import Path

import numpy as np
import pytest

import unspin
from benchmarks._coverage import decays, grid_shift, scans_held, tally
from benchmarks._families import HELD_OUT, recovery_map
from unspin import Axis, Measurement
from unspin._analysis.directions import RangeBasis, scatter_of
from unspin._analysis.parameters import bends
from unspin._analysis.posterior import Posterior
from unspin._pipeline.run import planned, prepare
from unspin._pipeline.solving import solve
from unspin._pipeline.summary import stack_of_one
from unspin._plugins.registry import Registry
from unspin._present.text.notation import within

TIMES = 1e-3 * np.arange(1, 401)


def two_pools(seed=0, noise=2e-3, offset=0.0):
    clean = 0.4 * np.exp(-TIMES / 0.01) + 0.6 * np.exp(-TIMES / 0.08) + offset
    signal = clean + noise * np.random.default_rng(seed).standard_normal(len(TIMES))
    return Measurement(signal, (Axis(TIMES, "t2"),))


@pytest.mark.parametrize(
    ("echoes", "how", "widest"),
    [
        (5000, {}, [0.08, 0.017, 0.028]),
        (32, {}, [0.55, 0.08, 0.06]),
        (300, {"solver": "brd", "weight": 1e-6}, [0.4, 0.06, 0.06]),
    ],
    ids=str,
)
def test_intervals_hold_shapes_that_they_were_not_calibrated_on(echoes, how, widest):
    found = tally(decays(range(34), echoes), **how)
    assert (found.held.mean(axis=0) >= 0.92).all()
    assert (found.bands_held.mean(axis=0) >= 0.9).all()
    assert found.peaks_held.mean() >= 0.9
    assert (np.median(found.widths, axis=0) <= widest).all()


def test_a_spike_just_beside_the_cutoff_is_allowed_to_lie_on_its_side():
    times = np.arange(1, 33) / 100
    noise = np.random.default_rng(0).standard_normal((12, 32)) / 300
    held = []
    for time, error in zip([0.044, 0.046, 0.048, 0.052, 0.054, 0.056] * 2, noise, strict=True):
        decay = Measurement(np.exp(-times / time) + error, (Axis(times, "t2"),))
        below = unspin.invert(decay, options={"cutoffs": ["50ms"]}).summary["regions"][0]
        low, high = below["interval"]["fraction"]
        held.append(low - 0.01 <= (time < 0.05) <= high + 0.01)
    assert all(held)


def test_maps_with_drifting_rows_are_held_and_get_no_invented_peak():
    found = tally(recovery_map(seed, HELD_OUT, 1000, drift=0.005) for seed in range(6))
    assert found.held.mean() >= 0.85 and np.median(found.widths[:, 0]) <= 0.1
    assert not found.invented.any()


def test_the_posterior_is_the_dense_one_with_gamma_offset_and_gains():
    delays, times = np.geomspace(2e-3, 2, 9), TIMES[4::5]
    random = np.random.default_rng(0)
    clean = np.outer(1 - 1.8 * np.exp(-delays / 0.2), np.exp(-times / 0.05))
    signal = clean * (1 + 0.02 * random.standard_normal((9, 1))) + 0.01
    signal += 2e-3 * random.standard_normal(signal.shape)
    made = Measurement(signal, (Axis(delays, "ir"), Axis(times, "t2")))
    pipeline = unspin.Pipeline(grids=["20ms:2s:14", "5ms:0.4s:15"], options={"offset": True})
    plan, _ = planned(pipeline, made, Registry())
    processed, problem = prepare(plan, made)
    solved = stack_of_one(plan, processed, problem, solve(plan, problem))
    directions = RangeBasis.of(solved.white)
    scatter = scatter_of(directions, solved.data, solved.residual)
    posterior = Posterior(solved, directions, scatter, scatter.noise)
    assert posterior.drift[0] == pytest.approx(0.02, rel=0.6)

    x, sigma, (first, second) = solved.x.ravel(), posterior.noise[0], solved.white.factors
    kernel = np.kron(first, second)
    slope = np.kron(-np.exp(-delays[:, None] / problem.grids[0].values), second) @ x
    gains = np.kron(np.eye(9), np.ones((len(second), 1))) * (kernel @ x)[:, None]
    narrower = np.transpose([kernel @ bend.ravel() for bend in bends(solved.x[0])])
    design = np.c_[kernel, slope, np.ones(len(kernel)), narrower, gains]
    prior = np.r_[
        posterior.prior[0], 0.5**2, x.sum() ** 2, [1 / 64] * 2, [posterior.drift[0] ** 2] * 9
    ]
    gain = np.linalg.solve(
        sigma**2 * np.eye(len(kernel)) + design * prior @ design.T, design * prior
    )
    move = np.zeros(len(x)) if posterior._move is None else posterior._move[0]
    mean = move + (gain.T @ (solved.residual.ravel() - kernel @ move))[: len(x)]
    covariance = (np.diag(prior) - gain.T @ (design * prior))[: len(x), : len(x)]
    covariance *= posterior._inflation[0]

    sums = np.array([np.ones(len(x)), np.arange(len(x)) % 15 < 8])
    shifts, found = posterior.of_sums(sums, [(0, 0), (1, 1), (0, 1)])
    expected = (sums @ covariance @ sums.T)[[0, 1, 0], [0, 1, 1]]
    np.testing.assert_allclose(found[0], expected, rtol=0.01, atol=1e-3 * expected.max())
    np.testing.assert_allclose(shifts[0], sums @ mean, atol=0.03 * expected.max() ** 0.5)
    summed = np.kron(np.ones(14), np.eye(15))
    along = summed @ covariance @ summed.T
    np.testing.assert_allclose(posterior.of_marginal(1)[1], along, atol=0.01 * along.max())


def test_a_fitted_parameter_widens_the_interval():
    delays = np.geomspace(0.03, 2, 20)
    signal = 1 - 1.8 * np.exp(-delays / 0.2) + 2e-3 * np.random.default_rng(0).normal(size=20)
    made = Measurement(signal, (Axis(delays, "ir"),))
    free = unspin.invert(made).summary
    fixed = unspin.invert(made, options={"gamma": free["axes"][0]["gamma"]}).summary
    assert np.ptp(free["interval"]["log_mean"]) > 1.2 * np.ptp(fixed["interval"]["log_mean"])


def test_an_offset_is_reported():
    summary = unspin.invert(two_pools(offset=-0.05), options={"offset": True}).summary
    assert summary["offset"] == pytest.approx(-0.05, abs=0.01)
    low, high = summary["interval"]["total"]
    assert low < 1 < high


def test_intervals_follow_the_scale_the_time_unit_and_the_confidence():
    made = two_pools()
    first = unspin.invert(made).summary["interval"]
    scaled = Measurement(1e9 * made.signal, (Axis(10 * TIMES, "t2"),))
    other = unspin.invert(scaled, options={"calibration": 2.0}).summary["interval"]
    np.testing.assert_allclose(other["total"], 1e9 * np.array(first["total"]), rtol=1e-4)
    np.testing.assert_allclose(other["volume"], 2 * np.array(other["total"]))
    np.testing.assert_allclose(other["log_mean"], 10 * np.array(first["log_mean"]), rtol=1e-4)
    loose = unspin.invert(made, options={"confidence": 0.68}).summary["interval"]
    assert np.ptp(loose["total"]) < 0.75 * np.ptp(first["total"])


def test_a_signed_result_has_none_and_says_so(cli):
    unspin.convert(two_pools(), "in.npz")
    summary = cli("invert", "in.npz", "--solver=tikhonov", "--cutoff=30ms", "--json").json
    assert summary["interval"] is None
    assert all(part["interval"] is None for part in summary["peaks"] + summary["regions"])
    printed = cli("invert", "in.npz", "--solver=tikhonov").out
    assert "no calibrated interval" in printed and "brackets" not in printed


def test_intervals_reach_the_terminal_the_report_and_the_exports(cli):
    unspin.convert(two_pools(), "in.npz")
    printed = cli("invert", "in.npz", "--cutoff=30ms", "-o", "out.zarr", "--report=out.html").out
    result = unspin.load("out.zarr")
    region = result.summary["regions"][0]
    text = within(region["fraction"], region["interval"]["fraction"], "%")
    assert text in printed
    assert text.split()[1].strip("()") in Path("out.html").read_text(encoding="utf-8")

    def table(name):
        (path,) = result.export(f"{name}.csv", table=name)
        return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))

    (row,) = (row for row in table("peaks") if row["name"] == region["name"])
    ends = [float(row[f"fraction_interval_{end}"]) for end in ("low", "high")]
    assert ends == region["interval"]["fraction"]
    low = [float(row["cumulative_interval_low"]) for row in table("distribution")]
    assert low == result.arrays["cumulative_interval_T2"][0].tolist()


@pytest.mark.parametrize(
    ("value", "ends", "unit", "text"),
    [
        (53669.0, (52500.9, 58775.0), "", "54000 (53000–59000)"),
        (0.35161, (0.3404, 0.3641), "%", "35.2% (34.0–36.4%)"),
        (0.7352, (0.61, 0.85), "%", "74% (61–85%)"),
        (0.0261, (0.0031, 0.062), "s", "26 ms (3–62 ms)"),
        (2.01e-9, (1.9e-9, 2.2e-9), "m²/s", "2.01e-9 m²/s (1.90e-9–2.20e-9 m²/s)"),
        (1.0, (1 - 1e-15, 1.0), "%", "100.0%"),
        (1.2345, None, "", "1.23"),
    ],
)
def test_no_more_digits_are_printed_than_the_interval_supports(value, ends, unit, text):
    assert within(value, ends, unit) == text


def test_a_cutoffs_fraction_does_not_depend_on_the_grid():
    assert max(map(grid_shift, decays(range(5), 300, ("log-normal",)))) < 0.005


def test_a_peak_that_the_data_do_not_need_is_set_apart(cli):
    made = two_pools(seed=3, noise=1e-2)
    spiky = unspin.invert(made, solver="brd", weight=1e-9, options={"smallest_peak": 1e-3})
    large = [peak["fraction"] > 0.3 for peak in spiky.summary["peaks"]]
    assert [peak["supported"] for peak in spiky.summary["peaks"]] == large and not all(large)
    spiky.save("spiky.zarr")
    assert "(unsupported" in cli("info", "spiky.zarr").out.partition("Set apart")[2]


def test_a_small_peak_that_the_data_need_is_supported():
    made = two_pools(noise=2e-4)
    signal = np.exp(-TIMES / 0.08) + 0.02 * np.exp(-TIMES / 0.004)
    signal += made.signal - two_pools(noise=0).signal
    peaks = unspin.invert(dataclasses.replace(made, signal=signal)).summary["peaks"]
    assert [peak["supported"] for peak in peaks] == [True, True]


def test_bereas_peaks_at_the_edges_are_not_supported(data):
    summary = unspin.invert(
        unspin.read(data / "nmr" / "spinsolve-t1t2-berea"), terms="none"
    ).summary
    kinds = [(peak["at_edge"], peak["supported"]) for peak in summary["peaks"]]
    assert sorted(kinds) == [(False, True)] * 2 + [(True, False)] * 3
    assert "gain differs" in summary["warnings"][0]


def test_single_scans_hold_the_log_mean_of_all(data):
    assert scans_held(data, step=4)[0] >= 0.9


def test_the_total_allows_for_a_peak_that_goes_on_below_the_first_echo():
    times, bins = 1e-3 * np.arange(1, 401), np.geomspace(1e-4, 1e-2, 200)
    fast = np.exp(-0.5 * (np.log10(bins / 8e-4) / 0.2) ** 2)
    clean = np.exp(-times[:, None] / bins) @ (fast / fast.sum()) + np.exp(-times / 0.05)
    for seed in range(3):
        signal = clean + 1e-3 * np.random.default_rng(seed).standard_normal(len(times))
        decay = Measurement(signal, (Axis(times, "t2"),))
        summary = unspin.invert(decay, grids=["0.9ms:1s:80"], raw=True).summary
        assert summary["total"] < 1.9 and summary["interval"]["total"][1] > 2
