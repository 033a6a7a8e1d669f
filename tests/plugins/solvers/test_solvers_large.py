"""The solvers on the papers' problems and on measured data.

`python -m benchmarks agreement` runs the whole of the matrices that are sampled here.
"""

import numpy as np
import pytest

import unspin
from benchmarks._measure import distance
from benchmarks._solving import run, simulated
from benchmarks.papers.maxent import AS_PRINTED

# The weight of least error on A.
BEST_ON_A = 0.018


def solve(name, solver, weight, factorization="", **options):
    """A solution that both the solver and the framework call converged."""
    done = run(simulated(name)[0], solver, weight, factorization, **options)
    assert done.converged
    return done.solution


@pytest.mark.parametrize(
    ("weight", "factorizations"),
    [(1e-2, "svd rrqr ldl eig"), (1.0, "ldl"), (1e2, "eig"), (1e4, "rrqr")],
)
def test_tikhonov_solvers_agree(weight, factorizations):
    reference = solve("large", "brd", weight, "svd").x
    for factorization in factorizations.split():
        for solver in ("brd", "barrier", "primal-dual"):
            assert distance(solve("large", solver, weight, factorization).x, reference) < 0.01


@pytest.mark.parametrize("name", ["A", "B", "large"])
@pytest.mark.parametrize(("weight", "prior"), [(0.1, None), (1e-3, 1.0), (1e-5, None)])
def test_entropy_solvers_agree(name, weight, prior):
    newton, dual = (solve(name, s, weight, prior=prior).x for s in ("me-tn", "me-dual"))
    assert distance(newton, dual) < 0.01


@pytest.mark.parametrize("solver", ["primal-dual", "barrier", "me-tn"])
def test_a_start_from_a_far_weight_is_survived(solver):
    cold = solve("large", solver, 1e-3)
    warm = solve("large", solver, 1e-3, start=solve("large", solver, 1e7))
    assert distance(warm.x, cold.x) < 0.01
    assert warm.iterations <= cold.iterations + 30


def test_truncated_newton_needs_at_most_100_steps_at_rank_4():
    paper = solve("A", "me-tn", BEST_ON_A, rank=4, **AS_PRINTED)
    assert solve("A", "me-tn", BEST_ON_A, rank=4).iterations < paper.iterations <= 100


def test_preconditioners_rank_as_in_the_paper():
    def steps(**options):
        return solve("A", "me-tn", BEST_ON_A, **AS_PRINTED, **options).inner_iterations

    low_rank = [steps(rank=rank, pcg_iterations=20) for rank in (4, 1, 0)]
    assert low_rank == sorted(low_rank) and 3 * low_rank[0] < low_rank[1]
    assert steps(preconditioner="diagonal", pcg_iterations=20) > 2 * low_rank[2]


def test_entropy_has_the_lower_error_on_a():
    truth = simulated("A")[1]

    def least(solver, weights):
        errors = [distance(solve("A", solver, weight).x, truth) for weight in weights]
        assert 0 < np.argmin(errors) < len(errors) - 1
        return min(errors)

    assert least("me-tn", np.geomspace(2e-3, 0.2, 5)) < least("brd", np.geomspace(0.1, 100, 13))


@pytest.mark.parametrize("sample", ["berea", "cement"])
def test_nonnegative_solvers_fit_measured_maps_alike(data, sample):
    if sample == "berea":
        measurement = unspin.read(data / "nmr" / "spinsolve-t1t2-berea")
    else:
        folder = data / "nmr" / "matrix-t1t2-cement"
        measurement = unspin.read(
            folder / "S_IRCPMG.dat",
            kernels=["ir", "t2"],
            axis_files=[folder / "t_Y.dat", folder / "t_X.dat"],
            time_unit="ms",
        )
    solvers = ("brd", "barrier", "primal-dual", "fista", "me-dual", "me-tn")
    residuals = {}
    for solver in (*solvers, "upen", "l1ll2", "adaptive-l1"):
        summary = unspin.invert(measurement, solver=solver).summary
        assert summary["converged"], solver
        residuals[solver] = summary["residual_rms"]
    assert max(residuals.values()) <= 1.15 * min(residuals.values()), residuals
