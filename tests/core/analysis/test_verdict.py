"""The verdict: right on noise and on sound decays, and each fault is called by its name."""

import numpy as np
import pytest

import unspin
from benchmarks._coverage import noise_verdicts, sound_verdicts
from unspin import Axis, Measurement


def summary_of(clean, times, kernel="t2", noise=1e-3, **how):
    signal = clean + noise * np.random.default_rng(0).standard_normal(np.shape(clean))
    return unspin.invert(Measurement(signal, (Axis(times, kernel),)), **how).summary


@pytest.mark.parametrize("points", [32, 600])
def test_noise_is_no_signal_and_sound_decays_are_sound(points):
    assert np.mean(noise_verdicts(points, 20) == "no-signal") >= 0.95
    assert np.mean(sound_verdicts(points, 20) == "sound") >= 0.95


def test_filtered_noise_is_no_signal_but_a_weak_decay_is_one():
    times = 1e-3 * np.arange(1, 2001)
    for seed in range(5):
        white = np.random.default_rng(seed).standard_normal(2005)
        summary = summary_of(np.convolve(white, np.ones(6), "valid"), times, noise=0)
        assert summary["verdict"] == "no-signal"
        assert summary["interval"] is None and not any(p["supported"] for p in summary["peaks"])
    assert summary_of(np.exp(-times / 0.2), times, noise=1.0)["verdict"] != "no-signal"


@pytest.mark.parametrize("points", [16, 32, 500])
@pytest.mark.parametrize(
    ("curve", "said"),
    [
        (lambda t: np.exp(-t / 0.15) - 0.1, "offset of about -0.1"),
        (lambda t: np.exp(-((t / 0.3) ** 2)), "No sum of exponentials"),
        (
            lambda t: np.exp(-t / 0.2) * np.where(np.isin(t, t[[2, 5]]), -1, 1),
            "2 echo(es) have a f",
        ),
    ],
    ids=["offset", "gaussian", "flipped"],
)
def test_a_fault_is_named_however_few_the_points(curve, said, points):
    times = np.arange(1, points + 1) / points
    summary = summary_of(curve(times), times, terms="-offset")
    assert summary["verdict"] == "doubtful"
    assert said in " ".join(summary["warnings"]).replace("-0.099", "-0.1")


@pytest.mark.parametrize(("points", "noise", "doubted"), [(3, None, 1), (3, 0.02, 0), (8, None, 0)])
def test_too_few_points_to_know_the_noise_are_doubted(points, noise, doubted):
    times = np.geomspace(0.01, 0.6, points)
    recovery = 1 - 2 * np.exp(-times / 0.1)
    summary = summary_of(recovery, times, "ir", 0.02, options={"noise": noise})
    assert sum("few-points" in warning for warning in summary["warnings"]) == doubted


def test_a_map_of_one_line_between_bins_is_sound_and_has_no_flaw():
    delays, times = np.geomspace(1e-3, 8, 32), 1e-3 * np.arange(1, 2001)
    signal = np.outer(1 - 2 * np.exp(-delays / 0.5), np.exp(-times / 0.2))
    signal += 1e-4 * np.random.default_rng(0).standard_normal(signal.shape)
    summary = unspin.invert(signal, axes=[delays, times], kernels=["ir", "t2"]).summary
    low, high = summary["interval"]["total"]
    assert summary["verdict"] == "sound" and not summary["terms"] and 0.95 < low < 1 < high < 1.05


def test_a_bad_second_echo_is_named():
    times = np.arange(1, 201) / 200
    summary = summary_of(np.exp(-times / 0.1) + 0.03 * (times == times[1]), times, raw=True)
    assert "drop-echoes.count" in summary["warnings"][0]


def test_too_large_a_weight_is_named():
    times = np.arange(1, 201) / 200
    summary = summary_of(np.exp(-times / 0.1), times, solver="brd", weight=10.0)
    assert "weight is too large" in summary["warnings"][0]


def test_a_bad_row_is_named():
    delays, times = np.geomspace(2e-3, 3, 14), np.arange(1, 201) / 500
    signal = np.outer(1 - 1.9 * np.exp(-delays / 0.2), np.exp(-times / 0.05))
    signal += 1e-3 * np.random.default_rng(0).standard_normal(signal.shape)
    signal[3] *= 0.9
    made = Measurement(signal, (Axis(delays, "ir"), Axis(times, "t2")))
    summary = unspin.invert(made, grids=["10ms:3s:30", "5ms:1s:30"]).summary
    assert "in row 4, at 10.8 ms" in summary["warnings"][0]


def test_one_exponential_between_two_bins_is_sound_however_clean():
    times = np.arange(1, 4001) / 4000
    for t2 in (0.02, 0.0209, 0.1):
        assert summary_of(np.exp(-times / t2), times, noise=1 / 30_000)["verdict"] == "sound"


def test_a_cutoff_whose_unit_slipped_is_doubted():
    times = np.arange(1, 201) / 200
    summary = summary_of(np.exp(-times / 0.1), times, options={"cutoffs": ["33"]})
    assert summary["verdict"] == "doubtful" and "as in 33ms" in summary["warnings"][0]


@pytest.mark.parametrize("t2", [3.5, 4.4, 8.0])
def test_a_short_train_gets_a_longer_grid_and_loses_a_bad_first_echo(t2):
    times = 1e-3 * np.arange(1, 9) / 8
    summary = summary_of(np.exp(-times / (1e-3 * t2)) * np.where(times == times[0], 0.75, 1), times)
    low, high = summary["interval"]["log_mean"][0]
    assert low < 1e-3 * t2 < high < 4e-3 * t2
    assert summary["verdict"] == "doubtful" and "Dropped the first echo" in summary["notes"][0]


@pytest.mark.parametrize(
    ("signal", "verdict", "code"),
    [(1.0, "sound", 0), (0.0, "no-signal", 4), (-1.0, "doubtful", 4)],
)
def test_strict_exits_with_4_unless_sound(cli, signal, verdict, code):
    times = np.arange(1, 101) / 100
    noise = 1e-2 * np.random.default_rng(0).standard_normal(100)
    np.savez("in.npz", signal=signal * np.exp(-times / 0.1) + noise, axis0=times)
    assert cli("invert", "in.npz", "--kernel=t2").out.split()[:2] == ["Verdict", f"{verdict}:"]
    cli("invert", "in.npz", "--kernel=t2", "--strict", "-o", "out.zarr", code=code)
    assert unspin.load("out.zarr").summary["verdict"] == verdict
