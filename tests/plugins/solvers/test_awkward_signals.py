"""Every solver of decays takes pure noise, and signals at any scale, without error or warning."""

import numpy as np
import pytest

import unspin
from unspin._plugins.registry import Registry
from unspin.sdk import Axis, Grid, Measurement, Problem, Solver

AXES = {"t2": np.linspace(0.002, 1, 200), "ir": np.geomspace(1e-3, 5, 24)}
DECAY = Problem([np.ones((3, 2))], np.ones(3), (Grid("T2", np.array([1.0, 2.0]), "s"),))
SOLVERS = [name for name, own in Registry().of_kind(Solver).items() if not own().declines(DECAY)]
pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.parametrize("solver", SOLVERS),
]


def invert(signal, kernel, solver):
    measurement = Measurement(signal, (Axis(AXES[kernel], kernel),))
    return unspin.invert(measurement, solver=solver, grids=["1ms:10s:40"])


@pytest.mark.parametrize(("kernel", "seed"), [("t2", 1), ("t2", 3), ("ir", 2)])
def test_pure_noise_gives_a_finite_map_and_no_sound_verdict(solver, kernel, seed):
    noise = np.random.default_rng(seed).standard_normal(len(AXES[kernel]))
    result = invert(noise, kernel, solver)
    assert np.isfinite(result.distribution).all() and result.summary["verdict"] != "sound"


def test_the_total_follows_the_scale(solver):
    signal = np.exp(-AXES["t2"] / 0.1) + 3e-3 * np.random.default_rng(0).standard_normal(200)
    small, large = (invert(s * signal, "t2", solver).summary for s in (1e-12, 1e12))
    assert large["total"] / 1e12 == pytest.approx(small["total"] / 1e-12, rel=0.01)
