"""The primal and closed-form solvers against dense, independent solutions."""

import functools

import numpy as np
import pytest
import scipy.optimize

import unspin
from unspin.numerics import LowRankPreconditioner
from unspin.operators import Separable, SeparableSum
from unspin.sdk import InputError

RULES = ["auto", "chi2", "s-curve", "chi2-s-curve", "brd", "gcv", "l-curve"]
NONNEGATIVE = ["primal-dual", "barrier", "fista"]
PENALTIES = {"identity": 0, "first-difference": 1, "second-difference": 2}
LAYOUTS = {"1D": [(60, 25)], "2D": [(9, 7), (30, 10)], "3D": [(6, 4), (7, 3), (12, 5)]}
SUMS = ["2D terms", "3D terms"]
KINDS = [*LAYOUTS, "sum", "variance", SUMS[0]]
NOISE = 3e-3


class Case:
    """`matrix` and `data` are dense and whitened."""

    def __init__(self, kind):
        random = np.random.default_rng(0)
        layout = LAYOUTS.get(kind[:2], LAYOUTS["2D"])
        grids = [np.geomspace(0.02, 2, bins) for _, bins in layout]
        times = [np.geomspace(0.005, 4, points) for points, _ in layout]
        factors = [np.exp(-t[:, None] / g) for t, g in zip(times, grids, strict=True)]
        operator, matrix = Separable(factors), functools.reduce(np.kron, factors)
        if kind == "sum":
            operator = operator + Separable([f**3 for f in factors])
            matrix = matrix + matrix**3
        if kind in SUMS:
            terms = [factors, [-0.3 * factors[0] ** 3, *factors[1:]], [1 - f**0.5 for f in factors]]
            operator, matrix = SeparableSum(terms), sum(functools.reduce(np.kron, t) for t in terms)
        peaks = [np.exp(-(np.log(g / 0.2) ** 2)) for g in grids]
        self.truth = functools.reduce(np.multiply.outer, [p / p.sum() for p in peaks])
        shape = [len(t) for t in times]
        spread = random.uniform(0.5, 2, shape) if kind == "variance" else np.ones(shape)
        y = (matrix @ self.truth.ravel()).reshape(shape)
        y = y + NOISE * spread * random.standard_normal(shape)
        self.matrix, self.data = matrix / spread.reshape(-1, 1), (y / spread).ravel()
        self.problem = unspin.sdk.Problem(
            operator,
            y,
            tuple(unspin.sdk.Grid("T", g) for g in grids),
            covariance=spread**2 if kind == "variance" else None,
            noise=1.2 * NOISE,
        )

    def invert(self, solver, weight, factorization=None, **options):
        return unspin.invert(
            self.problem, solver=solver, weight=weight, factorization=factorization, options=options
        )

    def stacked(self, weight, order):
        """[K; √λ L] and [y; 0], with x zero beyond the grid."""
        shape, blocks = self.truth.shape, [self.matrix]
        for axis in range(len(shape) if order else 1):
            eyes = [np.eye(n) for n in shape]
            up = np.eye(shape[axis], k=1)
            eyes[axis] = [eyes[axis], eyes[axis] - up, up + up.T - 2 * eyes[axis]][order]
            blocks.append(weight**0.5 * functools.reduce(np.kron, eyes))
        matrix = np.vstack(blocks)
        return matrix, np.pad(self.data, (0, len(matrix) - len(self.data)))


case = functools.cache(Case)


def assert_found(result, expected, within=2e-3):
    assert result.summary["converged"]
    error = np.linalg.norm(result.distribution.ravel() - expected)
    assert error <= within * np.linalg.norm(expected)


@pytest.mark.parametrize("solver", NONNEGATIVE)
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("kind", KINDS)
def test_nonnegative_tikhonov_is_nnls(solver, penalty, kind):
    for weight in (1e-5, 3.0):
        best = scipy.optimize.nnls(*case(kind).stacked(weight, PENALTIES[penalty]), maxiter=9999)[0]
        assert_found(case(kind).invert(solver, weight, penalty=penalty), best)


@pytest.mark.parametrize("kind", [*LAYOUTS, *SUMS])
def test_brd_is_nnls(kind):
    for weight in (1e-5, 3.0):
        best = scipy.optimize.nnls(*case(kind).stacked(weight, 0), maxiter=9999)[0]
        assert_found(case(kind).invert("brd", weight), best)


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("primal-dual", {"corrector": False}),
        ("primal-dual", {"rank": 2}),
        ("barrier", {"rank": (1, 3), "growth": 20}),
        ("fista", {"handover": 0}),
        ("fista", {"handover": 0, "restart": False}),
    ],
)
def test_variants_reach_the_same_map(solver, options):
    result = case("2D").invert(solver, 0.1, **options)
    assert_found(result, scipy.optimize.nnls(*case("2D").stacked(0.1, 0))[0])
    assert not result.summary["details"].get("newton_iterations")


def with_l1(small, weight, l1):
    """On x ≥ 0 the L1 term is linear, and so only shifts the data of a full-rank problem."""
    matrix, data = small.stacked(weight, 0)
    q, r = np.linalg.qr(matrix)
    shift = np.linalg.solve(r.T, np.full(len(r), l1))
    return scipy.optimize.nnls(r, q.T @ data - shift, maxiter=9999)[0]


@pytest.mark.parametrize("solver", NONNEGATIVE)
@pytest.mark.parametrize("kind", ["1D", "2D", "sum"])
def test_elastic_net_and_l1(solver, kind):
    small = case(kind)
    assert_found(small.invert(solver, 0.01, l1=0.05), with_l1(small, 0.01, 0.05))
    assert_found(small.invert(solver, 0.05, penalty="l1"), with_l1(small, 1e-10, 0.05), 0.01)


def test_fista_alone_admits_that_it_is_not_there():
    result = case("2D").invert("fista", 1e-7, handover=0, max_iterations=600)
    assert not result.summary["converged"] and result.summary["iterations"] == 600
    assert "method" not in result.summary["details"]


def test_fista_names_the_method_that_finished():
    details = case("2D").invert("fista", 1e-7).summary["details"]
    assert details["newton_iterations"] > 0
    assert details["method"] == "fista, finished by primal-dual"
    easy = case("2D").invert("fista", 100.0).summary
    assert easy["converged"] and "method" not in easy["details"]


@functools.cache
def most_entropic(kind, weight, prior):
    """The root of the dual's gradient, by SciPy."""
    u, s, vt = np.linalg.svd(case(kind).matrix, full_matrices=False)
    matrix, data = s[:, None] * vt, u.T @ case(kind).data
    c = np.zeros(len(data))

    def primal(c):
        return prior * np.exp(np.minimum(matrix.T @ c - 1, 50))

    for easier in weight * 10.0 ** np.arange(6, -1, -1):
        c = scipy.optimize.root(
            lambda c, w=easier: matrix @ primal(c) + w * c - data,
            c,
            jac=lambda c, w=easier: (matrix * primal(c)) @ matrix.T + w * np.eye(len(c)),
            method="lm",
        ).x
    return primal(c)


@pytest.mark.parametrize(
    ("solver", "kind"),
    [*(("me-tn", k) for k in KINDS), *(("me-dual", k) for k in [*LAYOUTS, *SUMS])],
)
def test_entropy_meets_scipy(solver, kind):
    for weight in (1e-4, 0.1):
        result = case(kind).invert(solver, weight, prior=0.01)
        assert_found(result, most_entropic(kind, weight, 0.01))


@pytest.mark.parametrize("kind", ["2D", "sum"])
@pytest.mark.parametrize(
    "options",
    [
        {"damping": False, "continuation": False},
        {"mm_steps": 4},
        {"line_search": "more-thuente"},
        {"line_search": "more-thuente", "wolfe": (0.1, 0.5), "damping": False},
        {"rank": 0},
        {"rank": (2, 3)},
        {"preconditioner": "diagonal"},
        {"preconditioner": "none"},
    ],
    ids=str,
)
def test_variants_of_truncated_newton(kind, options):
    result = case(kind).invert("me-tn", 0.1, prior=0.01, **options)
    assert_found(result, most_entropic(kind, 0.1, 0.01))


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("kind", KINDS)
def test_unconstrained_tikhonov_is_least_squares(penalty, kind):
    best = np.linalg.lstsq(*case(kind).stacked(1e-6, PENALTIES[penalty]), rcond=None)[0]
    assert best.min() < 0
    assert_found(case(kind).invert("tikhonov", 1e-6, penalty=penalty), best, 1e-5)


@pytest.mark.parametrize("factorization", ["svd", "rrqr", "ldl", "eig"])
@pytest.mark.parametrize("kind", [*LAYOUTS, SUMS[0]])
def test_tsvd_is_the_cut_pseudoinverse(kind, factorization):
    small = case(kind)
    u, s, vt = np.linalg.svd(small.matrix, full_matrices=False)
    for options, terms in (({}, np.sum(s**2 >= 1e-6)), ({"terms": 3}, 3)):
        result = small.invert("tsvd", 1e-6, factorization, **options)
        assert_found(result, (small.data @ u / s)[:terms] @ vt[:terms], 1e-6)
        assert result.summary["details"]["terms"] == terms


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("solver", "kind"),
    [
        *((solver, "1D") for solver in (*NONNEGATIVE, "me-tn", "tikhonov", "tsvd")),
        ("primal-dual", "sum"),
        ("me-tn", "variance"),
    ],
)
def test_every_rule_drives_every_solver_to_the_noise(solver, kind, rule):
    summary = case(kind).invert(solver, rule).summary
    assert summary["converged"]
    assert 0.7 * NOISE < summary["residual_rms"] < 1.6 * NOISE


@pytest.mark.parametrize(("kind", "solver"), [("sum", "primal-dual"), (SUMS[0], "me-dual")])
def test_a_sum_of_separable_kernels_needs_no_options(kind, solver):
    result = unspin.invert(case(kind).problem)
    assert result.summary["solver"] == solver
    assert_found(result, case(kind).truth.ravel(), 0.3)


@pytest.mark.parametrize("kind", SUMS)
def test_the_preconditioner_of_a_sum_inverts_the_dense_hessian(kind):
    matrix, random = case(kind).matrix, np.random.default_rng(0)
    diagonal = random.uniform(1e-6, 1e-4, matrix.shape[1])
    inverse = LowRankPreconditioner(case(kind).problem, diagonal)
    hessian = matrix.T @ matrix + np.diag(diagonal)
    spectrum = np.linalg.eigvals([inverse(column) for column in hessian])
    assert np.linalg.cond(hessian) > 1e5 and np.abs(spectrum - 1).max() < 0.1


@pytest.mark.parametrize("solver", NONNEGATIVE)
def test_data_that_no_positive_map_fits_give_zero(solver):
    negative = case("1D").problem.with_data(-np.abs(case("1D").problem.data))
    result = unspin.invert(negative, solver=solver, weight=1.0)
    assert result.summary["converged"] and not result.distribution.any()


@pytest.mark.parametrize("scale", [1e-100, 1e100])
@pytest.mark.parametrize("solver", [*NONNEGATIVE, "me-tn"])
def test_extreme_scales_change_nothing(solver, scale):
    problem, weight = case("1D").problem, 1e-3
    plain = unspin.invert(problem, solver=solver, weight=weight).distribution
    weight *= scale if solver == "me-tn" else 1
    scaled = unspin.invert(problem.with_data(scale * problem.data), solver=solver, weight=weight)
    assert_found(scaled, scale * plain)


def test_entropy_survives_data_that_empty_every_bin():
    negative = case("1D").problem.with_data(-np.abs(case("1D").problem.data))
    x = unspin.invert(negative, solver="me-tn", weight=1e-6).distribution
    assert 0 <= x.min() <= x.max() < 1e-30


@pytest.mark.parametrize(
    ("solver", "options", "words"),
    [
        ("fista", {"penalty": "l1", "l1": 1.0}, "the weight is α"),
        ("me-tn", {"wolfe": (0.9, 0.1)}, "c₁ < c₂"),
        ("barrier", {"rank": (1, 2, 3)}, "3 ranks were given for 2 axes"),
    ],
)
def test_options_that_make_no_sense_are_refused(solver, options, words):
    with pytest.raises(InputError, match=words):
        case("2D").invert(solver, 1.0, **options)
