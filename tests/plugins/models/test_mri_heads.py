"""Noise, coils and the automatic weight, on drawn and on measured heads."""

import numpy as np
import pytest
import scipy.io
from matplotlib.image import imread

import unspin
from benchmarks.mri_heads import repeat_score
from tests.mri_samples import coils, error, head, noise, plain, scan, transformed
from unspin.plugins.models._espirit import sensitivities
from unspin.plugins.models._kspace import scans_of
from unspin.plugins.models.cartesian import CartesianScan
from unspin.sdk import Setup
from unspin.testing import check_operator

HEAD = head()
# An echo that is off centre, and a field that is not quite uniform.
PHASE = np.exp(1j * (0.4 * np.arange(64)[:, None] + np.linspace(-1, 1, 64) ** 2))
SIZES = 1 + 7 * (np.arange(64) == 30) + np.linspace(0, 1.5, 64)
NOISY = transformed(HEAD * PHASE + 0.08 * SIZES[:, None] * noise(64, 64))


def test_the_noise_of_each_readout_position_is_found_and_used(tmp_path):
    measurement = scan(tmp_path, NOISY)
    result = unspin.invert(measurement)
    found = result.summary["noise"] * np.sqrt(result.arrays["readout_variance"]) / (0.08 * 64)
    assert np.median(np.abs(found / SIZES - 1)) < 0.15 and found[30] > 0.6 * SIZES[30]
    white = unspin.invert(measurement, options={"white": True})
    assert not result.summary["warnings"]
    assert error(result.image, HEAD) < 0.85 * error(white.image, HEAD)


def test_white_noise_is_left_white(tmp_path):
    kspace = transformed(HEAD[..., None] * coils()) + 5 * noise(64, 64, 4)
    result = unspin.invert(scan(tmp_path, kspace), solver="fft")
    assert not {"readout_variance", "coil_covariance"} & set(result.arrays)
    assert result.summary["noise"] == pytest.approx(5, rel=0.07)


def test_the_covariance_of_coils_is_found_from_the_data(tmp_path):
    mixing = np.diag([1, 1, 2, 4.0]) + 0.6j * np.eye(4, k=-1)
    kspace = transformed(HEAD[..., None] * coils()) + 3 * noise(64, 64, 4) @ mixing.T
    result = unspin.invert(scan(tmp_path, kspace), solver="fft")
    found = result.arrays["coil_covariance"] * (result.summary["noise"] / 3) ** 2
    true = mixing @ mixing.conj().T
    assert np.abs((found - true) / np.sqrt(np.outer(*[true.diagonal()] * 2))).max() < 0.2


@pytest.mark.parametrize("penalty", ["tv", "wavelet"])
def test_sure_is_about_as_good_as_the_truth_could_choose(tmp_path, penalty):
    measurement, inside = scan(tmp_path, NOISY), HEAD > 0

    def run(weight):
        result = unspin.invert(measurement, weight=weight, options={"penalty": penalty})
        return np.linalg.norm((result.image - HEAD * PHASE)[inside]), result.summary["weight"]

    missed, weight = run("sure")
    assert missed < 1.1 * min(run(factor * weight)[0] for factor in (0.35, 0.6, 1.6, 2.5))
    assert missed < 0.6 * np.linalg.norm((plain(NOISY) - HEAD * PHASE)[inside])


@pytest.mark.parametrize("solver", ["proximal", "gcgls"])
def test_anatomy_in_the_residual_is_a_warning(tmp_path, solver):
    for weight, expected in ((100, False), (3000, True)):
        summary = unspin.invert(scan(tmp_path, NOISY), solver=solver, weight=weight).summary
        assert any("holds anatomy" in text for text in summary["warnings"]) == expected


def test_coils_unfold_a_third_of_the_lines(tmp_path):
    taken = (np.arange(64) % 3 == 0) | (np.abs(np.arange(64) - 32) < 8)
    full = transformed((HEAD * PHASE**0.25)[..., None] * coils(count=6)) + 0.5 * noise(64, 64, 6)
    measurement = scan(tmp_path, full * taken[:, None])
    result = unspin.invert(measurement)
    assert result.summary["converged"] and not result.summary["warnings"]
    assert error(result.image, HEAD) < 0.06 < 0.2 < error(result.arrays["plain"], HEAD)
    with pytest.raises(unspin.InputError, match="full lines"):
        unspin.invert(scan(tmp_path, full[:, :, None] * (np.arange(64) % 2)[:, None, None]))


def test_the_fast_products_of_a_weighted_scan_are_its_operators(tmp_path):
    taken = np.random.default_rng(0).random(64) < 0.5
    taken[20:44] = True
    images = HEAD[..., None] * coils() + 0.1 * SIZES[:, None, None] * noise(64, 64, 4) * [
        1,
        1,
        2,
        3,
    ]
    measurement = scan(tmp_path, transformed(images) * taken[:, None], dims="readout,phase,coil")
    problem = CartesianScan().build(measurement.changed(variance=1 + np.arange(64.0) % 2), Setup())
    assert {"readout_variance", "coil_covariance"} <= set(problem.arrays)
    white, x = problem.whitened, noise(64, 64)
    check_operator(white.operator)
    y = problem.forward(x)
    np.testing.assert_allclose(
        problem.covariance @ (problem.covariance.whitening @ white.forward(x)), y
    )
    exact, fast = white.normal(x), white.operator.normal(x.astype(np.complex64)).ravel()
    assert np.linalg.norm(fast - exact) < 1e-5 * np.linalg.norm(exact)
    assert white.normal(1.0 * (np.arange(64**2) == 99))[99] == pytest.approx(
        white.operator.diagonal.flat[99], rel=1e-5
    )


@pytest.mark.parametrize("penalty", ["tv", "wavelet"])
def test_a_3d_scan_is_smoothed_across_its_slices(tmp_path, penalty):
    volume = np.stack([head(24, size) for size in 1 - 0.1 * np.linspace(-1, 1, 8) ** 2], -1)
    kspace = transformed(volume + 0.2 * noise(24, 24, 8), (0, 1, 2))
    measurement = scan(tmp_path, kspace, dims="readout,phase,phase2")
    errors = [
        error(unspin.invert(measurement, options={"penalty": penalty} | more).image, volume)
        for more in ({}, {"across": 0})
    ]
    assert errors[0] < 0.92 * errors[1]


def test_a_bright_stripe_does_not_set_the_grey_scale(tmp_path):
    striped = HEAD + 30 * (np.arange(64) == 20)[:, None] + 0.02 * noise(64, 64)
    result = unspin.invert(scan(tmp_path, transformed(striped)), solver="fft")
    pixels = imread(result.export(tmp_path / "out.png", pixels=True)[0])
    assert np.quantile(pixels[..., 0] if pixels.ndim > 2 else pixels, 0.8) > 0.4


@pytest.mark.parametrize(("name", "most"), [("shielded", 0.5), ("unshielded", 0.25)])
def test_a_measured_head_predicts_its_second_repeat(cli, data, name, most):
    path = data / "mri" / "head-flair" / f"{name}.mat"
    assert not cli("mri", path, "--item", "0", "-o", "out.zarr", "--json").json["warnings"]
    assert repeat_score(unspin.load("out.zarr").image, scipy.io.loadmat(path)["ksp"]) < most


def test_a_measured_head_from_eight_coils_predicts_samples_that_were_held_back(data, tmp_path):
    kspace = np.load(data / "mri" / "head-8-coils" / "cartesian_ksp.npy")
    held = (np.random.default_rng(0).random(kspace.shape[1:]) < 0.1) & (kspace[0] != 0)
    held[100:130, 75:105] = False
    result = unspin.invert(scan(tmp_path, kspace * ~held))
    assert result.image.shape == (230, 180) and not result.summary["warnings"]
    maps = sensitivities(
        scans_of(result.measurement)[0], None, result.summary["noise"], result.image.shape, False
    )
    missed = (transformed(maps * result.image, (1, 2)) - kspace)[:, held]
    assert np.linalg.norm(missed) < 0.6 * np.linalg.norm(kspace[:, held])
