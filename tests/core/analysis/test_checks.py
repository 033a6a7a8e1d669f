"""Each check speaks up for its fault, and none does for good data."""

import subprocess
import sys

import numpy as np
import pytest

import unspin

TIMES = 1e-3 * np.arange(1, 1001)


def decay(*pairs, noise=2e-3, seed=0, times=TIMES):
    clean = sum(amplitude * np.exp(-times / t2) for amplitude, t2 in pairs)
    return clean + noise * np.random.default_rng(seed).standard_normal(len(times))


def summary_of(signal, times=TIMES, **how):
    return unspin.invert(signal, axes=[times], kernels=["t2"], raw=True, **how).summary


def failed(summary):
    return {name for name, passed in summary["checks"].items() if not passed}


@pytest.mark.parametrize("points", [24, 200, 3000])
@pytest.mark.parametrize("noise", [0, 1e-3, 1e-2])
def test_good_data_raise_no_warning(points, noise):
    times = np.geomspace(1e-3, 1, points) if points < 100 else np.arange(1, points + 1) / points
    for seed in range(4 if noise else 1):
        signal = decay((0.4, 0.03), (0.6, 0.2), noise=noise, seed=seed, times=times)
        summary = summary_of(signal, times)
        assert len(summary["checks"]) == 5
        assert failed(summary) == set(), summary["warnings"]


def test_a_ripple_well_below_the_noise_is_found():
    summary = summary_of(decay((1, 0.1)) + 1.5e-3 * np.sin(20 * TIMES))
    assert failed(summary) == {"residual_structure"}
    assert "structure" in summary["warnings"][0]


def test_a_residual_above_the_noise():
    summary = summary_of(decay((1, 0.1)), options={"noise": 4e-4})
    assert failed(summary) == {"residual_size"}
    assert "times the noise" in summary["warnings"][0]


def test_very_clean_data_show_that_the_grid_is_too_coarse():
    signal = decay((1, 0.1), noise=1e-5)
    assert "residual_size" in failed(summary_of(signal, grids=["1ms:3s:60"]))
    assert failed(summary_of(signal, grids=["80ms:125ms:61"])) == set()


def test_a_low_first_echo_is_named():
    signal = decay((1, 0.1))
    signal[0] *= 0.95
    assert "first point, at 1 ms, lies well below" in " ".join(summary_of(signal)["warnings"])


def test_a_decay_cut_short_and_a_peak_beyond_it():
    summary = summary_of(decay((0.5, 0.02), (0.5, 1.8), noise=2e-4))
    assert failed(summary) == {"decay_complete", "peaks_visible"}
    assert f"{0.5 * np.exp(-1 / 1.8):.0%} of it is still to come" in summary["warnings"][0]
    assert [peak["visible"] for peak in summary["peaks"]] == [True, False]


def test_a_recovery_cut_short():
    times = np.geomspace(1e-3, 0.5, 30)
    summary = unspin.invert(
        1 - 2 * decay((1, 0.4), times=times), axes=[times], kernels=["ir"]
    ).summary
    assert any("T1 recovery is cut short" in text for text in summary["warnings"])


def test_amplitude_at_a_grid_edge():
    summary = summary_of(decay((0.3, 0.008), (0.7, 0.2)), grids=["10ms:3s:60"])
    assert "grid_edges" in failed(summary)
    assert any("lower edge of the T2 grid (10 ms)" in text for text in summary["warnings"])


def test_bereas_model_error_is_reported(data):
    summary = unspin.invert(
        unspin.read(data / "nmr" / "spinsolve-t1t2-berea"), terms="none"
    ).summary
    assert {"residual_size", "residual_structure"} <= failed(summary)


def test_inverting_does_not_load_matplotlib():
    code = "import sys, unspin as u; u.invert(u.simulate('t2')); print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize(("share", "doubted"), [(0.03, False), (0.08, True)])
def test_the_edge_check_draws_its_line_at_a_twentieth(share, doubted):
    signal = decay((share, 0.01), (1 - share, 0.2), noise=2e-4)
    assert ("grid_edges" in failed(summary_of(signal, grids=["10ms:3s:60"]))) == doubted
