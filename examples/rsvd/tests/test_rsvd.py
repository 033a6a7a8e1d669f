"""These find the plugin by name, so it must be installed."""

import numpy as np
import pytest

import unspin
from unspin.testing import checks_for


@pytest.mark.parametrize("check", checks_for("rsvd"), ids=str)
def test_conforms(check):
    check.run()


@pytest.mark.parametrize("solver", ["brd", "me-tn", "barrier", "primal-dual"])
def test_serves_a_solver_as_the_svd_does(solver):
    measurement = unspin.simulate("t2")

    exact, randomized = (
        unspin.invert(measurement, solver=solver, factorization=name, weight=0.1)
        for name in ("svd", "rsvd")
    )

    assert randomized.summary["converged"]
    assert randomized.versions["plugins"]["factorization rsvd"] == "unspin-rsvd 0.1.0"
    error = np.linalg.norm(randomized.distribution - exact.distribution)
    assert error <= 0.01 * np.linalg.norm(exact.distribution)
