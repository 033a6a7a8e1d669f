"""The user's own operators, and plugins that are given as instances or by name."""

import numpy as np
import pylops
import pytest
from scipy.optimize import nnls

import unspin
from unspin.numerics import LowRankPreconditioner, factorize
from unspin.plugins.factorizations.ldl import PivotedLdl
from unspin.plugins.solvers.dual.brd import Brd

RANDOM = np.random.default_rng(0)
A, B = RANDOM.standard_normal((2, 12, 8))
COMPLEX = A + 1j * B
REAL_OPERATORS = {
    "block": lambda: pylops.BlockDiag([pylops.MatrixMult(A), pylops.MatrixMult(B)]),
    "stack": lambda: pylops.VStack([pylops.MatrixMult(A), pylops.MatrixMult(B)]),
    "sum": lambda: pylops.MatrixMult(A) + pylops.MatrixMult(B),
    "product": lambda: pylops.FirstDerivative(12) @ pylops.MatrixMult(A),
}


def noise(count):
    random = np.random.default_rng(1)
    return random.standard_normal(count) + 1j * random.standard_normal(count)


def ridge(matrix, y, weight):
    gram = matrix.conj().T @ matrix + weight * np.eye(matrix.shape[1])
    return np.linalg.solve(gram, matrix.conj().T @ y)


@pytest.mark.parametrize("name", REAL_OPERATORS)
def test_a_real_operator_solves_both_parts_of_complex_data(name):
    operator = REAL_OPERATORS[name]()
    y = noise(operator.shape[0])
    result = unspin.invert(y, operator=operator, weight=0.3)
    assert result.summary["converged"]
    np.testing.assert_allclose(result.image.ravel(), ridge(operator.todense(), y, 0.3), rtol=1e-5)


def test_the_unknown_of_a_complex_operator_may_be_real_or_nonnegative():
    operator, y = pylops.MatrixMult(COMPLEX, dtype=complex), noise(12)
    stacked, both = np.vstack([A, B]), np.r_[y.real, y.imag]
    real = unspin.invert(y, operator=operator, weight=0.3, unknown="real")
    np.testing.assert_allclose(real.distribution, ridge(stacked, both, 0.3), rtol=1e-5)
    np.testing.assert_allclose(real.residual, y - COMPLEX @ real.distribution, atol=1e-9)
    positive = unspin.invert(
        y, operator=operator, weight=0.3, unknown="nonnegative", solver="primal-dual"
    )
    wanted = nnls(np.vstack([stacked, 0.3**0.5 * np.eye(8)]), np.r_[both, np.zeros(8)])[0]
    assert wanted.min() == 0 < wanted.max()
    np.testing.assert_allclose(positive.distribution, wanted, atol=1e-4)
    assert unspin.invert(y, operator=operator, weight=0.3, unknown="nonnegative").image.min() >= 0
    with pytest.raises(unspin.InputError, match=r"not give an unknown that is real.*tikhonov"):
        unspin.invert(y, operator=operator, weight=0.3, unknown="real", solver="brd")
    with pytest.raises(unspin.InputError, match="Did you mean 'nonnegative'"):
        unspin.invert(y, operator=operator, weight=0.3, unknown="non-negative")


def test_an_instance_is_its_name_with_its_options():
    decay = unspin.simulate("t2")
    named = unspin.invert(decay, solver="brd", factorization="ldl", weight=1, options={"rank": 3})
    given = unspin.invert(decay, solver=Brd(rank=(3,)), factorization=PivotedLdl(), weight=1)
    assert given.pipeline == named.pipeline
    np.testing.assert_array_equal(given.distribution, named.distribution)


def test_a_name_serves_for_an_instance_in_the_building_blocks():
    problem = unspin.problem(unspin.simulate("t2")).whitened
    (named,), (given,) = (factorize(problem, part, 4) for part in ("ldl", PivotedLdl()))
    assert named.left is None
    np.testing.assert_array_equal(named.right, given.right)
    ones = np.ones(problem.size)
    near = LowRankPreconditioner(problem, ones, factorization="rrqr")
    np.testing.assert_allclose(near(problem.normal(ones) + ones), ones, rtol=0.05)
    with pytest.raises(unspin.InputError, match="Did you mean 'ldl'"):
        factorize(problem, "lld")


def test_the_problem_is_the_one_that_invert_solves():
    decay = unspin.simulate("t2")
    problem, result = (
        unspin.problem(decay, grids=["1ms:1s:30"]),
        unspin.invert(decay, grids=["1ms:1s:30"]),
    )
    np.testing.assert_allclose(problem.residual(result.distribution), result.residual, atol=1e-12)
