"""Commands that share a pipeline file, hand results on, and pass tables through pipes."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import unspin
from unspin.cli._app import app

TIMES = 2e-3 * np.arange(1, 101)
NOISE = 2e-3 * np.random.default_rng(0).standard_normal((3, 100))
SIGNALS = np.exp(-TIMES / [[0.01], [0.02], [0.04]]) + NOISE
STUDY = """
input = "decay.npz"
kernels = ["t2"]
grids = ["1ms:1s:30"]
solver = "brd"
weight = 0.01
output = "study.zarr"
[analysis]
cutoffs = ["15ms"]
"""
FLAGS = ["--kernel=t2", "--grid=1ms:1s:30", "--solver=brd", "--weight=0.01"]


@pytest.fixture(autouse=True)
def files(cli):
    Path("lab").mkdir()
    np.savez("lab/decay.npz", signal=SIGNALS[1], axis0=TIMES)
    np.savez("series.npz", signal=SIGNALS, axis0=TIMES)
    Path("lab/study.toml").write_text(STUDY)


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def piped(text, *args):
    ran = CliRunner().invoke(app, args, input=text, catch_exceptions=False)
    assert ran.exit_code == 0, ran.output
    return ran.stdout


def test_one_file_serves_every_command(cli):
    ran = cli("run", "lab/study.toml", "--json").json
    (compared,) = cli("compare", "lab/study.toml", "--json").json["runs"]
    assert (compared["solver"], compared["weight"]) == ("brd", 0.01)
    assert compared["objective"] == pytest.approx(ran["objective"], rel=1e-6)
    fitted = cli("fit", "lab/study.toml", "-n", 1, "--json").json
    assert fitted["components"][0]["value"][0] == pytest.approx(0.02, rel=0.01)
    cli("batch", "lab/study.toml", "series.npz", "-o", "a.zarr", "--workers=1")
    cli("batch", "series.npz", *FLAGS, "--cutoff=15ms", "-o", "b.zarr", "--workers=1")
    first, second = (unspin.load(name)["region1_fraction"] for name in ("a.zarr", "b.zarr"))
    np.testing.assert_array_equal(first, second)


def test_flags_outrank_the_file_which_is_never_replaced(cli):
    found = cli("invert", "lab/study.toml", "--weight=2", "--set=tolerance=1e-4", "--json").json
    assert (found["solver"], found["weight"], len(found["regions"])) == ("brd", 2, 2)
    assert unspin.load("lab/study.zarr").pipeline.options["solver.tolerance"] == 1e-4
    ran = cli("invert", "lab/study.toml", "-o", "lab/study.toml", "--overwrite", code=2)
    assert "also an input" in ran.err
    assert "-o series.zarr" in cli("batch", "series.npz", *FLAGS, code=2).err


def test_an_image_from_a_pipeline_file(cli):
    cli("simulate", "cartesian", "-o", "scan.npz")
    Path("scan.toml").write_text('input = "scan.npz"\nweight = 1\n[options]\npenalty = "l2"\n')
    assert cli("mri", "scan.toml", "--json").json["details"]["penalty"] == "l2"
    found = cli("mri", "scan.toml", "--penalty=gradient", "--json").json
    assert (found["details"]["penalty"], found["weight"]) == ("gradient", 1)


def test_a_stored_result_is_the_start_of_the_next_stage(cli):
    cli("run", "lab/study.toml")
    flags = ["lab/decay.npz", *FLAGS, "--solver=primal-dual", "--json"]
    cold = cli("invert", *flags).json
    warm = cli("invert", *flags, "--start-from=lab/study.zarr").json
    assert warm["iterations"] < cold["iterations"] / 2
    assert warm["objective"] == pytest.approx(cold["objective"], rel=1e-4)
    second = STUDY.replace("output", 'start_from = "study.zarr"\n#').replace(":30", ":45")
    Path("lab/second.toml").write_text(second)
    assert cli("run", "lab/second.toml", "--json").json["converged"]
    refused = cli("invert", "lab/decay.npz", "--kernel=sr", "--start-from=lab/study.zarr", code=2)
    assert "The start is on T2 (30)" in refused.err
    over = ["--start-from=lab/study.zarr", "-o", "lab/study.zarr", "--overwrite"]
    assert "also an input" in cli("invert", *flags, *over, code=2).err


def test_a_result_that_began_from_a_store_repeats_without_that_store(cli):
    cli("run", "lab/study.toml")
    flags = [*FLAGS, "--solver=primal-dual", "--start-from=lab/study.zarr"]
    cli("invert", "lab/decay.npz", *flags, "-o", "next.zarr")
    Path("lab").rename("gone")
    assert "agrees with the stored one" in cli("run", "next.zarr").out


def test_convert_saves_what_the_steps_leave(cli):
    np.savez("turned.npz", signal=np.exp(0.7j) * (SIGNALS[1] + 1j * NOISE[0]), axis0=TIMES)
    cli("convert", "turned.npz", "--kernel=t2", "--steps=phase", "-o", "real.npz")
    np.testing.assert_allclose(unspin.read("real.npz").signal.real, SIGNALS[1], atol=1e-4)


def test_tables_pass_through_pipes(cli):
    table = cli("convert", "lab/decay.npz", "--kernel=t2", "-o", "-").out
    distribution = piped(table, "invert", "-", *FLAGS[1:], "-o", "-")
    wanted = cli("run", "lab/study.toml", "--json").json
    amplitudes = [float(list(row.values())[1]) for row in rows(distribution)]
    assert sum(amplitudes) == pytest.approx(wanted["total"])
    exported = cli("export", "lab/study.zarr", "-o", "-").out
    assert rows(exported)[0].keys() == rows(distribution)[0].keys() and len(rows(exported)) == 30
    assert len(rows(piped(table, "fit", "-", "-n", "1", "-o", "-"))) == 1
    assert len(rows(piped(table, "compare", "-", "--solver=brd,me-dual", "-o", "-"))) == 2
    flags = ["series.npz", *FLAGS, "--workers=1"]
    assert len(rows(cli("batch", *flags, "-o", "a.zarr", "--export", "-").out)) == 3
    assert "Standard input is empty" in cli("invert", "-", code=2).err
    assert "only a table" in cli("batch", *flags, "-o", "-", code=2).err
    assert "only a table" in cli("invert", "lab/decay.npz", *FLAGS, "--report", "-", code=2).err
    assert not Path("-").exists()


@pytest.mark.parametrize("name", ["t2", "t1t2"])
def test_a_simulation_comes_through_a_pipe_unchanged(name, cli):
    piped(cli("simulate", name, "-o", "-").out, "convert", "-", "-o", "back.npz")
    back, sent = unspin.read("back.npz"), unspin.simulate(name)
    np.testing.assert_allclose(back.signal, sent.signal)
    for ours, theirs in zip(back.axes, sent.axes, strict=True):
        assert ours.kernel == theirs.kernel
        np.testing.assert_allclose(ours.values, theirs.values)


def test_a_sweep_writes_its_table(cli):
    flags = ["lab/study.toml", "--set=sweep.weight=0.01,1", "-o", "sweep.csv"]
    runs = cli("run", *flags, "--json").json["runs"]
    found = rows(Path("sweep.csv").read_text())
    assert [float(row["weight"]) for row in found] == [0.01, 1]
    assert [float(row["total"]) for row in found] == [run["total"] for run in runs]
    assert [float(row["total_low"]) for row in found] == [r["interval"]["total"][0] for r in runs]
    assert all(Path(row["output"]).is_dir() for row in found)
    assert "sweep.csv exists" in cli("run", *flags, "--set=output=", code=2).err
