"""GCGLS and GCGME against direct solves, SciPy, and the paper's experiment."""

import numpy as np
import pylops
import pytest
import scipy.optimize

import unspin
from benchmarks._imaging import as_published
from unspin.operators import Differences
from unspin.plugins.penalties._transforms import Gradient, Wavelets
from unspin.sdk import Grid, Problem

SHAPE, POINTS = (6, 5), 40
GRIDS = tuple(Grid(name, np.arange(float(n)), "pixel") for name, n in zip("xy", SHAPE, strict=True))
METHODS = [
    ("gcgme", {}),
    *(("gcgls", {"preconditioner": kind}) for kind in ("shifted", "penalty", "none")),
]
each_method = pytest.mark.parametrize(("solver", "options"), METHODS, ids=str)


def drawn(kind, *shape, seed=0):
    parts = np.random.default_rng([seed, *shape]).standard_normal((*shape, 2))
    return parts @ [1, 1j] if kind is complex else parts[..., 0]


def definite(kind, size):
    root = drawn(kind, size, size, seed=1)
    return root @ root.conj().T / size + 0.1 * np.eye(size)


def posed(kind, covariance=None, penalty=None):
    matrix, data = drawn(kind, POINTS, np.prod(SHAPE)), drawn(kind, POINTS)
    problem = Problem(
        pylops.MatrixMult(matrix, dtype=kind),
        data,
        GRIDS,
        covariance=None if covariance is None else pylops.MatrixMult(covariance, dtype=kind),
        arrays={} if penalty is None else {"regularization": penalty},
    )
    return problem, matrix, data


def assert_near(result, expected, within):
    assert result.summary["converged"]
    assert np.linalg.norm(result.image.ravel() - expected) <= within * np.linalg.norm(expected)


@each_method
@pytest.mark.parametrize("kind", [float, complex])
def test_with_covariance_and_regularization_matrix_they_meet_a_direct_solve(solver, options, kind):
    c, r = definite(kind, POINTS), definite(kind, np.prod(SHAPE))
    problem, a, b = posed(kind, c, r)
    weighted = a.conj().T @ np.linalg.inv(c)
    expected = np.linalg.solve(weighted @ a + 3.0 * r, weighted @ b)
    assert_near(unspin.invert(problem, solver=solver, weight=3.0, options=options), expected, 1e-6)


@each_method
def test_the_gradient_penalty_meets_a_direct_solve(solver, options):
    problem, a, b = posed(complex)
    f = Differences(SHAPE).todense()
    expected = np.linalg.solve(a.conj().T @ a + 3.0 * f.T @ f, a.conj().T @ b)
    options = options | {"penalty": "gradient"}
    assert_near(unspin.invert(problem, solver=solver, weight=3.0, options=options), expected, 1e-6)


@each_method
@pytest.mark.parametrize("penalty", ["lasso", "tv"])
def test_an_l1_penalty_meets_its_dual_as_scipy_solves_it(solver, options, penalty):
    problem, a, b = posed(float)
    f = Differences(SHAPE).todense() if penalty == "tv" else np.eye(a.shape[1])
    whiten = np.linalg.inv(np.linalg.cholesky(a.T @ a))
    u = scipy.optimize.lsq_linear(whiten @ f.T, whiten @ a.T @ b, (-1.0, 1.0), "bvls", 1e-14).x
    expected = np.linalg.solve(a.T @ a, a.T @ b - f.T @ u)
    options = options | {"penalty": penalty, "tolerance": 1e-4}
    assert_near(unspin.invert(problem, solver=solver, weight=1.0, options=options), expected, 5e-3)


@pytest.mark.parametrize("solver", ["gcgls", "gcgme"])
@pytest.mark.parametrize("p", [0.5, 1.5])
def test_other_exponents_end_at_a_stationary_point(solver, p):
    problem, a, b = posed(complex)
    options = {"penalty": "lasso", "p": p, "tolerance": 1e-4}
    x = unspin.invert(problem, solver=solver, weight=0.5, options=options).image.ravel()
    filled = np.abs(x) > 1e-3 * np.abs(x).max()
    pull = (a.conj().T @ (b - a @ x))[filled]
    assert filled.sum() > 5
    np.testing.assert_allclose(pull, 0.5 * x[filled] * np.abs(x[filled]) ** (p - 2), rtol=0.01)


@pytest.mark.parametrize(("penalty", "most"), [("lasso", 0.30), ("tv", 0.10)])
def test_in_the_papers_experiment_gcgme_beats_plain_gcgls(penalty, most):
    scan = unspin.simulate("halbach")
    found = [as_published(scan, solver, penalty).summary for solver in ("gcgme", "gcgls")]
    assert [each["inner_iterations"] for each in found] == [100, 100]
    assert found[0]["error"] <= min(most, 0.6 * found[1]["error"])
    assert not found[1]["converged"]


@pytest.mark.parametrize("penalty", ["l2", "gradient", "lasso", "tv"])
def test_the_automatic_image_follows_the_scale_of_the_data(penalty):
    scan = unspin.simulate("cartesian").changed(noise=None)
    options = {"penalty": penalty}
    plain = unspin.invert(scan, options=options)
    assert plain.summary["noise"] == pytest.approx(unspin.simulate("cartesian").noise, rel=0.1)
    for scale in (1e-9, 1e9):
        scaled = unspin.invert(scan.changed(signal=scale * scan.signal), options=options)
        assert_near(scaled, scale * plain.image.ravel(), 1e-4)


@pytest.mark.parametrize("solver", ["gcgls", "gcgme"])
def test_what_is_not_positive_definite_or_out_of_range_is_refused(solver):
    for name, size in (("covariance", POINTS), ("penalty", np.prod(SHAPE))):
        for bad in (definite(float, size) - np.eye(size), np.triu(definite(float, size))):
            with pytest.raises(unspin.InputError, match="not positive definite"):
                unspin.invert(posed(float, **{name: bad})[0], solver=solver, weight=1.0)
    for p in (0, -1, 2.5):
        with pytest.raises(unspin.InputError, match="'p'"):
            unspin.invert(posed(float)[0], solver=solver, weight=1.0, options={"p": p})


@pytest.mark.parametrize("is_denoising", [False, True])
def test_proximal_total_variation_meets_scipy_on_the_smoothed_objective(is_denoising):
    problem, a, b = posed(complex)
    if is_denoising:
        a, b = 3 * np.linalg.qr(a)[0], 2 * b
        problem = Problem(pylops.MatrixMult(a, dtype=complex), b, GRIDS)

    def objective(parts, floor):
        x = parts.view(complex).reshape(SHAPE)
        steps = [np.diff(x, axis=k, append=x.take([-1], k)) for k in (0, 1)]
        variation = np.sqrt(sum(np.abs(step) ** 2 for step in steps) + floor**2).sum()
        return np.linalg.norm(a @ x.ravel() - b) ** 2 / 2 + 1.5 * variation

    parts = np.zeros(2 * problem.size)
    for floor in (1e-2, 1e-4):
        parts = scipy.optimize.minimize(objective, parts, (floor,)).x
    result = unspin.invert(problem, solver="proximal", weight=1.5, options={"tolerance": 1e-4})
    assert_near(result, parts.view(complex), 5e-3)
    assert result.summary["objective"] == pytest.approx(
        objective(result.image.ravel().view(float), 0)
    )
    assert_near(unspin.invert(problem, solver="proximal", weight=1.5), parts.view(complex), 0.05)


@pytest.mark.parametrize(
    "transform",
    [Gradient((9, 6, 3), (1.0, 1.0, 0.5)), Wavelets((9, 6, 3), 2)],
    ids=["tv", "wavelet"],
)
def test_a_transform_has_its_adjoint_and_its_bound(transform):
    matrix = np.array([transform.forward(x[None]).ravel() for x in np.eye(162)]).T
    u = transform.forward(drawn(float, 1, 162))
    np.testing.assert_allclose(transform.adjoint(u).ravel(), matrix.T @ u.ravel(), atol=1e-10)
    spread = np.exp(2 * drawn(float, 162))
    bound = np.broadcast_to(transform.bound(spread), u.shape).ravel()
    assert 0.3 < np.linalg.norm(matrix * np.sqrt(spread / bound[:, None]), 2) <= 1 + 1e-9


def test_fft_is_the_plain_transform_whatever_the_field():
    scan = unspin.simulate("cartesian")
    expected = np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(scan.signal)))
    assert_near(unspin.invert(scan, solver="fft"), expected.ravel(), 1e-12)
    with pytest.raises(unspin.InputError, match="Cartesian"):
        unspin.invert(posed(complex)[0], solver="fft")
