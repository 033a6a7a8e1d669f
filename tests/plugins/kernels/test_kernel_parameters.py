"""A third party's kernel has its parameters fitted together, and within their bounds."""

from typing import ClassVar

import numpy as np
import pytest

import unspin
from unspin import Axis, Measurement
from unspin.sdk import Kernel, Parameter, option

TIMES = 1e-3 * np.arange(1, 501)
NOISE = 2e-3 * np.random.default_rng(0).standard_normal(len(TIMES))


class Beating(Kernel):
    """A decay with a beat."""

    name, interface, quantity = "beating", 1, "T2"
    parameters: ClassVar = {"share": Parameter(0.1, 0.0, 0.5), "beat": Parameter(20, 10, 30)}
    share: float | None = option(None, "of the signal that beats")
    beat: float | None = option(None, "in Hz")

    def matrix(self, axis, grid):
        share = 0.1 if self.share is None else self.share
        wave = 1 - share * (1 - np.cos(2 * np.pi * (self.beat or 20) * axis))
        return np.exp(-axis[:, None] / grid) * wave[:, None]


class Power(Kernel):
    """An exponential of a power of the time."""

    name, interface, quantity = "power", 1, "T2"
    parameters: ClassVar = {"exponent": Parameter(1.0, 0.5, 2.0)}
    exponent: float | None = option(None, "of the time", minimum=0.5, maximum=2)

    def matrix(self, axis, grid):
        return np.exp(-((axis[:, None] / grid) ** (self.exponent or 1.0)))


def test_two_parameters_that_sway_each_other_are_both_found():
    signal = Beating(share=0.25, beat=24.0).matrix(TIMES, np.array([0.08]))[:, 0] + NOISE
    found = unspin.invert(Measurement(signal, (Axis(TIMES, "beating"),)), plugins=[Beating])
    axis = found.summary["axes"][0]
    assert found.summary["verdict"] == "sound"
    assert [axis["share"], axis["beat"]] == pytest.approx([0.25, 24.0], rel=0.02)


@pytest.mark.parametrize("exponent", [0.5, 0.65, 2.0])
def test_a_discrete_fit_never_steps_past_a_bound(exponent):
    signal = np.exp(-((TIMES / 0.06) ** exponent)) + NOISE
    found = unspin.fit(Measurement(signal, (Axis(TIMES, "power"),)), components=1, plugins=[Power])
    assert found.summary["axes"][0]["exponent"] == pytest.approx(exponent, abs=0.01)
