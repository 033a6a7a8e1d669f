"""The stacked fit of one component finds what SciPy finds for each curve."""

import numpy as np
import pytest
import scipy.optimize

from unspin.numerics import SingleComponent

DELAYS = np.array([0.05, 0.1, 0.2, 0.4, 0.6, 0.8])
REPETITIONS = np.array([1.0, 1.0, 1.0, 1.26, 1.86, 2.46])
ECHOES = 0.01 * np.arange(1, 17)


def recovery(values, gamma):
    left = np.exp(-REPETITIONS[:, None] / values)
    return 1 - gamma * np.exp(-DELAYS[:, None] / values) + (gamma - 1) * left


def stretched(values, power):
    return np.exp(-((ECHOES[:, None] / values) ** power))


@pytest.mark.parametrize(
    ("matrix", "values", "limits"),
    [(recovery, (0.04, 1.5), (1.0, 2.2)), (stretched, (0.03, 0.2), (0.5, 2.0))],
    ids=["linear", "not linear"],
)
def test_minima_and_errors_are_those_of_scipy(matrix, values, limits):
    random = np.random.default_rng(0)
    truths = np.c_[np.zeros(30), np.log(np.geomspace(*values, 30)), random.uniform(1.3, 1.9, 30)]

    def curve(p):
        return np.exp(p[0]) * matrix(np.exp(p[1:2]), p[2])[:, 0]

    curves = np.array([curve(p) for p in truths])
    curves += 0.003 * random.standard_normal(curves.shape)
    model = SingleComponent(matrix, (1e-3, 50.0), limits)
    found = model.fit(curves)
    errors = model.errors(found, np.full(30, 0.003**2))
    assert found.converged.all()
    for k, truth in enumerate(truths):
        bounds = [-9, np.log(1e-3), limits[0]], [9, np.log(50), limits[1]]
        own = scipy.optimize.least_squares(
            lambda p, k=k: curve(p) - curves[k], truth, bounds=bounds
        )
        assert found.misfits[k] <= 2 * own.cost * 1.001
        if abs(found.places[k, 0] - own.x[1]) < 1e-3:
            expected = 0.003 * np.sqrt(np.diag(np.linalg.inv(own.jac.T @ own.jac)))
            assert errors[k] == pytest.approx(expected, rel=0.03)
    assert np.median(np.abs(found.places[:, 0] - truths[:, 1])) < 0.02


def test_a_curve_does_not_depend_on_its_stack():
    curves = recovery(np.geomspace(0.05, 1, 8), 1.9).T + 0.01 * np.cos(np.arange(6))
    curves[3] = 0
    model = SingleComponent(recovery, (1e-3, 50.0), (1.0, 2.2))
    whole = model.fit(curves)
    for k in range(8):
        assert model.fit(curves[[k]]).places[0] == pytest.approx(whole.places[k], rel=1e-9)
