"""A stored run, repeated from its store alone."""

import dataclasses
import shutil
from pathlib import Path

import numpy as np
import pylops
import pytest

import unspin
from unspin._plugins.registry import Registry
from unspin.sdk import Solver

FLAGS = ["map.npz", "--kernel", "ir,t2", "--grid", "10ms:3s:10", "--grid", "5ms:1s:12"]
IMAGES_ONLY = ("fft", "proximal")


@pytest.fixture(autouse=True)
def measured(cli):
    """Complex, out of phase and imperfectly inverted, so that every automatic step has work."""
    delays, echoes = np.geomspace(1e-3, 3, 10), 4e-3 * np.arange(1, 81)
    clean = np.outer(1 - 1.8 * np.exp(-delays / 0.2), np.exp(-echoes / 0.05))
    noise = 0.01 * np.random.default_rng(0).standard_normal((2, 10, 80))
    signal = clean * np.exp(0.7j) + noise[0] + 1j * noise[1]
    np.savez("map.npz", signal=signal, axis0=delays, axis1=echoes)
    np.savez("series.npz", signal=[signal, 2 * signal], axis0=delays, axis1=echoes)
    np.savez("scan.npz", kspace=np.fft.fftshift(np.fft.fft2(np.tri(12) + 0.1 * np.eye(12)[::-1])))


def assert_repeats(cli, *arguments, command="invert"):
    code = cli(command, *arguments, "-o", "a.zarr", code=None).code
    for path in Path().glob("*.npz"):
        path.unlink()
    shutil.move("a.zarr", "moved.zarr")
    summary = cli("run", "moved.zarr", "-o", "b.zarr", "--json", code=code).json
    old, new = unspin.load("moved.zarr"), unspin.load("b.zarr")
    difference = np.linalg.norm(new.distribution - old.distribution)
    assert difference <= 1e-10 * np.linalg.norm(old.distribution)
    assert new.pipeline == old.pipeline
    assert "agrees with the stored one" in summary["notes"][-1]


@pytest.mark.parametrize("solver", sorted(Registry().of_kind(Solver)))
def test_every_solver_repeats(cli, solver):
    weight = ["--weight", "0.1"] if Registry().get(Solver, solver).has_weight else []
    command, *flags = ["mri", "scan.npz"] if solver in IMAGES_ONLY else ["invert", *FLAGS]
    assert_repeats(cli, *flags, "--solver", solver, *weight, command=command)


@pytest.mark.parametrize(
    "more",
    [
        [],
        ["--raw"],
        ["--steps", "+log-bin", "--set", "gamma=1.7", "--weight", "gcv", "--set", "rank=8,9"],
        ["--solver", "me-dual", "--start-from", "brd", "--region", "T1>0.1, T2<1", "--steps", ""],
    ],
    ids=["automatic", "raw", "options", "started"],
)
def test_every_kind_of_choice_repeats(cli, more):
    assert_repeats(cli, *FLAGS, *more)


def test_an_item_of_a_series_repeats(cli):
    assert_repeats(cli, "series.npz", *FLAGS[1:], "--item", "mean")


def test_a_measured_file_repeats(cli, data):
    assert_repeats(cli, data / "nmr" / "spinsolve-t1t2-berea")


def test_arrays_from_python_repeat(cli):
    with np.load("map.npz") as file:
        signal, axes = file["signal"], [file["axis0"], file["axis1"]]
    grids = [np.array([0.01, 0.15, 0.2, 1.0]), np.linspace(0.01, 0.1, 7)]
    unspin.invert(signal, axes=axes, kernels=["ir", "t2"], grids=grids).save("a.zarr")
    assert "agrees with the stored one" in cli("run", "a.zarr").out


@pytest.mark.parametrize(
    ("change", "flags"),
    [
        ("solver=primal-dual", ["--solver", "primal-dual"]),
        ("weight=3", ["--weight", "3"]),
        ("tolerance=1e-6", ["--set", "tolerance=1e-6"]),
        ("raw=true", ["--raw"]),
        ("steps=phase", ["--steps", "phase"]),
    ],
)
def test_a_changed_repeat_equals_a_fresh_run(cli, change, flags):
    cli("invert", *FLAGS, "-o", "a.zarr")
    cli("run", "a.zarr", "--set", change, "-o", "b.zarr")
    cli("invert", *FLAGS, *flags, "-o", "c.zarr")
    changed, fresh = unspin.load("b.zarr"), unspin.load("c.zarr")
    assert changed.pipeline == fresh.pipeline
    assert np.array_equal(changed.distribution, fresh.distribution)


def test_a_stored_pipeline_runs_on_another_input(cli):
    total = cli("invert", *FLAGS, "-o", "a.zarr", "--json").json["total"]
    assert "--set input=" in cli("run", "a.zarr", "--set", "time_unit=ms", code=2).err
    other = cli("run", "a.zarr", "--set", "input=series.npz", "--set", "item=1", "--json").json
    assert other["total"] == pytest.approx(2 * total)


def test_a_repeat_that_differs_says_what_changed(cli):
    cli("invert", *FLAGS, "-o", "a.zarr")
    old = unspin.load("a.zarr")
    versions = {**old.versions, "packages": {**old.versions["packages"], "numpy": "1.0"}}
    dataclasses.replace(old, distribution=1.001 * old.distribution, versions=versions).save(
        "b.zarr"
    )
    assert "1.0e-03 from the stored one: numpy was 1.0" in cli("run", "b.zarr").err


def test_a_repeat_never_writes_to_the_old_outputs(cli):
    cli("invert", *FLAGS, "-o", "a.zarr")
    assert unspin.load("a.zarr").pipeline.output is None
    assert "also an input" in cli("run", "a.zarr", "-o", "a.zarr", "--overwrite", code=2).err


def test_a_ready_made_operator_cannot_be_repeated(cli):
    unspin.invert(np.arange(4.0), operator=pylops.Identity(4), weight=1).save("a.zarr")
    assert "ready-made operator" in cli("run", "a.zarr", code=2).err


def test_other_stores_point_to_their_command(cli):
    cli("simulate", "t2", "-o", "a.zarr")
    assert "unspin invert" in cli("run", "a.zarr", code=2).err


def test_a_new_solver_keeps_the_penalty_that_was_set(cli):
    flags = ["--solver", "barrier", "--weight", "1", "--set", "penalty=second-difference"]
    first = cli("invert", *FLAGS, *flags, "-o", "a.zarr", "--json").json
    second = cli("run", "a.zarr", "--set", "solver=primal-dual", "--json").json
    assert second["solver"] == "primal-dual"
    assert second["objective"] == pytest.approx(first["objective"], rel=1e-4)


def test_an_image_repeats(cli):
    assert_repeats(cli, "scan.npz", "--weight", "0.1", "--penalty", "gradient", command="mri")
