import numpy as np
import pytest
import scipy.optimize

import unspin
from unspin import Axis, Measurement

RULES = ["auto", "chi2", "s-curve", "chi2-s-curve", "brd", "gcv", "l-curve"]
TIMES, GRID = 2e-3 * np.arange(1, 501), np.geomspace(2e-3, 3, 60)
KERNEL = np.exp(-TIMES[:, None] / GRID)
TRUTH = np.exp(-((np.log10(GRID / 0.08) / 0.3) ** 2) / 2)
TRUTH /= TRUTH.sum()
NOISE = 3e-3
SIGNAL = KERNEL @ TRUTH + NOISE * np.random.default_rng(1).standard_normal(500)


def invert(signal=SIGNAL, noise=NOISE, **arguments):
    axes = (Axis(TIMES, "t2", grid=GRID),)
    return unspin.invert(Measurement(signal, axes, noise=noise), **{"solver": "brd"} | arguments)


def nnls(weight):
    stacked = np.vstack([KERNEL, np.sqrt(weight) * np.eye(60)])
    return scipy.optimize.nnls(stacked, np.append(SIGNAL, np.zeros(60)), maxiter=5000)[0]


def error(x):
    return np.linalg.norm(x - TRUTH) / np.linalg.norm(TRUTH)


@pytest.mark.parametrize("rule", RULES)
def test_each_returns_the_true_curve_with_its_choice_on_it(rule):
    result = invert(weight=rule)
    curve = result.weight_curve
    assert result.summary["weight"] in curve["weight"]
    for weight, misfit in zip(curve["weight"][::3], curve["misfit"][::3], strict=True):
        assert misfit == pytest.approx(np.sum((KERNEL @ nnls(weight) - SIGNAL) ** 2), rel=2e-3)


@pytest.mark.parametrize("solver", ["brd", "me-dual"])
@pytest.mark.parametrize("rule", RULES)
def test_no_choice_depends_on_the_scale(rule, solver):
    plain = invert(weight=rule, solver=solver).distribution
    scaled = invert(1e9 * SIGNAL, 1e9 * NOISE, weight=rule, solver=solver).distribution
    np.testing.assert_allclose(scaled / 1e9, plain, atol=1e-3 * plain.max())


def test_chi2_meets_its_target():
    result = invert(noise=1.2 * NOISE, weight="chi2")
    chi2 = np.sum(result.residual**2) / (1.2 * NOISE) ** 2
    assert chi2 == pytest.approx(500 - np.sqrt(1000), rel=0.03)


@pytest.mark.parametrize("rule", ["chi2", "brd"])
def test_a_target_out_of_reach_is_said(rule):
    warnings = invert(noise=NOISE / 10, weight=rule).summary["warnings"]
    assert any("end of the range" in warning for warning in warnings)


def test_the_combination_falls_back_on_the_s_curve():
    alone = invert(weight="s-curve").summary["weight"]
    assert invert(noise=NOISE / 10, weight="chi2-s-curve").summary["weight"] == alone
    assert invert(noise=2 * NOISE, weight="chi2-s-curve").summary["weight"] > alone


def test_the_s_curve_does_not_stop_on_a_stair_of_a_truncation():
    result = invert(solver="tsvd", weight="s-curve")
    assert result.summary["residual_rms"] < 1.1 * NOISE


def test_gcv_scores_as_the_dense_influence_matrix_does():
    curve = invert(weight="gcv").weight_curve
    for weight, score in zip(curve["weight"], curve["criterion"], strict=True):
        x = nnls(weight)
        squares = np.linalg.svd(KERNEL[:, x > 0], compute_uv=False) ** 2
        spare = 500 - np.sum(squares / (squares + weight))
        assert score == pytest.approx(500 * np.sum((KERNEL @ x - SIGNAL) ** 2) / spare**2, rel=2e-3)


@pytest.mark.parametrize("rule", ["auto", "s-curve", "l-curve"])
def test_the_choice_is_near_the_best_weight(rule):
    best = min(error(nnls(weight)) for weight in np.geomspace(1e-4, 100, 25))
    assert error(invert(weight=rule).distribution) < 3 * best


@pytest.mark.parametrize("factor", [0.1, 10])
def test_auto_is_not_misled_by_a_wrong_noise(factor):
    assert invert(noise=factor * NOISE).summary["weight"] == invert().summary["weight"]


def test_auto_smooths_more_when_the_model_is_off():
    ripple = 0.01 * np.sin(6 * np.log(TIMES))
    assert invert(SIGNAL + ripple).summary["weight"] > 2 * invert().summary["weight"]
