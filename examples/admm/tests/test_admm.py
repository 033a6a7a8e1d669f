"""These find the plugin by name, so it must be installed."""

import numpy as np
import pytest

import unspin
from unspin.testing import checks_for


@pytest.mark.parametrize("check", checks_for("admm"), ids=str)
def test_conforms(check):
    check.run()


def test_finds_the_weight_and_the_distribution_that_brd_finds():
    measurement = unspin.simulate("t2")

    brd, admm = (unspin.invert(measurement, solver=name) for name in ("brd", "admm"))

    assert admm.summary["converged"]
    assert admm.summary["weight"] == pytest.approx(brd.summary["weight"], rel=0.1)
    error = np.linalg.norm(admm.distribution - brd.distribution)
    assert error <= 0.02 * np.linalg.norm(brd.distribution)
