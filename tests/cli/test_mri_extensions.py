"""Penalties, models and factorizations of others on MRI, and echoes for the next command."""

import numpy as np
import pylops
import pytest
import scipy.ndimage

import unspin
from tests.mri_samples import along, error, head, noise, spirals, spokes, transformed
from unspin.operators import Cartesian, NonCartesian
from unspin.plugins.factorizations.svd import Svd
from unspin.plugins.solvers.imaging.gcgls import Gcgls
from unspin.plugins.solvers.imaging.gcgme import Gcgme
from unspin.sdk import Grid, Model, Penalty, Problem, Task, option
from unspin.testing import checks_for

N = 24
HEAD = head(N)
GRIDS = tuple(Grid(name, np.arange(float(N)), "pixel") for name in "xy")


def radial():
    """An operator that tells nothing of itself."""
    operator = pylops.LinearOperator(NonCartesian(HEAD.shape, spokes(N, 30)))
    return Problem(operator, operator @ HEAD + 0.5 * noise(N, 30), GRIDS, noise=0.5)


class Blur(Penalty):
    """A denoiser that states no objective."""

    name = "blur"
    width: float = option(1.0, "in pixels")

    def denoise(self, image, strength):
        share = strength / (strength + 0.1 * np.abs(image).max())
        return image + share * (scipy.ndimage.gaussian_filter(image, self.width) - image)


@pytest.mark.parametrize("penalty", ["l2", "gradient", "lasso"])
def test_a_denoiser_and_a_matrix_lead_to_the_same_objective(penalty):
    options = {"penalty": penalty, "tolerance": 3e-3}
    ours, theirs = (
        unspin.invert(radial(), solver=solver, weight=30, options=options)
        for solver in ("proximal", "gcgls")
    )
    assert ours.summary["converged"]
    assert ours.summary["objective"] == pytest.approx(theirs.summary["objective"], rel=1e-3)


def test_anothers_denoiser_gets_its_options_and_a_solver_that_can_use_it():
    scan = unspin.simulate("cartesian")
    narrow, wide = (
        unspin.invert(scan, weight=100, options={"penalty": "blur", "width": w}, plugins=[Blur])
        for w in (0.5, 3)
    )
    assert narrow.summary["converged"] and narrow.summary["error"] < 0.9 * wide.summary["error"]
    with pytest.raises(unspin.InputError, match="no matrix"):
        unspin.invert(scan, solver="gcgls", options={"penalty": "blur"}, plugins=[Blur])
    assert unspin.invert(scan, weight=1, options={"penalty": "l2"}).summary["solver"] == "gcgls"


@pytest.mark.parametrize(
    ("check", "methods"),
    [
        ("denoises", {"denoise": lambda self, x, s: np.abs(x)}),
        ("follows-the-strength", {"denoise": lambda self, x, s: x / 2}),
        ("scale-equivariance", {"denoise": lambda self, x, s: x / (1 + s)}),
        ("minimizes-its-value", {"value": lambda self, x: 100 * np.abs(x).sum()}),
        ("matrix-has-full-rank", {"matrix": lambda self, shape: scipy.sparse.eye_array(41, 42)}),
    ],
)
def test_each_check_of_a_penalty_catches_its_fault(check, methods):
    faulty = type("Faulty", (Blur,), {"name": "faulty", "__doc__": "Faulty.", **methods})
    with pytest.raises(AssertionError):
        next(found for found in checks_for(faulty) if found.name == check).run()


class Scrambled(Model):
    """k-space of an image with a known phase."""

    name, unknown, default_solvers = "scrambled", "image", ("proximal",)

    def build(self, measurement, setup):
        turns = np.exp(1j * measurement.arrays["scramble"])
        return Problem(Cartesian(turns.shape, sensitivity=turns), measurement.signal, GRIDS)


def test_a_model_alone_adds_an_encoding(tmp_path):
    phase = 10 * noise(N, N).real
    np.savez(tmp_path / "scan.npz", kspace=transformed(HEAD * np.exp(1j * phase)), scramble=phase)
    scan = unspin.read(tmp_path / "scan.npz", imaging=True)
    result = unspin.invert(scan, model="scrambled", weight=0.1, plugins=[Scrambled])
    assert error(result.image, HEAD) < 0.01 and result.summary["encoding"] == "scrambled"


@pytest.mark.parametrize("solver", [Gcgls, Gcgme])
def test_a_low_rank_preconditioner_keeps_the_answer_and_shortens_the_way(solver):
    plain, full = (
        solver(penalty="gradient", preconditioner=name, rank=N * N).solve(
            Task(radial(), 30.0, factorization=Svd())
        )
        for name in ("none", "low-rank")
    )
    assert full.converged and full.iterations < plain.iterations / 5
    np.testing.assert_allclose(full.x, plain.x, atol=1e-5)


def test_factorizations_are_compared_on_a_complex_operator(tmp_path):
    np.savez(tmp_path / "scan.npz", kspace=radial().data, trajectory=spokes(N, 30))
    scan = unspin.read(tmp_path / "scan.npz", imaging=True)
    options = {"preconditioner": "low-rank", "penalty": "l2", "rank": 30}
    runs = unspin.compare(
        scan,
        solver="gcgls",
        factorization=["svd", "rrqr", "ldl"],
        weight=30,
        options=options,
        conditioning=True,
    ).summary["runs"]
    assert all(run["converged"] and run["condition"] < run["condition_before"] / 3 for run in runs)
    assert runs[0]["factor_error"] < min(run["factor_error"] for run in runs[1:])


@pytest.mark.parametrize("weight", [10.0, 300.0, 1e4])
def test_the_default_preconditioner_does_no_harm_to_a_radial_scan(weight):
    usual, plain = (
        Gcgls(penalty="gradient", **options).solve(Task(radial(), weight))
        for options in ({}, {"preconditioner": "none"})
    )
    assert usual.converged and usual.iterations <= plain.iterations


@pytest.mark.parametrize("is_spiral", [False, True])
def test_echoes_become_a_series_that_fit_and_batch_read(cli, is_spiral):
    times, inside = 0.012 * np.arange(1, 11), HEAD > 0.5
    lifetimes = np.where(np.arange(N)[:, None] < N // 2, 0.03, 0.08) + 0 * HEAD
    images = np.exp(0.8j) * HEAD[..., None] * np.exp(-times / lifetimes[..., None])
    if is_spiral:
        k = spirals(N, 6, 200)
        kspace = along(k, images)
        np.savez(
            "scan.npz", kspace=kspace + 0.05 * noise(*kspace.shape), trajectory=k, echo_times=times
        )
        flags = []
    else:
        kspace = np.stack([transformed(images)] * 2).T
        np.savez("scan.npz", kspace=kspace + 0.05 * noise(*kspace.shape))
        np.savetxt("times.txt", 1e3 * times)
        flags = ["--dims", "echo,phase,readout,repeat", "--axis", "times.txt", "--fov", "24cm"]
        assert "--time-unit" in cli("mri", "scan.npz", *flags, code=2).err
        flags += ["--time-unit", "ms"]
    cli("mri", "scan.npz", *flags, "-o", "echoes.zarr")
    series = unspin.read("echoes.zarr")
    np.testing.assert_allclose(series.axes[0].values, times)
    assert np.abs(series.signal - images)[inside].mean() < 0.02
    np.save("mask.npy", inside)
    cli("batch", "echoes.zarr", "--mask", "mask.npy", "--workers", "1", "-o", "map.zarr")
    found = np.asarray(unspin.load("map.zarr")["T2_log_mean"])
    assert np.median(np.abs(found / lifetimes - 1)[inside]) < 0.1
    one = cli("fit", "echoes.zarr", "-n", "1", "--item", "16,9", "--json").json
    assert one["components"][0]["value"][0] == pytest.approx(0.08, rel=0.05)
    cli("run", "echoes.zarr", "-o", "again.zarr")
