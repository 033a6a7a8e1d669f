"""`upen`, `l1ll2` and `adaptive-l1` against SciPy, and on the paper's problems."""

import numpy as np
import pytest
import scipy.ndimage
import scipy.optimize

import unspin

TIMES, BINS = np.geomspace(2e-3, 3, 20), np.geomspace(0.01, 1, 12)
DECAY = np.exp(-TIMES[:, None] / BINS)
PEAK = np.exp(-(np.log(BINS / 0.1) ** 2))


def small(dimensions, solver, **options):
    kernel = DECAY if dimensions == 1 else np.kron(1 - 2 * DECAY, DECAY)
    truth = PEAK if dimensions == 1 else np.outer(PEAK, PEAK).ravel()
    signal = kernel @ truth + 0.02 * np.random.default_rng(0).standard_normal(len(kernel))
    result = unspin.invert(
        signal.reshape((len(TIMES),) * dimensions),
        axes=[TIMES] * dimensions,
        kernels=["ir", "t2"][-dimensions:],
        grids=[BINS] * dimensions,
        solver=solver,
        options=options,
        raw=True,
    )
    return result, kernel, signal


def laplacian(x):
    return scipy.ndimage.laplace(x, mode="constant")


def weights_of(x, residual, beta=1.0, floor=0.1):
    inside = (slice(1, -1),) * x.ndim
    slope = sum(np.gradient(np.pad(x, 1), axis=axis)[inside] ** 2 for axis in range(x.ndim))
    nearby = sum(scipy.ndimage.maximum_filter(v, 3) for v in (slope, laplacian(x) ** 2))
    return np.sum(residual**2) / (x.size + 1) / (floor * np.abs(x).mean() ** 2 + beta * nearby)


@pytest.mark.parametrize("dimensions", [1, 2])
@pytest.mark.parametrize("solver", ["upen", "l1ll2"])
def test_the_map_is_scipys_for_the_stored_weights(solver, dimensions):
    result, kernel, signal = small(dimensions, solver)
    x, weights = result.distribution, result.arrays["local_weights"]
    rough = np.array([laplacian(unit.reshape(x.shape)).ravel() for unit in np.eye(x.size)])
    root = np.linalg.cholesky(kernel.T @ kernel + rough @ (weights.reshape(-1, 1) * rough))
    pull = kernel.T @ signal - result.summary["details"].get("l1_weight", 0.0) / 2
    expected = scipy.optimize.nnls(root.T, np.linalg.solve(root, pull))[0]
    assert result.summary["converged"]
    assert np.linalg.norm(x.ravel() - expected) <= 1e-4 * np.linalg.norm(expected)


def test_the_weights_are_those_of_the_map():
    result, _, _ = small(2, "l1ll2", tolerance=1e-6)
    x, share = result.distribution, np.sum(result.residual**2) / (len(BINS) ** 2 + 1)
    details = result.summary["details"]
    expected = weights_of(x, result.residual, details["slope"], details["floor"])
    np.testing.assert_allclose(result.arrays["local_weights"], expected, rtol=0.01)
    assert result.summary["details"]["l1_weight"] == pytest.approx(share / x.sum(), rel=0.01)


def test_the_l1_term_is_inert_for_a_map_that_is_not_negative():
    with_term, without = (small(2, solver)[0].distribution for solver in ("l1ll2", "upen"))
    assert np.linalg.norm(with_term - without) <= 1e-3 * np.linalg.norm(without)


def test_the_l1_term_holds_back_a_signed_map():
    times, bins = np.geomspace(2e-3, 3, 30), np.geomspace(0.005, 2, 24)
    kernel = np.exp(-times[:, None] / bins)
    peaks = np.exp(-((np.log(bins[:, None] / [0.3, 0.03]) / 0.3) ** 2))
    signal = kernel @ peaks @ [1, -0.5] + np.random.default_rng(0).normal(0, 0.02, 30)
    weak = {"slope": 1, "curvature": 1, "floor": 100, "nonnegative": False, "tolerance": 1e-5}
    asked = {"solver": "l1ll2", "options": weak, "raw": True}
    result = unspin.invert(signal, axes=[times], kernels=["t2"], grids=[bins], **asked)
    x, rough = result.distribution, np.array([laplacian(unit) for unit in np.eye(24)])
    hessian = kernel.T @ kernel + rough @ (result.arrays["local_weights"][:, None] * rough)
    alpha = np.sum(result.residual**2) / (25 * np.abs(x).sum())
    force = (kernel.T @ signal - hessian @ x) / (alpha / 2)
    np.testing.assert_allclose(force[x != 0], np.sign(x[x != 0]), rtol=0.01)
    assert np.abs(force).max() <= 1.01 and x.min() < -0.1 and (x == 0).any()
    without = x
    for _ in range(100):
        weights = weights_of(without, signal - kernel @ without, floor=100)
        hessian = kernel.T @ kernel + rough @ (weights[:, None] * rough)
        without = np.linalg.solve(hessian, kernel.T @ signal)
    assert np.abs(without).sum() > 2 * np.abs(x).sum()


@pytest.mark.parametrize("nonnegative", [True, False])
def test_adaptive_l1_meets_its_optimality_conditions(nonnegative):
    result, kernel, signal = small(1, "adaptive-l1", nonnegative=nonnegative)
    x, alpha = result.distribution, result.summary["details"]["l1_weight"] / 2
    force = kernel.T @ (signal - kernel @ x) / alpha
    np.testing.assert_allclose(force[x != 0], np.sign(x[x != 0]), rtol=1e-4)
    assert (force if nonnegative else np.abs(force)).max() <= 1 + 1e-4


@pytest.mark.parametrize(
    ("name", "solver"), [("2pks", "upen"), ("2pks", "l1ll2"), ("3pks", "upen")]
)
def test_accuracy_on_the_papers_problems(name, solver):
    summary = unspin.invert(unspin.simulate(name), solver=solver).summary
    assert summary["converged"] and summary["error"] ** 2 <= 0.02


def test_the_least_of_its_spikes_does_not_keep_adaptive_l1_from_its_certificate():
    result = unspin.invert(unspin.simulate("3pks"), solver="adaptive-l1", raw=True)
    x = result.distribution
    assert result.summary["converged"] and x[x > 0].min() < 1e-6 * x.max()


def test_the_papers_steps_cut_short_claim_no_convergence():
    paper = {"inner": "fista", "start": "gradient-projection", "max_inner_iterations": 20}
    result, _, signal = small(2, "l1ll2", **paper)
    assert not result.summary["converged"]
    assert np.linalg.norm(result.residual) < 0.05 * np.linalg.norm(signal)


def test_local_weights_are_stored(tmp_path):
    result, _, _ = small(2, "upen")
    result.save(tmp_path / "out.zarr")
    stored = unspin.load(tmp_path / "out.zarr").arrays["local_weights"]
    np.testing.assert_array_equal(stored, result.arrays["local_weights"])


def test_a_beta_that_is_set_is_kept_and_the_others_are_then_fixed():
    details = small(1, "upen", slope=0.3)[0].summary["details"]
    assert (details["floor"], details["slope"], details["curvature"]) == (0.1, 0.3, 1.0)


def assert_near_the_default(found, default, within=0.4):
    assert found.summary["converged"]
    distance = np.linalg.norm(found.distribution - default.distribution)
    assert distance <= within * np.linalg.norm(default.distribution)
    assert found.summary["residual_rms"] <= 1.03 * default.summary["residual_rms"]


def test_a_ridge_stays_whole_where_the_model_is_a_little_wrong():
    random, bins = np.random.default_rng(0), np.geomspace(1e-3, 5, 40)
    times = [np.geomspace(1e-3, 6, 24), 3e-3 * np.arange(1, 401)]
    first, second = np.meshgrid(np.log10(bins), np.log10(bins), indexing="ij")
    ridge = np.exp(-(((first - second - 0.3) / 0.15) ** 2) - ((second + 1.3) / 0.7) ** 2)
    recovery, decay = (np.exp(-t[:, None] / bins) for t in times)
    signal = random.normal(1, 0.01, (24, 1)) * ((1 - 2 * recovery) @ ridge @ decay.T) / ridge.sum()
    signal += random.normal(0, 3e-4, signal.shape)
    asked = {"axes": times, "kernels": ["ir", "t2"], "grids": [bins, bins], "raw": True}
    # With β = 1 the distance is 0.29.
    found, default = (unspin.invert(signal, solver=s, **asked) for s in ("upen", "me-dual"))
    assert_near_the_default(found, default, 0.2)


@pytest.mark.parametrize(
    ("name", "unit", "solver"),
    [
        ("spinsolve-t1t2-berea", None, "upen"),
        ("matrix-t1t2-cement", "ms", "l1ll2"),
        ("helios-t1t2", None, "upen"),
    ],
)
def test_measured_ridges_stay_whole(name, unit, solver, data):
    scan = unspin.read(data / "nmr" / name, time_unit=unit)
    assert_near_the_default(unspin.invert(scan, solver=solver), unspin.invert(scan))
