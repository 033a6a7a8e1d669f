"""What `compare` offers for studies of preconditioning."""

import tracemalloc
from pathlib import Path
from typing import ClassVar

import numpy as np
import pylops
import pytest
import scipy.linalg

import unspin
from unspin._compare import conditioning as module
from unspin.numerics import precondition
from unspin.sdk import NewtonSystem, Preconditioner

DELAYS, ECHOES = np.geomspace(1e-3, 3, 12), 5e-3 * np.arange(1, 61)
T1, T2 = np.geomspace(0.01, 3, 12), np.geomspace(5e-3, 1, 14)
KERNEL = np.kron(1 - 2 * np.exp(-DELAYS[:, None] / T1), np.exp(-ECHOES[:, None] / T2))
SIGNAL = KERNEL[:, 75] + KERNEL[:, 120] + 1e-2 * np.random.default_rng(0).standard_normal(720)
MAP = unspin.Measurement(
    SIGNAL.reshape(12, 60), [unspin.Axis(DELAYS, "ir"), unspin.Axis(ECHOES, "t2")]
)
PROBLEM = {"grids": [T1, T2], "raw": True, "options": {"gamma": 2}}


class Watcher(Preconditioner):
    """The built-in one, which keeps its last system."""

    name = "watcher"
    interface = 1
    seen: ClassVar[list] = []

    def build(self, system):
        self.seen[:] = [system]
        return precondition(system, "low-rank")


def runs_of(**keywords):
    return unspin.compare(MAP, **PROBLEM | keywords).summary["runs"]


@pytest.mark.parametrize("solver", ["me-tn", "primal-dual", "barrier"])
def test_condition_numbers_are_those_of_a_dense_eigendecomposition(solver):
    vary = {"preconditioner": [Watcher], "rank": [2]}
    (run,) = runs_of(solver=solver, weight=0.5, vary=vary, conditioning=True)
    (system,) = Watcher.seen
    assert system.free.all() and system.penalty is None
    matrix = KERNEL.T @ KERNEL + np.diag(system.diagonal)
    # Scaled to a unit diagonal, the matrix can be inverted without losing its small eigenvalues.
    scales = np.outer(*[np.diag(matrix) ** -0.5] * 2)
    inverse = np.linalg.inv(matrix * scales) * scales
    wanted = np.linalg.eigvalsh(matrix)[-1] * np.linalg.eigvalsh(inverse)[-1]
    assert run["condition_before"] == pytest.approx(wanted, rel=0.01)
    parts = [scipy.linalg.svd(k, full_matrices=False) for k in system.problem.factors]
    if solver == "me-tn":
        factor = np.kron(*(s[:2, None] * vt[:2] for _, s, vt in parts))
        near = factor.T @ factor + np.diag(system.diagonal)
    else:
        apply = precondition(system, "low-rank")
        near = np.linalg.inv(np.array([apply(e) for e in np.eye(168)]) / scales) / scales
    values = scipy.linalg.eigvalsh(matrix * scales, near * scales)
    assert run["condition"] == pytest.approx(values[-1] / values[0], rel=0.01)
    assert run["condition"] > 1.5 and not run["condition_estimated"]
    assert run["inner"]["residuals"][0] == 1 and run["inner"]["residuals"][-1] < 1e-8


@pytest.mark.parametrize("name", ["low-rank", "diagonal", "none"])
def test_estimates_come_near_the_dense_figures(name, monkeypatch):
    problem = unspin.problem(MAP, **PROBLEM).whitened
    system = NewtonSystem(problem, 10 ** np.random.default_rng(0).uniform(-1, 6, 168), rank=2)
    exact = module.conditioning(system, precondition(system, name))
    monkeypatch.setattr(module, "MOST_DENSE", 10)
    found = module.conditioning(system, precondition(system, name))
    assert found.estimated and not exact.estimated
    for key in ("before", "after"):
        ours, true = (getattr(each, key) for each in (found, exact))
        assert ours.max() / ours.min() == pytest.approx(true.max() / true.min(), rel=0.02)


def test_a_large_problem_is_estimated_without_its_matrix():
    problem = unspin.problem(unspin.simulate("large"), options={"gamma": 2}, raw=True).whitened
    system = NewtonSystem(problem, np.full(problem.size, 100.0), rank=3)
    apply = precondition(system, "low-rank")
    tracemalloc.start()
    found = module.conditioning(system, apply)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * problem.size**2 / 8
    # With a uniform diagonal, the eigenvalues follow from the kernels' singular values.
    first, second = (scipy.linalg.svdvals(k) ** 2 for k in problem.factors)
    assert found.before.max() / found.before.min() == pytest.approx(
        1 + first[0] * second[0] / 100, rel=0.01
    )
    left_out = max(first[3] * second[0], first[0] * second[3])
    assert found.after.max() / found.after.min() == pytest.approx(1 + left_out / 100, rel=0.01)


def test_all_rows_solve_one_problem_and_the_factorization_stands_alone():
    runs = runs_of(
        solver="primal-dual", factorization=["svd", "ldl"], vary={"rank": [1, 4]}, weight="gcv"
    )
    assert len(runs) == 4 and len({run["weight"] for run in runs}) == 1
    assert max(run["difference"] for run in runs) < 0.01
    assert runs[0]["inner_iterations"] > runs[1]["inner_iterations"]
    factors = unspin.problem(MAP, **PROBLEM).whitened.factors
    for run in runs[:2]:
        sizes = [scipy.linalg.svdvals(kernel) for kernel in factors]
        assert run["factor_error"] == pytest.approx(max(s[run["rank"]] / s[0] for s in sizes))
    assert all(0 < run["factor_seconds"] < run["setup_seconds"] for run in runs)


def test_a_row_says_when_it_ignores_the_factorization_or_has_no_newton_matrix():
    runs = runs_of(solver=["brd", "gcgls"], factorization="svd", weight=1, conditioning=True)
    assert "no conditioning" in runs[0]["message"] and "ignores" not in runs[0]["message"]
    assert "ignores the factorization" in runs[1]["message"] and runs[1]["condition"] > 1


def test_any_option_and_the_weight_can_be_varied(cli):
    unspin.convert(MAP, "map.npz")
    flags = ["--solver=me-tn,brd", "--vary=weight=0.1,1", "--vary=line_search=mm,backtracking"]
    ran = cli("compare", "map.npz", "--grid=10ms:3s:12", "--grid=5ms:1s:14", *flags, "--json")
    rows = {(run["solver"], run["weight"], run["line_search"]) for run in ran.json["runs"]}
    assert rows == {
        *(("me-tn", w, name) for w in (0.1, 1) for name in ("mm", "backtracking")),
        *(("brd", w, None) for w in (0.1, 1)),
    }
    assert "Did you mean 'rank'" in cli("compare", "t2", "--vary=rnak=1,2", code=2).err
    assert "--vary rank=2,4,8" in cli("compare", "t2", "--vary=rank", code=2).err


@pytest.mark.parametrize("solver", ["me-tn", "primal-dual", "barrier", "gcgls"])
def test_every_preconditioner_leads_to_the_same_map(solver):
    names = ["low-rank", "diagonal", "penalty", "shifted"]
    runs = runs_of(solver=solver, weight=20, vary={"preconditioner": names})
    assert [run["preconditioner"] for run in runs] == names
    assert all(run["converged"] and run["difference"] < 0.01 for run in runs)
    assert len({(run["iterations"], run["inner_iterations"]) for run in runs}) > 2


@pytest.mark.parametrize("solver", ["upen", "signed", "tikhonov"])
def test_the_other_solvers_with_inner_iterations_take_a_preconditioner(solver):
    Watcher.seen.clear()
    options = {"gamma": 2} | ({"penalty": "first-difference"} if solver == "tikhonov" else {})
    keywords = {"grids": [T1, T2], "raw": True, "solver": solver}
    usual = unspin.invert(MAP, **keywords, options=options)
    found = unspin.invert(MAP, **keywords, options=options | {"preconditioner": Watcher})
    assert Watcher.seen
    np.testing.assert_allclose(found.distribution, usual.distribution, atol=1e-6)


def test_factorizations_are_swapped_on_a_complex_operator_with_spectra():
    random = np.random.default_rng(0)
    matrix = random.standard_normal((60, 36, 2)) @ [1, 1j] * np.geomspace(1, 1e-3, 36)
    grid = unspin.sdk.Grid("x", np.arange(6.0), "pixel")

    class Encoded(unspin.sdk.Model):
        name, default_solvers, default_steps = "encoded", ("gcgls",), ()

        def build(self, measurement, setup):
            operator = pylops.MatrixMult(matrix, dtype=complex)
            return unspin.sdk.Problem(operator + 0 * operator, measurement.signal, (grid, grid))

    runs = unspin.compare(
        unspin.Measurement(matrix @ np.ones(36), (unspin.Axis(np.arange(60.0)),), model="encoded"),
        solver="gcgls,gcgme",
        factorization="svd,ldl,rsvd",
        weight=1e-4,
        options={"solver.preconditioner": "low-rank", "rank": 20, "penalty": "l2"},
        plugins=[Encoded, Path(__file__).parents[3] / "examples" / "rsvd" / "unspin_rsvd.py"],
    ).summary["runs"]

    values = np.linalg.svd(matrix, compute_uv=False) ** 2 + 1e-4
    assert len(runs) == 6
    for run in runs:
        least = values[-1] if run["solver"] == "gcgls" else 1e-4
        assert run["converged"] and run["factor_seconds"] > 0
        assert run["condition_before"] == pytest.approx(values[0] / least, rel=1e-3)
        assert run["condition"] < run["condition_before"] / 30
