"""`unspin compare`."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import nnls

import unspin

TIMES, GRID = 2e-3 * np.arange(1, 151), np.geomspace(1e-3, 1, 25)
KERNEL = np.exp(-TIMES[:, None] / GRID)
SIGNAL = KERNEL[:, 8] + KERNEL[:, 16] + 2e-3 * np.random.default_rng(0).standard_normal(150)
INPUT = ["decay.npz", "--kernel", "t2", "--grid", "1ms:1s:25", "--raw"]
OUTSIDERS = """
import time
import numpy as np
from unspin.sdk import Solution, Solver, Tikhonov, hookimpl

class Boaster(Solver):
    name = "boaster"
    def objective(self, problem, weight):
        return Tikhonov(weight)
    def solve(self, task):
        assert task.start is None
        assert task.problem.remember("mine", object) is not getattr(Boaster, "seen", None)
        Boaster.seen = task.problem.remember("mine", object)
        x = np.zeros(task.problem.size)
        task.callback(x, objective=-1.0)
        x += 0.01
        return Solution(x, converged=True)

class Crasher(Boaster):
    name = "crasher"
    def solve(self, task):
        raise RuntimeError("out of luck")

class Refuser(Boaster):
    name = "refuser"
    def declines(self, problem):
        return "it is too easy"

class Dawdler(Boaster):
    name = "dawdler"
    def solve(self, task):
        while True:
            task.callback(np.ones(task.problem.size))

@hookimpl
def unspin_plugins():
    return [Boaster, Crasher, Refuser, Dawdler]
"""


@pytest.fixture(autouse=True)
def files(cli):
    np.savez("decay.npz", signal=SIGNAL, axis0=TIMES)
    Path("outsiders.py").write_text(OUTSIDERS)


def column(runs, *keys):
    return [tuple(run[key] for key in keys) if keys[1:] else run[keys[0]] for run in runs]


def test_every_combination_reaches_the_objective_of_an_independent_solver(cli):
    flags = ["--solver", "brd,primal-dual", "--factorization", "svd,ldl", "--rank", "20,25"]
    runs = cli("compare", *INPUT, *flags, "--weight", "0.01", "--json").json["runs"]
    assert column(runs, "solver", "factorization", "rank") == [
        (s, f, r) for s in ("brd", "primal-dual") for f in ("svd", "ldl") for r in (20, 25)
    ]
    norm = nnls(np.vstack([KERNEL, 0.1 * np.eye(25)]), np.r_[SIGNAL, np.zeros(25)])[1]
    for run in runs:
        assert run["objective"] == pytest.approx(norm**2 / 2, rel=1e-4)
        assert run["trace"]["objective"][-1] == pytest.approx(run["objective"], rel=1e-12)
        assert run["trace"]["seconds"] == sorted(run["trace"]["seconds"])
        assert run["setup_seconds"] > 0 and run["solve_seconds"] > 0
        assert run["difference"] < 0.01 and run["error"] is None


def test_solvers_with_one_objective_share_the_weight_that_invert_chooses(cli):
    solvers = "primal-dual,me-dual,tikhonov,fista,me-tn,brd"
    runs = cli("compare", *INPUT, "--solver", solvers, "--json").json["runs"]
    groups = dict(column(runs, "solver", "group"))
    assert groups == {
        "primal-dual": 1,
        "fista": 1,
        "brd": 1,
        "me-dual": 2,
        "me-tn": 2,
        "tikhonov": 3,
    }
    assert len(set(column(runs, "group", "weight"))) == 3
    assert runs[0]["weight"] == cli("invert", *INPUT, "--solver", "brd", "--json").json["weight"]


def test_an_option_goes_to_the_solvers_that_have_it(cli):
    flags = ["--solver", "brd,barrier,primal-dual", "--set", "barrier.penalty=first-difference"]
    runs = cli("compare", *INPUT, *flags, "--weight", "1", "--json").json["runs"]
    assert column(runs, "solver", "group") == [("brd", 1), ("primal-dual", 1), ("barrier", 2)]


def test_a_simulated_problem_has_its_error_by_name_and_by_file(cli):
    flags = ["--solver", "brd", "--weight", "1", "--json"]
    cli("simulate", "t2")
    measurement = unspin.simulate("t2")
    truth = measurement.arrays["truth"]
    x = unspin.invert(measurement, solver="brd", weight=1).distribution
    for source in ("t2", "t2.npz"):
        (run,) = cli("compare", source, *flags).json["runs"]
        assert run["error"] == pytest.approx(np.linalg.norm(x - truth) / np.linalg.norm(truth))
        assert run["trace"]["error"][-1] == pytest.approx(run["error"])


def test_a_stored_result_gives_its_problem(cli):
    stored = cli(
        "invert", *INPUT, "--solver", "brd", "--weight", "2", "-o", "a.zarr", "--json"
    ).json
    ran = cli("compare", "a.zarr", "--solver", "primal-dual", "--weight", "2", "--json")
    assert ran.json["runs"][0]["objective"] == pytest.approx(stored["objective"], rel=1e-5)


def test_an_mri_problem_is_compared_by_all_that_accept_it_and_its_penalty(cli):
    flags = ["--set", "penalty=gradient", "--weight", "1e-2", "--json"]
    ran = cli("compare", "halbach", *flags)
    runs = ran.json["runs"]
    assert column(runs, "solver", "group") == [("gcgls", 1), ("gcgme", 1), ("proximal", 1)]
    assert runs[0]["error"] == pytest.approx(runs[1]["error"], rel=0.01)
    assert all(run["trace"]["error"][-1] == pytest.approx(run["error"]) for run in runs)
    assert "is left out" not in ran.err
    assert "Did you mean 'lasso'" in cli("compare", "halbach", "--set", "penalty=laso", code=2).err


def test_no_solver_is_taken_at_its_word_and_none_stops_another(cli):
    flags = ["--solver", "boaster,crasher,refuser,brd", "--plugin", "outsiders.py"]
    ran = cli("compare", *INPUT, *flags, "--weight", "1", "--json", code=3)
    runs = {run["solver"]: run for run in ran.json["runs"]}
    assert {name: run["status"] for name, run in runs.items()} == {
        "boaster": "not converged",
        "crasher": "failed",
        "refuser": "declined",
        "brd": "converged",
    }
    assert runs["boaster"]["trace"]["objective"][0] == pytest.approx(SIGNAL @ SIGNAL / 2)
    assert "out of luck" in ran.err and "too easy" in ran.err


def test_a_run_that_never_ends_is_stopped_and_scored(cli):
    flags = ["--solver", "dawdler", "--plugin", "outsiders.py", "--time-limit", "0.05"]
    ran = cli("compare", *INPUT, *flags, "--weight", "2", "--plot", "a.svg", "--json", code=3)
    (run,) = ran.json["runs"]
    assert run["objective"] == pytest.approx(np.sum((KERNEL.sum(axis=1) - SIGNAL) ** 2) / 2 + 25)
    assert len(run["trace"]["seconds"]) <= 121
    assert "dawdler (time limit)" in Path("a.svg").read_text(encoding="utf-8")


def test_table_csv_and_plot(cli):
    flags = ["--solver", "brd,me-dual,tsvd", "--csv", "a.csv", "--plot", "a.png"]
    heading, *lines = cli("compare", *INPUT, *flags).out.splitlines()
    assert {"set-up", "solve", "outer", "inner", "objective", "gap"} <= set(heading.split())
    with Path("a.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert column(rows, "solver") == ["brd", "me-dual", "tsvd"]
    assert all(f"{float(r['objective']):.8g}" in line for r, line in zip(rows, lines, strict=False))
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "a.csv exists" in cli("compare", *INPUT, *flags, code=2).err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--solver brd,fisat", "Did you mean 'fista'"),
        ("--factorization svd,lld", "Did you mean 'ldl'"),
        ("--solver brd --rank two", "--rank 2,4,8"),
        ("--solver brd --rank 0", "at least 1"),
        ("--solver boaster --rank 2", "Drop --rank"),
        ("--solver boaster --factorization svd", "Drop --factorization"),
        ("--solver brd,me-dual --set prio=1", "Did you mean 'prior'"),
        ("--solver refuser", "too easy"),
        ("--plot a.jpg", ".png"),
        ("-o a.zarr", ".csv"),
        ("--time-limit 0", "above 0"),
    ],
)
def test_mistakes_are_refused(cli, flags, words):
    assert words in cli("compare", *INPUT, "--plugin", "outsiders.py", *flags.split(), code=2).err


def test_a_missing_input_lists_the_test_problems(cli):
    assert "2pks" in cli("compare", "2peaks", code=2).err


BY_KKT = """
import numpy as np
import scipy.optimize
from unspin.sdk import Certificate, Objective, Solution, Solver, hookimpl

class Ridge(Objective):
    def __init__(self, weight):
        self.weight = weight
    def penalty(self, x):
        return self.weight * self.size(x)
    def size(self, x):
        return 0.5 * float(np.vdot(x, x))
    def certify(self, problem, x, residual):
        gradient = self.weight * x - problem.adjoint(residual)
        kkt = float(np.linalg.norm(np.minimum(x, gradient)) / np.linalg.norm(x))
        return Certificate(optimal=kkt < 1e-6, kkt=kkt)

class Declared(Ridge):
    constraint = "nonnegative"

class Silent(Solver):
    name = "silent"
    def objective(self, problem, weight):
        return Ridge(weight)
    def solve(self, task):
        size = task.problem.size
        matrix = np.vstack([task.problem.factors[0], task.weight**0.5 * np.eye(size)])
        return Solution(scipy.optimize.nnls(matrix, np.r_[task.problem.data, np.zeros(size)])[0])

class Frank(Silent):
    name = "frank"
    def objective(self, problem, weight):
        return Declared(weight)

@hookimpl
def unspin_plugins():
    return [Silent, Frank]
"""


def test_objectives_are_grouped_by_the_constraint_that_they_declare(cli):
    Path("kkt.py").write_text(BY_KKT)
    flags = ["--solver", "tikhonov,brd,frank,silent", "--plugin", "kkt.py", "--weight", "0.01"]
    runs = cli("compare", *INPUT, *flags, "--json").json["runs"]
    groups = dict(column(runs, "solver", "group"))
    assert groups == {"tikhonov": 1, "brd": 2, "frank": 2, "silent": 3}
    assert all((run["difference"] or 0) < 0.01 for run in runs)


def test_the_course_counts_inner_iterations_where_a_solver_has_any(cli):
    flags = ["--solver", "brd,barrier", "--preconditioner", "low-rank,diagonal", "--weight", "1"]
    brd, *barriers = cli("compare", *INPUT, *flags, "--json").json["runs"]
    assert "inner_iterations" not in brd["trace"] and len(barriers) == 2
    for run in barriers:
        counts = run["trace"]["inner_iterations"]
        assert counts == sorted(counts) and 0 < counts[0] < counts[-1] == run["inner_iterations"]
        assert len(counts) == len(run["trace"]["objective"]) and run["condition"] >= 1


def test_no_terms_are_fitted_and_that_is_said_if_they_were_asked_for():
    scan = unspin.read("decay.npz", kernels=["t2"])
    asked = unspin.compare(scan, solver="brd", terms="auto").summary
    assert (
        asked["runs"][0]["weight"]
        == unspin.invert(scan, solver="brd", terms="none").summary["weight"]
    )
    assert "Fitted no terms" in asked["notes"][0]
