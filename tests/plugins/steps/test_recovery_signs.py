"""A recovery gets its signs wherever its null lies, from a magnitude or from any phase."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import unspin
from unspin import Axis, Measurement
from unspin.plugins.steps.phase import Phase
from unspin.plugins.steps.restore_sign import RestoreSign

DELAYS = [np.linspace(0.1, 2, 20), np.geomspace(0.01, 3, 12), np.array([0.05, 0.1, 0.2, 0.5, 2, 4])]
RECOVERIES = given(
    st.sampled_from(DELAYS), st.floats(0.1, 5), st.floats(1.7, 2), st.integers(0, 10**6)
)
NOISE = 2e-3


def recovery(delays, t1, gamma, seed):
    real, imaginary = NOISE * np.random.default_rng(seed).standard_normal((2, len(delays)))
    return 1 - gamma * np.exp(-delays / t1) + real + 1j * imaginary


@RECOVERIES
def test_a_magnitude_is_restored_or_doubted(delays, t1, gamma, seed):
    signed = recovery(delays, t1, gamma, seed).real
    done = RestoreSign().apply(Measurement(np.abs(signed), (Axis(delays, "ir"),)))
    assert np.abs(done.signal - signed).max() < 0.05 or "in doubt" in done.warnings[0]
    assert len(delays) < 12 or not done.warnings


@RECOVERIES
def test_any_phase_is_removed_with_the_right_sign(delays, t1, gamma, seed):
    signed, axes = recovery(delays, t1, gamma, seed), (Axis(delays, "ir"),)
    turned = signed * np.exp(1j * seed)
    np.testing.assert_allclose(Phase().apply(Measurement(turned, axes)).signal, signed, atol=0.02)
    many = Phase().apply_many(Measurement(np.stack([turned, -turned]), axes))
    np.testing.assert_allclose(many.signal, [signed, signed], atol=0.02)


def test_signs_that_the_data_cannot_settle_are_doubted():
    flat = Measurement(1j + recovery(DELAYS[0], 1e-3, 2, 0) - 1, (Axis(DELAYS[0], "ir"),))
    assert "in doubt" not in " ".join(Phase().apply(flat).warnings)
    delays = np.array([0.01, 0.02, 0.4, 3, 5])
    broad = 1 - np.exp(-delays / 0.1) - np.exp(-delays / 1.5)
    made = Measurement(np.abs(broad), (Axis(delays, "ir"),))
    assert "in doubt" in RestoreSign().apply(made).warnings[0]
    assert unspin.invert(made).summary["verdict"] == "doubtful"


@pytest.mark.parametrize("t1", [0.16, 2.7, 4.0])
def test_a_fit_of_a_magnitude_invents_no_component(t1):
    made = Measurement(np.abs(recovery(DELAYS[0], t1, 1.95, 0)), (Axis(DELAYS[0], "ir"),))
    (component,) = unspin.fit(made).summary["components"]
    assert abs(component["value"][0] - t1) < 3 * component["value_error"][0] < 0.3 * t1
