"""The line searches, against their defining conditions and exact minima."""

import math

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st

from unspin.numerics import longest_step, majorize_minimize, more_thuente


def entropy_line(seed):
    random = np.random.default_rng(seed)
    x, d = 10 ** random.uniform(-2, 0, 12), random.standard_normal(12)
    d = np.abs(d) if seed % 4 == 0 else d
    slope, curvature, weight = -(10 ** random.uniform(-2, 0)), random.uniform(0, 5), 0.3

    def value(step):
        moved = x + step * d
        entropy = np.sum(moved * np.log(moved / x) - step * d)
        return step * slope + curvature * step**2 / 2 + weight * entropy

    return (x, d, slope, curvature, weight), value


@given(st.integers(0, 10_000))
def test_majorants_descend_to_the_minimum_of_the_line(seed):
    line, value = entropy_line(seed)
    end = min(longest_step(*line[:2]), 100.0)
    steps = [majorize_minimize(*line, steps=count) for count in (1, 2, 3, 200)]
    values = [0.0, *map(value, steps)]
    assert all(0 < step < end for step in steps)
    assert values[1] < 0 and np.all(np.diff(values) <= 1e-14)
    best = scipy.optimize.minimize_scalar(value, bounds=(0, end), options={"xatol": 1e-12 * end})
    assert values[-1] == pytest.approx(best.fun, rel=1e-6)


def test_one_step_minimizes_the_majorant_of_the_paper():
    (x, d, slope, curvature, weight), _ = entropy_line(1)
    end, phi = np.min(-x[d < 0] / d[d < 0]), d**2 / x
    m, gamma = curvature + weight * phi[d > 0].sum(), weight * end * phi[d < 0].sum()
    root = scipy.optimize.brentq(
        lambda a: slope + m * a + gamma * (end / (end - a) - 1), 0, end * (1 - 1e-12), xtol=1e-16
    )
    assert majorize_minimize(x, d, slope, curvature, weight) == pytest.approx(root, rel=1e-9)


def rational(a):
    return -a / (a**2 + 2), (a**2 - 2) / (a**2 + 2) ** 2


def quintic(a):
    b = a + 0.004
    return b**5 - 2 * b**4, 5 * b**4 - 8 * b**3


def rippled(a):
    base, slope = math.hypot(a - 1, 0.01), (a - 1) / math.hypot(a - 1, 0.01)
    return base + 0.99 / 61 * math.sin(61 * a), slope + 0.99 * math.cos(61 * a)


@pytest.mark.parametrize("function", [rational, quintic, rippled])
@pytest.mark.parametrize("stretch", [1e-3, 0.1, 10, 1e3])
def test_more_thuente_meets_the_strong_wolfe_conditions_in_few_trials(function, stretch):
    trials = []

    def line(step):
        trials.append(step)
        value, slope = function(stretch * step)
        return value, stretch * slope

    step = more_thuente(line, decrease=1e-3, curvature=0.1)
    assert len(trials) <= 20
    (first, descent), (value, slope) = line(0.0), line(step)
    assert value <= first + 1e-3 * step * descent
    assert abs(slope) <= 0.1 * abs(descent)


def test_more_thuente_stops_at_its_limit():
    assert more_thuente(lambda step: (-step, -1.0), limit=7.5) == 7.5
