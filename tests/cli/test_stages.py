"""Chains of commands, and the pipelines of `batch`, `fit` and `mri`."""

import inspect
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import unspin
from unspin import Axis, InputError, Measurement
from unspin._pipeline.stages import KEYS
from unspin.cli._jobs import Switches
from unspin.cli.commands import batch, fit

TIMES = 0.004 * np.arange(1, 49)
T2 = np.array([0.02, 0.04, 0.08])
QUICK = ["--grid=2ms:1s:30", "--weight=0.01", "--workers=1"]
CHAIN = """
[[stage]]
run = "invert"
input = "one.npz"
weight = 0.1

[[stage]]
run = "fit"
components = 1
output = "fit.csv"

[[stage]]
run = "batch"
input = "series.npz"
mask = "mask.npy"
weight = 0.01
workers = 1
output = "series.zarr"
export = ["series.csv"]

[stage.analysis]
cutoffs = ["30ms"]
"""


def decays(t2, seed=0):
    clean = np.exp(-TIMES / np.asarray(t2)[..., None])
    noise = 0.002 * np.random.default_rng(seed).standard_normal(clean.shape)
    return Measurement(clean + noise, [Axis(TIMES, "t2")])


@pytest.fixture(autouse=True)
def inputs(cli):
    unspin.convert(decays(0.03), "one.npz")
    unspin.convert(decays(T2), "series.npz")
    np.save("mask.npy", [1, 0, 1])
    Path("chain.toml").write_text(CHAIN)


def skipped(cli, *arguments):
    return [stage["skipped"] for stage in cli("run", *arguments, "--json").json["stages"]]


def test_a_second_run_does_only_what_has_changed(cli):
    first = cli("run", "chain.toml", "--json").json["stages"]
    assert [stage["run"] for stage in first] == ["invert", "fit", "batch"]
    assert first[1]["components"] == unspin.fit(unspin.read("one.npz"), 1).summary["components"]
    assert unspin.load("series.zarr")["T2_log_mean"][::2] == pytest.approx(T2[::2], rel=0.1)
    again = cli("run", "chain.toml", "--json").json["stages"]
    assert again == [stage | {"skipped": True} for stage in first]
    assert cli("run", "chain.toml").out.count("is unchanged") == 3

    np.save("mask.npy", [1, 1, 1])
    assert "--overwrite" in cli("run", "chain.toml", code=2).err
    assert skipped(cli, "chain.toml", "--overwrite") == [True, True, False]
    assert skipped(cli, "chain.toml", "--overwrite", "--set=1.weight=1") == [False, False, True]
    Path("fit.csv").write_text("edited")
    assert skipped(cli, "chain.toml", "--overwrite", "--set=1.weight=1") == [True, False, True]
    unspin.convert(decays(0.05), "one.npz", overwrite=True)
    assert skipped(cli, "chain.toml", "--overwrite", "--set=1.weight=1") == [False, False, True]


def test_a_chain_is_unchanged_when_it_is_moved_or_printed(cli, tmp_path_factory):
    cli("run", "chain.toml")
    moved = shutil.copytree(Path.cwd(), tmp_path_factory.mktemp("moved") / "study")
    assert all(skipped(cli, moved / "chain.toml"))
    Path("printed.toml").write_text(cli("run", "chain.toml", "--print-pipeline").out)
    assert all(skipped(cli, "printed.toml"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("weight = 0.01", 'solver = "brdd"', "stage 3 (batch): Unknown solver"),
        ("cutoffs", "cutofs", "Did you mean 'analysis.cutoffs'"),
        ('cutoffs = ["30ms"]', 'rock = "cheese"', "'cheese'"),
        ("weight = 0.01", "options.solver.tolerance = -1", "solver.tolerance"),
        ("weight = 0.01", 'grids = ["1s:x"]', "1s:x"),
        ("mask.npy", "absent.npy", "absent.npy does not exist"),
        ("series.csv", "series.doc", "names no format"),
        ("series.csv", "fit.csv", "another output"),
        ("series.zarr", "one.npz", "also an input"),
        ("series.zarr", "memory://a.zarr", "is a URL"),
        ("components = 1", "components = 99", "Cannot fit 99"),
        ("components = 1", "per_item = true", "a key of batch"),
        ('run = "fit"', 'run = "fitt"', "Did you mean 'fit'"),
        ('input = "series.npz"', "", "a fit gives none"),
        ('input = "one.npz"', "", "no input"),
        ("workers = 1", 'scheduler = "somewhere"', "Unknown pipeline key"),
        ('[[stage]]\nrun = "invert"', 'raw = true\n[[stage]]\nrun = "invert"', "no stage"),
    ],
)
def test_a_mistake_in_any_stage_is_found_before_any_work(cli, old, new, words):
    assert old in CHAIN
    Path("chain.toml").write_text(CHAIN.replace(old, new))
    before = set(Path().iterdir())
    assert words in cli("run", "chain.toml", code=2).err
    assert set(Path().iterdir()) == before


def test_one_file_goes_from_k_space_to_a_map(cli):
    times, inside = 0.012 * np.arange(1, 11), np.hypot(*np.ogrid[-8:8, -8:8]) < 6
    t2 = np.where(np.arange(16)[:, None] < 8, 0.03, 0.08) + np.zeros(16)
    images = np.exp(0.8j) * inside[..., None] * np.exp(-times / t2[..., None])
    images += np.random.default_rng(0).standard_normal((*images.shape, 2)) @ [1e-3, 1e-3j]
    kspace = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(images, (0, 1)), axes=(0, 1)), (0, 1))
    np.savez("scan.npz", kspace=kspace, echo_times=times)
    np.save("mask.npy", inside)
    Path("map.toml").write_text(
        '[[stage]]\nrun = "mri"\ninput = "scan.npz"\nsolver = "fft"\n'
        '[[stage]]\nrun = "batch"\nmask = "mask.npy"\nworkers = 1\noutput = "t2.zarr"\n'
    )
    assert skipped(cli, "map.toml") == [False, False]
    assert unspin.load("t2.zarr")["T2_log_mean"][inside] == pytest.approx(t2[inside], rel=0.05)
    assert skipped(cli, "map.toml", "--set=2.cutoffs=40ms", "--overwrite") == [True, False]


def test_only_run_takes_a_chain(cli):
    assert "unspin run" in cli("invert", "chain.toml", code=2).err
    assert "names no stage" in cli("run", "chain.toml", "--set", "weight=1", code=2).err


@pytest.mark.parametrize("name", ["batch", "fit"])
def test_each_flag_is_a_key_or_a_switch(name):
    command = getattr({"batch": batch, "fit": fit}[name], name).__wrapped__
    own = set(inspect.signature(command).parameters) - set(vars(Switches()))
    assert own - {"path", "paths", "pipeline", "output", "report", "offset"} == set(KEYS[name])


@pytest.mark.parametrize(
    ("command", "files"),
    [
        (
            f"batch series.npz -o s.zarr --mask mask.npy --per-item --summaries-only --chunk 2 "
            f"--export s.csv --cutoff 30ms {' '.join(QUICK)}",
            ["s.csv"],
        ),
        ("fit one.npz -n 2 --criterion aic --offset -o f.csv", ["f.csv"]),
        ("mri k.npz --solver fft --png k.png --nifti k.nii", ["k.png", "k.nii"]),
    ],
    ids=["batch", "fit", "mri"],
)
def test_a_printed_pipeline_does_what_its_command_does(cli, command, files):
    cli("simulate", "cartesian", "-o", "k.npz")
    words = [Path(word).absolute() if word.endswith(".npz") else word for word in command.split()]
    printed = cli(*words, "--print-pipeline", "--overwrite").out
    assert printed.endswith("--overwrite\n") and not any(Path(name).exists() for name in files)
    Path("printed.toml").write_text(printed)
    cli(*words)
    expected = [Path(name).read_bytes() for name in files]
    for first in ("run", tomllib.loads(printed)["run"]):
        for name in files:
            Path(name).unlink()
        cli(first, "printed.toml", "--overwrite")
        assert [Path(name).read_bytes() for name in files] == expected


def test_a_file_that_an_option_names_is_no_output(cli):
    refused = cli("mri", "k.npz", "--field=mask.npy", "--report=mask.npy", "--overwrite", code=2)
    assert "also an input" in refused.err


def test_batch_and_fit_take_sweeps(cli):
    Path("b.toml").write_text('input = "series.npz"\nsweep.weight = [0.01, 1]')
    runs = cli("batch", "b.toml", "-o", "s.zarr", "--export=s.csv", "--workers=1", "--json").json
    assert [run["weight"] for run in runs["runs"]] == [0.01, 1]
    assert unspin.load("s_weight=1.zarr").summary["weight"] == 1
    assert Path("s_weight=0.01.csv").read_text() != Path("s_weight=1.csv").read_text()
    Path("f.toml").write_text('input = "one.npz"\nsweep.components = [1, 2]')
    runs = cli("fit", "f.toml", "-o", "f.csv", "--json", code=None).json["runs"]
    assert [len(run["components"]) for run in runs] == [1, 2]
    assert Path("f_components=2.csv").exists()
    assert "runs" not in cli("fit", "f.toml", "-n", 1, "--json").json


def test_a_series_is_repeated_from_its_store(cli, monkeypatch):
    cli("batch", "series.npz", "-o", "s.zarr", "--mask=mask.npy", "--per-item", *QUICK)
    stored = unspin.load("s.zarr")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    printed = tomllib.loads(cli("run", "../s.zarr", "--print-pipeline").out)
    assert printed["per_item"] and Path(printed["mask"]).name == "mask.npy"
    Path("../mask.npy").unlink()
    ran = cli("run", "../s.zarr")
    assert "agree with the stored" in ran.out and "Saved" not in ran.out
    assert not list(Path().iterdir())
    cli("run", "../s.zarr", "--set", "weight=1", "-o", "t.zarr")
    other = unspin.load("t.zarr")
    assert (other.summary["weight"], other.summary["per_item"]) == (1, True)
    assert np.isnan(other["total"]).tolist() == [False, True, False]
    monkeypatch.chdir("..")
    unspin.convert(decays(T2, seed=1), "series.npz", overwrite=True)
    assert "the input has changed" in stored.repeat("u.zarr").summary["warnings"][-1]


def test_a_series_from_memory_needs_its_data_named():
    settings = {"grids": ["2ms:1s:30"], "weight": 0.01, "workers": 1}
    made = unspin.batch(decays(T2), "s.zarr", mask=np.array([0, 1, 1]), **settings)
    with pytest.raises(InputError, match="Name the data"):
        made.repeat("t.zarr")
    again = made.repeat("t.zarr", {"input": "series.npz"})
    np.testing.assert_allclose(again["total"], made["total"])
