import functools

import numpy as np
import pylops
import pytest
from pylops.utils import dottest

import unspin
from unspin.operators import Differences, Separable, SeparableSum
from unspin.sdk import Grid, Problem

SHAPES = [(5, 3), (2, 6), (4, 4), (3, 2)]


def matrices(count, imaginary=0):
    random = np.random.default_rng(count)
    return [random.normal(size=s) + imaginary * random.normal(size=s) for s in SHAPES[:count]]


@pytest.mark.parametrize("imaginary", [0, 1j])
@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_it_is_the_kronecker_product(count, imaginary):
    factors = matrices(count, imaginary)
    operator, dense = Separable(factors), functools.reduce(np.kron, factors)
    np.testing.assert_allclose(operator.todense(), dense, atol=1e-12)
    np.testing.assert_allclose(operator.H.todense(), dense.conj().T, atol=1e-12)
    assert operator.dtype == dense.dtype


def test_a_pylops_kronecker_is_the_same_and_is_seen_as_separable():
    factors = matrices(2)
    theirs = pylops.Kronecker(*map(pylops.MatrixMult, factors))
    np.testing.assert_allclose(Separable(factors).todense(), theirs.todense(), atol=1e-12)
    grids = (Grid("a", np.arange(3.0)), Grid("b", np.arange(6.0)))
    for found, given in zip(Problem(theirs, np.ones((5, 2)), grids).factors, factors, strict=True):
        np.testing.assert_array_equal(found, given)


@pytest.mark.parametrize("order", [1, 2])
def test_differences_match_numpy_with_zeros_beyond_the_grid(order):
    x, operator = np.random.default_rng(0).normal(size=(4, 5)), Differences((4, 5), order)
    for axis, found in enumerate(operator @ x):
        padded = np.pad(x, [(order - 1, 1) if k == axis else (0, 0) for k in range(2)])
        np.testing.assert_allclose(found, (-1) ** order * np.diff(padded, order, axis))
    assert dottest(operator)


@pytest.mark.parametrize(
    ("kernel", "formula"),
    [
        ("t2", lambda t, g: np.exp(-t / g)),
        ("ir", lambda t, g: 1 - 2 * np.exp(-t / g)),
        ("sr", lambda t, g: 1 - np.exp(-t / g)),
        ("diffusion", lambda b, g: np.exp(-b * g)),
        ("gaussian", lambda t, g: np.exp(-((t / g) ** 2))),
    ],
)
def test_each_kernel_finds_the_one_bin_behind_its_formula(kernel, formula):
    axis, grid = np.geomspace(0.01, 30, 40), np.geomspace(0.1, 10, 7)
    signal = 3 * formula(axis, grid[2])
    result = unspin.invert(
        signal, axes=[axis], kernels=[kernel], grids=[grid], solver="brd", weight=1e-9, raw=True
    )
    np.testing.assert_allclose(result.distribution, 3 * np.eye(7)[2], atol=1e-4)


@pytest.mark.parametrize("imaginary", [0, 1j])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_sum_of_three_terms_is_the_dense_matrix(count, imaginary):
    first = matrices(count, imaginary)
    terms = [[np.cos(3 * f.real) for f in first], first, [f**2 for f in first]]
    operator, dense = SeparableSum(terms), sum(functools.reduce(np.kron, t) for t in terms)
    np.testing.assert_allclose(operator.todense(), dense, rtol=0, atol=1e-10)
    np.testing.assert_allclose(operator.H.todense(), dense.conj().T, rtol=0, atol=1e-10)
    assert dottest(operator, rtol=1e-10, complexflag=3 if imaginary else 0)


@pytest.mark.parametrize(
    "terms", [[], [matrices(2), matrices(1)], [matrices(2), matrices(2)[::-1]]]
)
def test_a_sum_refuses_terms_that_do_not_match(terms):
    with pytest.raises(ValueError, match="same shapes"):
        SeparableSum(terms)
