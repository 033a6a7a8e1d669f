"""`unspin invert` and `unspin.invert` as their users meet them, mistakes included."""

import time
from pathlib import Path

import numpy as np
import pylops
import pytest
from scipy.optimize import nnls

import unspin
from unspin._plugins.registry import Registry
from unspin.cli import _terminal
from unspin.operators import Separable
from unspin.sdk import Solver

DELAYS, ECHOES = np.geomspace(1e-3, 3, 10), 4e-3 * np.arange(1, 81)
T1, T2 = np.geomspace(0.01, 3, 8), np.geomspace(5e-3, 1, 9)
K1, K2 = 1 - 2 * np.exp(-DELAYS[:, None] / T1), np.exp(-ECHOES[:, None] / T2)
NOISE = 0.01 * np.random.default_rng(0).standard_normal((10, 80))
SIGNAL = np.outer(K1[:, 4], K2[:, 4]) + NOISE
DECAY = SIGNAL[-1]
KEYS = {"solver", "weight", "converged", "iterations", "objective", "gap", "noise", "axes"}
KEYS |= {"residual_rms", "total", "seconds", "warnings"}


@pytest.fixture
def invert(cli):
    def run(*flags, signal=SIGNAL, axes=(DELAYS, ECHOES), code=0):
        np.savez("in.npz", signal=signal, **{f"axis{k}": axis for k, axis in enumerate(axes)})
        kernels = ",".join(["ir", "t2"][-len(axes) :])
        return cli("invert", "in.npz", "--kernel", kernels, *flags, code=code)

    return run


def least_squares(matrix, signal, weight):
    stacked = np.vstack([matrix, np.sqrt(weight) * np.eye(matrix.shape[1])])
    return nnls(stacked, np.r_[signal.ravel(), np.zeros(matrix.shape[1])])[0]


def test_the_documented_python_calls(invert):
    result = unspin.invert(
        SIGNAL,
        axes=[DELAYS, ECHOES],
        kernels=["ir", "t2"],
        grids=[T1, T2],
        solver="brd",
        factorization="rrqr",
        weight=1.0,
        options={"tolerance": 1e-6},
        raw=True,
    )
    expected = least_squares(np.kron(K1, K2), SIGNAL, 1.0).reshape(8, 9)
    np.testing.assert_allclose(result.distribution, expected, atol=1e-6 * expected.max())
    assert np.array_equal(result.grids[0], T1) and np.array_equal(result.grids[1], T2)
    assert result.summary.keys() >= KEYS
    result.save("out.zarr")
    loaded = unspin.load("out.zarr")
    assert np.array_equal(loaded.distribution, result.distribution)
    assert loaded.summary == result.summary


def test_a_file_that_names_its_experiment_needs_no_option(cli):
    cli("simulate", "t2")
    result = unspin.invert(unspin.read("t2.npz"))
    printed = cli("invert", "t2.npz", "--json").json
    assert printed | {"seconds": 0} == result.summary | {"seconds": 0}


def test_json_is_strict_and_has_the_promised_keys(invert):
    summary = invert("--json").json
    assert summary.keys() >= KEYS
    assert all(axis.keys() >= {"kernel", "unit", "log_mean", "mode"} for axis in summary["axes"])
    assert ["gamma" in axis for axis in summary["axes"]] == [True, False]
    nothing = invert("--json", "--solver", "brd", signal=-np.abs(DECAY), axes=[ECHOES]).json
    assert (nothing["total"], nothing["axes"][0]["log_mean"]) == (0, None)


def test_an_unconverged_result_is_saved_with_status_3(invert):
    ran = invert("--weight", "1e-4", "--set", "max_iterations=1", "-o", "a.zarr", "--json", code=3)
    assert ran.json["converged"] is False and "did not converge" in ran.err
    assert unspin.load("a.zarr").summary["converged"] is False


@pytest.mark.parametrize(
    ("signal", "axes", "words"),
    [
        (np.where(ECHOES[3] == ECHOES, np.nan, DECAY), [ECHOES], "NaN"),
        (DECAY[:0], [ECHOES[:0]], "empty"),
        (0 * DECAY, [ECHOES], "all zeros"),
        (1e-200 * DECAY, [ECHOES], "rescale"),
        (1e200 * DECAY, [ECHOES], "rescale"),
        (DECAY, [ECHOES[1:]], "79"),
        (DECAY, [0 * ECHOES + 1], "one distinct value"),
        (SIGNAL, [ECHOES], "unspin batch"),
    ],
)
def test_bad_data_are_refused(invert, signal, axes, words):
    ran = invert("-o", "a.zarr", signal=signal, axes=axes, code=2)
    assert "in.npz" in ran.err and words in ran.err
    assert not ran.out and not Path("a.zarr").exists()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--solver bdr", "Did you mean 'brd'"),
        ("--factorization rqr", "Did you mean 'rrqr'"),
        ("--kernel ir,T2", "Did you mean 't2'"),
        ("--kernel t2", "1 kernel(s) were given for 2 axes"),
        ("--weight lcurve", "Did you mean 'l-curve'"),
        ("--weight 0", "above 0"),
        ("--weight nan", "finite"),
        ("--set tolerence=1", "Did you mean 'tolerance'"),
        ("--solver brd --set prior=1", "me-dual"),
        ("--set rank", "KEY=VALUE"),
        ("--set rank=1.5", "'rank'"),
        (f"--set max_iterations={'9' * 400}", "finite"),
        ("--grid 1ms:1s:4000 --grid 1ms:1s:4000", "too large for memory"),
        ("--grid auto --grid 1ms:1s:99999999999", "too large for memory"),
        ("--grid auto --grid 100:10000:50", "Check the units"),
        ("--grid 1ms:1s:20", "once for each axis"),
        ("--item 0", "not a series"),
        ("--report in.npz --overwrite", "also an input"),
        ("-o in.npz/a.zarr", "cannot be written"),
        ("-o table.csv", "unspin export"),
    ],
)
def test_bad_flags_are_refused(invert, flags, words):
    ran = invert(*flags.split(), code=2)
    assert words in ran.err and not ran.out


def test_an_existing_output_is_replaced_only_when_asked(invert):
    invert("--weight", "1", "-o", "a.zarr")
    assert "--overwrite" in invert("--weight", "2", "-o", "a.zarr", code=2).err
    assert unspin.load("a.zarr").summary["weight"] == 1
    invert("--weight", "2", "-o", "a.zarr", "--overwrite")
    assert unspin.load("a.zarr").summary["weight"] == 2


def test_an_item_or_the_average_of_a_series(invert):
    series = np.array([[DECAY, 2 * DECAY], [6 * DECAY, np.nan * DECAY]])

    def total(*flags, signal=series):
        return invert("--json", *flags, signal=signal, axes=[ECHOES]).json["total"]

    one = total(signal=DECAY)
    assert total("--item", "1,0") == pytest.approx(6 * one)
    assert total("--item", "mean") == pytest.approx(3 * one)
    assert total(signal=DECAY[None]) == pytest.approx(one)
    assert "0,0 to 1,1" in invert("--item", "2", signal=series, axes=[ECHOES], code=2).err


def test_averaging_lowers_a_known_noise():
    series = unspin.Measurement(np.array([DECAY] * 4), (unspin.Axis(ECHOES, "t2"),), noise=0.02)
    assert unspin.invert(series, item="mean", raw=True).summary["noise"] == pytest.approx(0.01)


def test_the_default_solver_gives_way_to_one_that_accepts_the_problem():
    variance = np.random.default_rng(1).uniform(0.5, 2, SIGNAL.shape)
    axes = (unspin.Axis(DELAYS, "ir", grid=T1), unspin.Axis(ECHOES, "t2", grid=T2))
    measurement = unspin.Measurement(SIGNAL, axes, variance=variance)
    result = unspin.invert(measurement, weight=1, raw=True)
    assert result.pipeline.solver == result.summary["solver"] == "primal-dual"
    assert any("declines" in note for note in result.summary["notes"])
    scale = variance.ravel() ** -0.5
    expected = least_squares(scale[:, None] * np.kron(K1, K2), scale * SIGNAL.ravel(), 1)
    assert np.linalg.norm(result.distribution.ravel() - expected) < 0.01 * np.linalg.norm(expected)
    assert unspin.invert(measurement).summary["converged"]
    with pytest.raises(unspin.InputError, match="declines"):
        unspin.invert(measurement, solver="me-dual")


SUM = Separable([K1, K2]) + 0.2 * Separable([1 - K1, K2**2])
GENERAL = [
    name
    for name, solver in Registry().of_kind(Solver).items()
    if not solver.needs_separable and name not in ("fft", "proximal")
]


@pytest.mark.parametrize("solver", [None, *GENERAL])
def test_any_operator_with_every_solver_that_needs_no_separability(solver):
    signal = SUM.matvec(np.eye(72)[40]).reshape(10, 80) + NOISE
    weight = 0.01 if solver is None or Registry().get(Solver, solver).has_weight else None
    result = unspin.invert(signal, operator=SUM, grids=[T1, T2], solver=solver, weight=weight)
    assert result.summary["converged"] and result.distribution.shape == (8, 9)
    misfit = SUM.todense() @ result.distribution.ravel() - signal.ravel()
    assert np.linalg.norm(misfit) < 1.1 * np.linalg.norm(NOISE)
    if solver is None:
        expected = least_squares(SUM.todense(), signal, 0.01)
        assert np.linalg.norm(result.distribution.ravel() - expected) < 0.01 * np.linalg.norm(
            expected
        )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"operator": SUM, "solver": "brd"}, "separable.*primal-dual"),
        ({"operator": SUM, "solver": "fft"}, "needs a Cartesian MRI scan"),
        ({"operator": SUM, "solver": "proximal"}, "needs an image"),
        ({"operator": SUM, "grids": [T1]}, "shape"),
        ({"operator": np.kron(K1, K2)}, "MatrixMult"),
        ({"operator": pylops.Zero(800, 72)}, "only zeros"),
        (
            {"operator": pylops.FunctionOperator(SUM.matvec, Separable([K1, K2]).rmatvec, 800, 72)},
            "dot test",
        ),
        ({"kernels": ["ir", "t2"]}, "axes="),
        ({"axes": 5}, "axis for each dimension"),
        ({"axes": [DELAYS, ECHOES]}, "kernel for each axis"),
        ({"axes": [DELAYS, ECHOES], "kernels": "ir,t2", "grids": [T1[::-1], T2]}, "increasing"),
    ],
)
def test_bad_python_arguments_are_refused(arguments, words):
    with pytest.raises(unspin.InputError, match=words):
        unspin.invert(SIGNAL, **arguments)


def test_progress_reaches_a_python_caller():
    lines = []
    unspin.invert(DECAY, axes=[ECHOES], kernels=["t2"], progress=lines.append)
    assert any("me-dual" in line and "iteration" in line for line in lines)


def test_progress_shows_a_long_silent_stage_and_hides_quick_work(monkeypatch, capsys):
    monkeypatch.setattr(_terminal, "_QUIET_SECONDS", 600)
    with _terminal.progress() as show:
        show("quick")
    monkeypatch.setattr(_terminal, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(_terminal, "_LOG_SECONDS", 0.01)
    seen, deadline = "", time.monotonic() + 30
    with _terminal.progress() as show:
        show("slow")
        while "slow" not in seen and time.monotonic() < deadline:
            time.sleep(0.01)
            seen += capsys.readouterr().err
    assert "slow" in seen and "quick" not in seen
