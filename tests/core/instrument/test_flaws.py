"""Each flaw is found, fitted and said, and the intervals still hold the truth."""

import numpy as np
import pytest
import scipy.optimize
import scipy.signal
import scipy.stats

import unspin
from benchmarks._flaws import FLAWS, flawed, judged
from unspin import Axis, InputError, Measurement
from unspin._analysis.directions import RangeBasis
from unspin._instrument.nonnegative import MostProbable
from unspin.plugins.noise.rician import _moments

TIMES, ECHOES = 1e-3 * np.arange(1, 1001), np.arange(1000)
DECAY = 0.3 * np.exp(-TIMES / 0.02) + 0.7 * np.exp(-TIMES / 0.09)
LOG_MEAN, SIGMA = 0.02**0.3 * 0.09**0.7, 3e-3
NOISE = SIGMA * np.random.default_rng(0).standard_normal((1000, 2)) @ [1, 1j]
HUM = 3 * SIGMA * np.cos(2 * np.pi * 50 * TIMES + 1)
SIGNALS = {
    "settling": DECAY * (1 - 0.2 * (-1) ** ECHOES * np.exp(-ECHOES / 1.5)) + NOISE,
    "odd-even": DECAY * (1 + 0.03 * (-1) ** ECHOES) + NOISE,
    "ringing": DECAY + 0.1 * np.exp(0.8j - ECHOES) + NOISE,
    "offset": DECAY + 0.01 * np.exp(0.7j) + NOISE,
    "hum": DECAY + HUM + NOISE,
    "phase-drift": DECAY * np.exp(0.6j * (1 - np.exp(-TIMES / 0.1))) + NOISE,
    "correlated": DECAY + scipy.signal.lfilter([0.7], [1, -0.7], NOISE),
    "varying": DECAY + NOISE * (1 + 3 * np.exp(-TIMES / 0.1)),
    "spikes": DECAY + NOISE + 0.1 * np.isin(ECHOES, [40, 300, 301, 777]),
    "rician": np.abs(DECAY + 6 * NOISE),
}


def train(signal, times=TIMES):
    return Measurement(signal, (Axis(times, "t2"),))


def fitted(summary):
    models = summary["noise_model"].split("+") if summary["noise_model"] != "white" else []
    return [term["name"] for term in summary["terms"]] + models


def holds(summary, total=1.0, log_mean=LOG_MEAN):
    ends = summary["interval"]
    pairs = (ends["total"], total), (ends["log_mean"][-1], log_mean)
    return all(low <= value <= high for (low, high), value in pairs)


@pytest.mark.parametrize("name", SIGNALS)
def test_a_flaw_is_named_and_the_answer_is_sound_and_right(name):
    summary = unspin.invert(train(SIGNALS[name] * (1 if name == "rician" else 1j))).summary
    assert fitted(summary) == [name]
    assert summary["verdict"] == "sound" and holds(summary)
    assert summary["total"] == pytest.approx(1, abs=0.02)
    assert summary["axes"][0]["log_mean"] == pytest.approx(LOG_MEAN, rel=0.05)


@pytest.mark.parametrize("name", ["settling", "ringing", "offset", "hum", "spikes", "rician"])
def test_without_terms_the_same_flaw_is_missed_or_complained_of(name):
    summary = unspin.invert(train(SIGNALS[name]), terms="none").summary
    assert not fitted(summary) and (summary["warnings"] or not holds(summary))


def test_two_flaws_at_once_in_forms_that_were_not_tuned_on():
    names = list(FLAWS)[:-1]
    found = judged(flawed(k, [names[k], names[k - 4]], True, 1000) for k in range(len(names)))
    assert found.right.sum() >= len(names) - 1


def test_a_clean_train_gets_the_answer_of_the_ideal_model():
    auto, none = (unspin.invert(train(DECAY + NOISE), terms=terms) for terms in ("auto", "none"))
    assert not fitted(auto.summary) and "instrument" not in auto.arrays
    np.testing.assert_array_equal(auto.distribution, none.distribution)


def test_the_data_are_the_fit_and_what_was_taken_out_and_the_residual():
    result = unspin.invert(train(SIGNALS["hum"].real + 0.1 * (ECHOES == 500)))
    fit = np.exp(-TIMES[:, None] / result.grids[0]) @ result.distribution
    np.testing.assert_allclose(fit + result.arrays["instrument"] + result.residual, result.data)
    assert np.delete(result.arrays["instrument"] - HUM, 500).std() < 0.15 * SIGMA
    (hum,) = result.summary["terms"]
    assert hum["frequency"] == pytest.approx(50, abs=0.05)
    assert result.summary["residual_rms"] == pytest.approx(SIGMA, rel=0.06)


def test_the_offset_and_gamma_have_intervals():
    offset = unspin.invert(train(SIGNALS["offset"])).summary["quantities"]["offset"]["interval"]
    assert 0.0055 < offset[0] < 0.01 * np.cos(0.7) < offset[1] < 0.01
    delays = np.geomspace(0.01, 3, 20)
    signal = 1 - 1.8 * np.exp(-delays / 0.3) + NOISE.real[:20]
    found = unspin.invert(signal, axes=[delays], kernels=["ir"]).summary["quantities"]
    low, high = found["T1_gamma"]["interval"]
    assert 1.7 < low < 1.8 < high < 1.9


def test_a_fast_component_is_the_samples_if_the_quadrature_channel_is_quiet():
    signal = DECAY + 0.15 * np.exp(-TIMES / 0.002) + NOISE / 4
    heard, unheard = (unspin.invert(train(s)).summary for s in (signal, signal.real))
    assert not fitted(heard) and heard["peaks"][0]["supported"]
    assert heard["interval"]["total"][0] > 1.08
    low, high = unheard["interval"]["total"]
    assert not unheard["peaks"][0]["supported"] and low < 1 and high > 1.15
    assert unheard["verdict"] == "sound" and "instrument-or-sample" in unheard["warnings"][0]


def test_a_large_offset_without_a_witness_is_a_doubt_whose_cure_works():
    made = train(DECAY + 0.06 + NOISE.real)
    (doubt,) = [d for d in unspin.invert(made).summary["diagnostics"] if d["severity"] == "doubt"]
    cured = unspin.invert(made, options=doubt["cure"]).summary
    assert cured["verdict"] == "sound" and holds(cured) and not fitted(cured)


def test_a_wrong_kernel_is_not_taken_for_flaws_and_its_cure_works():
    made = train(np.exp(-((TIMES / 0.1) ** 2)) + NOISE)
    summary = unspin.invert(made).summary
    (doubt,) = [d for d in summary["diagnostics"] if d["code"] == "wrong-kernel"]
    assert summary["verdict"] == "doubtful" and doubt["cure"] == {"kernels": "gaussian"}
    assert unspin.invert(made, **doubt["cure"]).summary["verdict"] == "sound"


def test_a_kernel_that_would_not_help_is_not_advised():
    made = train(DECAY * np.cos(20 * TIMES) ** 2 + NOISE)
    doubts = [d for d in unspin.invert(made).summary["diagnostics"] if d["severity"] == "doubt"]
    assert doubts and not any("kernels" in doubt["cure"] for doubt in doubts)


def test_the_gains_of_a_maps_rows_are_found():
    delays, random = np.geomspace(2e-3, 3, 16), np.random.default_rng(1)
    clean = np.outer(1 - 1.9 * np.exp(-delays / 0.2), DECAY[:400])
    gains = 0.015 * random.standard_normal((16, 1))
    signal = clean * (1 + gains) + 1e-3 * random.standard_normal(clean.shape)
    grids = ["5ms:3s:32", "3ms:1s:32"]
    result = unspin.invert(signal, axes=[delays, TIMES[:400]], kernels=["ir", "t2"], grids=grids)
    summary, taken = result.summary, result.arrays["instrument"]
    assert fitted(summary) == ["row-gains"] and summary["verdict"] == "sound" and holds(summary)
    assert np.corrcoef(taken[:, 0], (clean * gains)[:, 0])[0, 1] > 0.7
    assert summary["residual_rms"] < 1.03e-3


def test_gamma_passes_two_only_where_the_data_need_it():
    delays = np.geomspace(0.03, 3.2, 12)
    for gamma, terms in ((2.06, ["over-inversion"]), (2.0, [])):
        signal = 1 - gamma * np.exp(-delays / 0.33) + NOISE.real[:12] / 3
        summary = unspin.invert(signal, axes=[delays], kernels=["ir"]).summary
        assert summary["axes"][0]["gamma"] == pytest.approx(gamma, abs=0.01)
        assert fitted(summary) == terms and holds(summary, log_mean=0.33)


def test_repeats_are_turned_to_one_phase_but_noise_is_not():
    noise = SIGMA * np.random.default_rng(2).standard_normal((4, 1000, 2)) @ [1, 1j]
    turned = DECAY * np.exp(0.5j * np.arange(4))[:, None] + noise
    assert holds(unspin.invert(train(turned), item="mean").summary)
    assert unspin.invert(train(noise), item="mean").summary["verdict"] == "no-signal"


def test_terms_are_forced_and_forbidden_by_name(cli):
    np.savez("in.npz", signal=SIGNALS["hum"], axis0=TIMES, kernels=["t2"])
    for terms, found in (("+offset", ["hum", "offset"]), ("-hum", []), ("offset", ["offset"])):
        summary = cli("invert", "in.npz", f"--terms={terms}", "--json").json
        assert [term["name"] for term in summary["terms"]] == found
    assert "Did you mean 'hum'" in cli("invert", "in.npz", "--terms=+humm", code=2).err
    with pytest.raises(InputError, match="Either change the automatic choice"):
        unspin.invert(train(DECAY), terms="hum,-offset")


@pytest.mark.parametrize("solver", ["brd", "upen"])
def test_other_solvers_get_the_same_terms(solver):
    summary = unspin.invert(train(SIGNALS["ringing"]), solver=solver).summary
    assert fitted(summary) == ["ringing"] and holds(summary)


def test_a_stored_result_repeats_and_a_ready_made_problem_gives_the_same(tmp_path):
    made = train(SIGNALS["correlated"] + HUM)
    result = unspin.invert(made)
    result.save(tmp_path / "a.zarr")
    for other in (unspin.load(tmp_path / "a.zarr").repeat(), unspin.invert(unspin.problem(made))):
        np.testing.assert_allclose(other.distribution, result.distribution, rtol=1e-9)
        assert other.summary["interval"] == result.summary["interval"]


def test_a_problem_with_other_data_keeps_its_intervals():
    problem = unspin.problem(train(DECAY + NOISE)).with_data(2 * DECAY + NOISE.imag)
    assert holds(unspin.invert(problem).summary, total=2.0)


def test_each_item_of_a_batch_gets_the_terms_that_it_gets_alone(tmp_path):
    names = ["hum", "ringing", "spikes", "settling"]
    series = train(np.array([*(SIGNALS[name] for name in names), *[DECAY + NOISE] * 4]))
    found = unspin.batch(series, tmp_path / "s.zarr", workers=1)
    for k in range(5):
        alone = found.pipeline.changed({"item": k}).run(series).summary
        assert fitted(alone) == names[k : k + 1]
        assert found["total_low"][k] == pytest.approx(alone["interval"]["total"][0], rel=2e-3)
    assert found.summary["verdict"] == "sound"
    assert np.isfinite(found["hum_amplitude"][:]).tolist() == [True] + [False] * 7


def test_short_magnitudes_show_their_floor_together(tmp_path):
    times = 0.01 * np.arange(1, 33)
    noise = 0.03 * np.random.default_rng(0).standard_normal((200, 32, 2)) @ [1, 1j]
    slow = {"options": {"cutoffs": ["150ms"]}}
    voxels = train(np.abs(np.exp(-times / 0.04) + noise), times)
    auto, none = (
        unspin.batch(voxels, tmp_path / f"{terms}.zarr", workers=1, terms=terms, **slow).summary
        for terms in ("auto", "none")
    )
    assert auto["noise_model"] == "rician"
    assert auto["regions"][1]["fraction"] < 0.02 < 0.035 < none["regions"][1]["fraction"]


def test_a_discrete_fit_with_a_term_is_the_joint_least_squares_fit():
    def model(t, a, b, short, long, cos, sin):
        waves = cos * np.cos(100 * np.pi * t) + sin * np.sin(100 * np.pi * t)
        return a * np.exp(-t / short) + b * np.exp(-t / long) + waves

    signal = SIGNALS["hum"].real
    best, covariance = scipy.optimize.curve_fit(model, TIMES, signal, [0.3, 0.7, 0.02, 0.09, 0, 0])
    summary = unspin.fit(train(signal)).summary
    assert fitted(summary) == ["hum"] and summary["verdict"] == "sound"
    values, errors = (
        [c[key][0] for c in summary["components"]] for key in ("value", "value_error")
    )
    expected = np.sqrt(np.diag(covariance))[2:4]
    assert (np.abs(values - best[2:4]) < 0.5 * expected).all()
    assert errors == pytest.approx(expected, rel=0.1)


def test_the_most_probable_distribution_is_that_of_bounded_least_squares():
    problem = unspin.problem(train(DECAY), grids=["2ms:1s:25"])
    directions, random = RangeBasis(problem), np.random.default_rng(0)
    (rows,), spread = directions.rows(8), random.uniform(1, 30, 25)
    centre, data = random.uniform(0, 5, 25), rows @ random.normal(3, 20, 25)
    x, _ = MostProbable(directions, 8).solve(centre, spread**2, data, np.zeros((8, 8)))
    matrix, target = np.vstack([rows, np.diag(1 / spread)]), np.r_[data, centre / spread]
    expected = scipy.optimize.nnls(matrix, target)[0]
    assert (expected == 0).any() and np.linalg.norm(matrix @ (x - expected)) < 0.2


def test_the_rician_moments_are_scipys():
    signal = np.array([0.0, 0.5, 2.0, 10.0])
    bias, deviation = _moments(signal)
    np.testing.assert_allclose(signal + bias, scipy.stats.rice.mean(signal))
    np.testing.assert_allclose(deviation, scipy.stats.rice.std(signal))
