"""Pipeline files, overrides and sweeps."""

import dataclasses
import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import unspin
from unspin import InputError, Pipeline
from unspin.sdk import Solution, Solver, Tikhonov

BASE = 'input = "decay.npz"\nkernels = ["t2"]\ngrids = ["1ms:1s:30"]\n'
SPY = """
from pathlib import Path
from unspin.sdk import Solution, Solver, Tikhonov, hookimpl

class Spy(Solver):
    name = "spy"
    def objective(self, problem, weight):
        return Tikhonov(weight)
    def solve(self, task):
        Path("worked").touch()
        return Solution(0 * task.problem.adjoint(task.problem.data))

@hookimpl
def unspin_plugins():
    return [Spy]
"""


@pytest.fixture(autouse=True)
def decay(cli):
    times = 2e-3 * np.arange(1, 201)
    noise = 2e-3 * np.random.default_rng(0).standard_normal(200)
    signal = np.exp(-times / 0.01) + np.exp(-times / 0.08) + noise
    np.savez("decay.npz", signal=signal, axis0=times)
    return signal, times


def write(text, name="p.toml"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return name


def test_flags_toml_and_python_build_the_same_pipeline(cli, decay):
    flags = ["decay.npz", "--kernel", "t2", "--grid", "1ms:1s:30", "--solver", "me-dual"]
    flags += ["--weight", "0.001", "--start-from", "brd", "--set", "solver.tolerance=1e-4"]
    flags += [
        "--cutoff",
        "30ms",
        "--region",
        "T2>1ms, T2<9ms",
        "--calibration",
        "2",
        "-o",
        "a.zarr",
    ]
    printed = cli("invert", *flags, "--print-pipeline").out
    assert not Path("a.zarr").exists()
    analysis = {"cutoffs": ["30ms"], "regions": ["T2>1ms, T2<9ms"], "calibration": 2}
    built = Pipeline(
        input=Path("decay.npz").resolve(),
        kernels=["t2"],
        grids=["1ms:1s:30"],
        solver="me-dual",
        weight=1e-3,
        start_from="brd",
        output=Path("a.zarr").resolve(),
        options={"solver": {"tolerance": 1e-4}, "analysis": analysis},
    )
    assert Pipeline.load(write(printed, "elsewhere/p.toml")) == built

    cli("run", "elsewhere/p.toml")
    from_file = unspin.load("a.zarr")
    cli("invert", *flags, "--overwrite")
    assert np.array_equal(unspin.load("a.zarr").distribution, from_file.distribution)
    assert np.array_equal(built.run().distribution, from_file.distribution)
    assert built.run().pipeline == from_file.pipeline


KEYS = st.text('ab.-_ "é', min_size=1, max_size=5)
TEXT = st.text("a ,]\n\t\\\"'é\x7f")
SCALARS = st.one_of(st.booleans(), st.integers(-99, 99), st.floats(allow_nan=False), TEXT)
VALUES = st.one_of(SCALARS, st.lists(SCALARS, max_size=3), st.just([[1, 2], [], ["a, ]"]]))


@given(st.dictionaries(KEYS, VALUES), st.dictionaries(KEYS, st.tuples(VALUES, VALUES), max_size=2))
def test_toml_gives_back_any_pipeline(options, sweep):
    pipeline = Pipeline(steps=[], grids=["auto", [0.1, 0.2]], options=options, sweep=sweep)
    assert Pipeline.from_dict(tomllib.loads(pipeline.to_toml())) == pipeline


def test_paths_are_relative_to_the_file_and_overrides_to_the_working_folder(cli):
    write(BASE.replace("decay", "../decay") + 'output = "a.zarr"', "study/p.toml")
    cli("run", "study/p.toml")
    cli("run", "study/p.toml", "--set", "output=b.zarr", "--set", "input=decay.npz")
    assert Path("study/a.zarr").exists() and Path("b.zarr").exists()


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig"])
def test_files_that_windows_writes_are_read(encoding):
    Path("p.toml").write_text(BASE, encoding=encoding, newline="\r\n")
    assert Pipeline.load("p.toml").kernels == ("t2",)


def test_overrides_reach_keys_and_options(cli):
    write(BASE + "weight = 1\n[options.solver]\ntolerance = 0.1\nmax_iterations = 1\n")
    changes = ["weight=0.01", "tolerance=1e-5", "max-iterations=", "raw=true", "factorization=svd"]
    cli("run", "p.toml", "-o", "a.zarr", *(f"--set={change}" for change in changes))
    used = unspin.load("a.zarr").pipeline
    assert (used.weight, used.raw, used.factorization) == (0.01, True, "svd")
    assert used.options["solver.tolerance"] == 1e-5
    assert used.options["solver.max_iterations"] > 1


def test_a_step_with_a_plus_follows_the_default_ones(decay):
    usual = unspin.invert(decay[0], axes=[decay[1]], kernels=["t2"], weight=1).pipeline
    more = unspin.invert(decay[0], axes=[decay[1]], kernels=["t2"], weight=1, steps=["+baseline"])
    assert more.pipeline.steps == (*usual.steps, "baseline")
    assert usual.changed({"steps": "+baseline"}).steps == more.pipeline.steps


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('solvr = "brd"', ["'solvr'", "Did you mean 'solver'"]),
        ('factorization = "svg"', ["factorization 'svg'", "Did you mean 'svd'"]),
        ('weight = "gvc"', ["'gvc'", "Did you mean 'gcv'"]),
        ('steps = ["phaze"]', ["step 'phaze'", "Did you mean 'phase'"]),
        ('start_from = "bdr"', ["start_from", "Did you mean 'brd'"]),
        ('start_from = "brd"\n[options.start_from]\nrnak = 1', ["start_from", "'rank'"]),
        ("[options.start_from]\nweight = 1", ["start_from.weight", "--start-from"]),
        ("[options.weight]\nslak = 1", ["'weight.slak'", "Did you mean 'weight.slack'"]),
        ("[options.log-bin]\nbins = 9", ["'log-bin.bins'", "--steps +log-bin"]),
        ("[options]\nweight = 1", ["'weight'", "key of the pipeline"]),
        ("[analysis]\ncutofs = [1]", ["'analysis.cutofs'", "Did you mean 'analysis.cutoffs'"]),
        ('[analysis]\nregions = ["T3>1"]', ["T3", "T2"]),
        ("[analysis]\nconfidence = 2", ["'confidence'", "at most"]),
        ("[analysys]\nseed = 1", ["Did you mean 'analysis'"]),
        ("[sweep]\nwieght = [1, 2]", ["'wieght'", "Did you mean 'weight'"]),
        ('[sweep]\nweight = [1, "gvc"]', ["sweep weight=gvc", "Did you mean 'gcv'"]),
        ("[sweep]\nweight = [1, -1]", ["sweep weight=-1", "above 0"]),
        ("[sweep]\nweight = 1", ["'sweep.weight'", "list"]),
        (f"[sweep]\nweight = {[1] * 40}\nslack = {[1] * 40}", ["1,600 runs"]),
        ("weight = [1, 2]", ["'weight'", "[sweep]"]),
        ('[factorization]\nname = "svd"', ["[options.factorization]"]),
        ('raw = "yes"', ["'raw'", "true or false"]),
        ("weight = ", ["line 5"]),
        ('plugins = ["spy.py"]', ["never loads code", "--plugin"]),
    ],
)
def test_a_mistake_is_named_before_any_work(cli, text, words):
    write(SPY, "spy.py")
    ran = cli("run", write(f'{BASE}solver = "spy"\n{text}\n'), "--plugin", "spy.py", code=2)
    assert all(word in ran.err for word in ["p.toml", *words]), ran.err
    assert not Path("worked").exists()


def test_neither_a_file_nor_a_store_loads_code(cli):
    write(SPY + '\nPath("loaded").write_text("yes")\n', "spy.py")
    write(BASE + 'solver = "spy"\nweight = 1\n')
    cli("run", "p.toml", "--plugin", "spy.py", "-o", "a.zarr", code=3)
    assert Path("worked").exists()
    Path("loaded").unlink()
    write(SPY + '\nPath("loaded").write_text("again")\n', "spy.py")
    for arguments in (["p.toml"], ["a.zarr"], ["p.toml", "--set", "solver=spy.py"]):
        assert "Unknown solver" in cli("run", *arguments, code=2).err
    assert not Path("loaded").exists()


def test_a_sweep_runs_every_combination(cli):
    sweep = '[sweep]\nweight = [0.01, "gcv"]\nfactorization = ["svd", "ldl"]\n'
    runs = cli("run", write(f'{BASE}output = "out/a.zarr"\n{sweep}'), "--json").json["runs"]
    pipeline = Pipeline.load("p.toml")
    assert [run["sweep"] for run in runs] == [values for values, _ in pipeline.variants()]
    assert len({json.dumps(run["sweep"]) for run in runs}) == 4
    assert Path(runs[1]["output"]) == Path("out/a_weight=0.01_factorization=ldl.zarr")
    for run in runs:
        alone = dataclasses.replace(pipeline, sweep={}, **run["sweep"]).run()
        assert np.array_equal(unspin.load(run["output"]).distribution, alone.distribution)
    with pytest.raises(InputError, match="variants"):
        pipeline.run()


def test_a_sweep_checks_all_its_outputs_first(cli):
    write(BASE + 'output = "a.zarr"\n[sweep]\nweight = [1, 2]\n')
    cli("run", "p.toml", "--set", "weight=2", "-o", "a_weight=2.zarr")
    assert "a_weight=2.zarr exists" in cli("run", "p.toml", code=2).err
    assert not Path("a_weight=1.zarr").exists()


def test_a_sweep_exits_with_3_if_one_run_does_not_converge(cli):
    ran = cli(
        "run",
        write(BASE + 'weight = 1e-4\nsolver = "brd"'),
        "--set",
        "sweep.max_iterations=1,500",
        code=3,
    )
    assert [line.split()[:2] for line in ran.out.splitlines()[1:]] == [["1", "NO"], ["500", "yes"]]
    assert "max_iterations=1: The solver 'brd' did not converge" in ran.err


def test_a_sweep_of_inputs_reads_each_and_numbers_awkward_names(cli, decay):
    Path("more").mkdir()
    np.savez("more/twice.npz", signal=2 * decay[0], axis0=decay[1])
    write(BASE + 'output = "a.zarr"\n[sweep]\ninput = ["decay.npz", "more/twice.npz"]\n')
    first, second = cli("run", "p.toml", "--json").json["runs"]
    assert second["total"] == pytest.approx(2 * first["total"])
    assert (first["output"], second["output"]) == ("a_1.zarr", "a_2.zarr")


class Stay(Solver):
    """Returns its start."""

    name = "stay"

    def objective(self, problem, weight):
        return Tikhonov(weight)

    def solve(self, task):
        assert task.start.state is None
        return Solution(task.start.x)


@pytest.mark.parametrize(("options", "weight"), [({}, 0.1), ({"start_from.weight": 5}, 5)])
def test_one_solver_starts_from_the_result_of_another(decay, options, weight):
    common = {"axes": [decay[1]], "kernels": ["t2"], "plugins": [Stay]}
    first = unspin.invert(decay[0], solver="brd", weight=weight, **common)
    second = unspin.invert(
        decay[0], solver="stay", weight=0.1, start_from="brd", options=options, **common
    )
    assert np.array_equal(second.distribution, first.distribution)
    assert second.summary["converged"] == (weight == 0.1)
    assert "solver brd" in second.versions["plugins"]
