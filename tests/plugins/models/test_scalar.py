"""The searches along one number that fit γ."""

import functools
import math

import pytest

from unspin.plugins.models._scalar import least_point, root

CURVES = {
    "parabola": (lambda x: (x - 1.3) ** 2, 1.3, 8),
    "corner": (lambda x: max(1.73 - x, 40 * (x - 1.73)), 1.73, 30),
    "slope": (lambda x: -x, 2.0, 20),
}


@pytest.mark.parametrize("name", CURVES)
def test_the_least_point_is_found_in_few_trials(name):
    curve, least, most = CURVES[name]
    curve = functools.cache(curve)
    assert least_point(curve, 1.0, 2.0, 1e-3) == pytest.approx(least, abs=1e-3)
    assert curve.cache_info().misses <= most


@pytest.mark.parametrize("sign", [1, -1])
def test_the_root_of_a_steep_curve_is_found_from_either_side(sign):
    curve = functools.cache(lambda x: math.exp(8 * sign * x) - 2)
    assert root(curve, 0.0, sign, 1e-4) == pytest.approx(sign * math.log(2) / 8, abs=1e-4)
    assert curve.cache_info().misses <= 20
