"""`signed` on maps whose negative amplitude is known."""

import numpy as np
import pytest

import unspin
from benchmarks.signed import BINS, KERNEL, NOISE, TIMES, exchange, ours
from unspin.operators import Separable
from unspin.plugins.solvers.uniform_penalty.signed import Signed
from unspin.sdk import Grid, Problem, Task


@pytest.mark.parametrize(("cross", "least", "most"), [(-0.15, 0.12, 0.19), (0.0, 0.0, 0.02)])
def test_it_finds_a_cross_peak_and_invents_none(cross, least, most):
    truth, signal = exchange(cross)
    result = ours(signal)
    x, summary = result.distribution, result.summary
    assert least <= -x[x < 0].sum() <= most
    assert summary["details"]["negative"] == pytest.approx(-x[x < 0].sum())
    assert x[np.ix_(BINS < 0.045, BINS > 0.045)].sum() == pytest.approx(cross, abs=0.01)
    assert np.linalg.norm(x - truth) < np.linalg.norm(ours(signal, "tikhonov").distribution - truth)
    assert summary["converged"] and summary["residual_rms"] < 1.02 * NOISE
    assert not summary["warnings"]


def test_it_is_the_cost_of_crossing_that_stops_the_ringing():
    problem = Problem(Separable([KERNEL] * 2), exchange(0.0)[1], (Grid("T2", BINS),) * 2)
    assert Signed(crossing=0).solve(Task(problem)).details["negative"] > 0.05


def test_the_map_is_the_dense_minimizer_at_its_last_weights():
    signal = np.exp(-TIMES / 0.2) - 0.4 * np.exp(-TIMES / 0.02)
    signal += np.random.default_rng(0).normal(0, 1e-3, len(TIMES))
    solution = Signed().solve(Task(Problem(Separable([KERNEL]), signal, (Grid("T2", BINS),))))
    stacked = np.vstack([KERNEL, solution.objective.matrix.toarray()])
    best = np.linalg.lstsq(stacked, np.pad(signal, (0, len(stacked) - len(signal))), rcond=None)[0]
    np.testing.assert_allclose(solution.x, best, atol=1e-6)
    assert best[BINS < 0.06].sum() == pytest.approx(-0.4, abs=0.05)


def test_noise_alone_gives_an_empty_map():
    noise = np.random.default_rng(0).normal(0, 1, len(TIMES))
    result = unspin.invert(noise, axes=[TIMES], kernels=["t2"], solver="signed")
    assert result.summary["converged"] and np.abs(result.distribution).sum() < 0.5


def test_amplitudes_that_cancel_earn_a_warning():
    signal = 3 * np.exp(-TIMES / 0.1) - 2 * np.exp(-TIMES / 0.06)
    signal += np.random.default_rng(0).normal(0, 1e-4, len(TIMES))
    result = unspin.invert(signal, axes=[TIMES], kernels=["t2"], solver="signed", raw=True)
    assert any("cancel" in warning for warning in result.summary["warnings"])
