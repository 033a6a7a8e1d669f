"""`unspin mri` on written and measured scans."""

from pathlib import Path

import ismrmrd
import nibabel
import numpy as np
import pytest
import scipy.io
import scipy.ndimage
import zarr
from matplotlib.image import imread

import unspin
from tests.mri_samples import header, lines, write_ismrmrd
from unspin.operators import Cartesian

SCAN = unspin.simulate("cartesian")
TRUTH, FIELD, DWELL = (SCAN.arrays[name] for name in ("truth", "field_hz", "dwell"))
GEOMETRY = ["--dwell", "100us", "--fov", "192mm"]


def error(path="out.zarr", truth=TRUTH):
    return np.linalg.norm(np.abs(unspin.load(path).image) - truth) / np.linalg.norm(truth)


def noisy(kspace, seed=0):
    return kspace + np.random.default_rng(seed).standard_normal((*kspace.shape, 2)) @ [1, 1j]


def write_shuffled(path, kspace):
    junk = lines(np.full((64, 1), 1e4), flag=ismrmrd.ACQ_IS_NOISE_MEASUREMENT)
    order = np.random.default_rng(0).permutation(64)
    write_ismrmrd(path, header((64, 64, 1)), junk, lines(kspace, order))


WRITERS = {
    "scan.npz": lambda path, kspace: np.savez(path, kspace=kspace),
    "scan.mat": lambda path, kspace: scipy.io.savemat(path, {"y": kspace}),
    "scan.zarr": lambda path, kspace: zarr.save_array(path, kspace),
    "scan.h5": write_shuffled,
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_undistorted_image(cli, name):
    WRITERS[name](name, SCAN.signal)
    np.save("field.npy", FIELD / 4257.7478)
    geometry = [] if name == "scan.h5" else GEOMETRY
    cli("mri", name, *geometry, "--field", "field.npy", "--field-unit", "gauss", "-o", "out.zarr")
    assert error() < 0.08
    assert np.ptp(unspin.load("out.zarr").grids[0]) == pytest.approx(0.189)


def test_b0_is_estimated_from_two_scans(cli):
    for seed, shift in enumerate((0.0, 2e-4)):
        kspace = Cartesian(TRUTH.shape, FIELD, float(DWELL), shift=shift) @ TRUTH
        np.savez(f"{seed}.npz", kspace=noisy(kspace, seed))
    cli("mri", "0.npz", *GEOMETRY, "-o", "plain.zarr")
    cli("mri", "0.npz", "1.npz", *GEOMETRY, "--shifts", "0,200us", "-o", "out.zarr")
    assert error() < 0.1 < 0.8 < error("plain.zarr")
    assert np.abs(unspin.load("out.zarr").arrays["field_hz"] - FIELD)[TRUTH > 0].max() < 20


def test_all_slices_reach_zarr_nifti_and_png(cli):
    volume = np.stack([TRUTH, 2 * TRUTH, np.roll(TRUTH, 3, 0)], -1)
    np.savez("scan.npz", kspace=noisy(Cartesian(volume.shape, encoded=2) @ volume))
    files = ["-o", "out.zarr", "--nifti", "out.nii.gz", "--png", "out.png"]
    cli("mri", "scan.npz", "--fov", "192mm,192mm,30mm", *files)
    assert error(truth=volume) < 0.08
    saved = nibabel.load("out.nii.gz")
    np.testing.assert_allclose(saved.get_fdata(), np.abs(unspin.load("out.zarr").image), atol=1e-6)
    np.testing.assert_allclose(saved.header.get_zooms(), (3, 3, 10))
    assert imread("out.png").std() > 0
    assert "exists" in cli("mri", "scan.npz", "--png", "out.png", code=2).err
    cli("mri", "scan.npz", "--slice", "1", "-o", "one.zarr")
    assert error("one.zarr", volume[..., 1:2]) < 0.08


def test_total_variation_fills_lines_that_were_left_out(cli):
    taken = (np.random.default_rng(0).random(64) < 0.4) | (np.abs(np.arange(64) - 32) < 6)
    np.savez("scan.npz", kspace=noisy(Cartesian(TRUTH.shape) @ TRUTH) * taken)
    cli("mri", "scan.npz", "-o", "tv.zarr")
    cli("mri", "scan.npz", "--penalty", "l2", "-o", "l2.zarr")
    assert error("tv.zarr") < 0.3 * error("l2.zarr")


@pytest.mark.parametrize("strength", [0, 1, 10])
def test_the_noise_is_estimated_however_strong_the_edges(strength):
    disc = np.hypot(*np.ix_(*[np.linspace(-1, 1, 256)] * 2)) < 0.7
    kspace = (Cartesian(disc.shape) @ disc)[96:160, 96:160] / 16
    scan = SCAN.changed(signal=noisy(strength * kspace), noise=None, arrays={})
    summary = unspin.invert(scan, weight=1.0, options={"penalty": "l2"}).summary
    assert summary["noise"] == pytest.approx(1, rel=0.2)


def test_the_papers_experiment_by_default_and_repeated_from_its_store(cli):
    cli("simulate", "halbach", "-o", "scan.npz")
    summary = cli("mri", "scan.npz", "-o", "out.zarr", "--json").json
    assert summary["converged"] and summary["error"] < 0.1
    cli("run", "out.zarr", "-o", "again.zarr")
    first, again = (unspin.load(name).image for name in ("out.zarr", "again.zarr"))
    assert np.linalg.norm(again - first) <= 1e-10 * np.linalg.norm(first)


def test_a_rotating_field_takes_wavelets_by_the_solver_that_has_them(cli):
    cli("simulate", "halbach", "-o", "scan.npz")
    flags = ["--penalty", "wavelet", "--weight", "1e-5", "--set", "max_iterations=3", "--json"]
    summary = cli("mri", "scan.npz", *flags, "--set", "nodes=1", code=3).json
    assert (summary["solver"], summary["details"]["penalty"]) == ("proximal", "wavelet")


@pytest.mark.parametrize(
    ("field", "flags", "words"),
    [
        (FIELD[:50], ["--field-unit", "Hz", *GEOMETRY], "has shape (50, 64)"),
        (FIELD * np.nan, ["--field-unit", "Hz", *GEOMETRY], "no valid values"),
        (FIELD, GEOMETRY, "--field-unit"),
        (FIELD, ["--field-unit", "Hz"], "--dwell"),
        (FIELD, ["--field-unit", "Hz", *GEOMETRY, "--set", "p=3"], "'p'"),
    ],
    ids=["shape", "gaps", "unit", "dwell", "exponent"],
)
def test_bad_input_names_the_cure_and_writes_nothing(cli, field, flags, words):
    np.savez("scan.npz", kspace=SCAN.signal)
    np.save("field.npy", field)
    ran = cli("mri", "scan.npz", "--field", "field.npy", *flags, "-o", "out.zarr", code=2)
    assert words in ran.err and not Path("out.zarr").exists()


def test_a_field_beyond_the_band_is_a_warning(cli):
    np.savez("scan.npz", kspace=SCAN.signal, field_hz=4 * FIELD, dwell=DWELL)
    ran = cli("mri", "scan.npz", "--penalty", "l2", "--weight", "100", "-o", "out.zarr")
    assert "beyond the sampled band" in ran.err


def test_the_tubes_stand_on_a_square_grid(cli, data):
    scans = sorted((data / "mri" / "halbach-tubes").glob("*.mat"))
    flags = ["--dwell", "50us", "--fov", "192mm", "--shifts", "1us,50us", "--slice", "5"]
    cli("mri", *scans, *flags, "-o", "out.zarr")
    image = np.abs(unspin.load("out.zarr").image).squeeze()
    labels, count = scipy.ndimage.label(image > 0.25 * image.max())
    assert count == 45
    places = np.array(scipy.ndimage.center_of_mass(image, labels, range(1, count + 1)))
    steps = (places[:, None] - places).reshape(-1, 2)
    lengths = np.linalg.norm(steps, axis=1)
    near = (lengths > 0) & (lengths < 1.2 * np.quantile(lengths[lengths > 0], 0.04))
    one, other = (steps[near & (steps[:, k] > 0.8 * lengths)].mean(axis=0) for k in (0, 1))
    angle = np.degrees(np.arccos(one @ other / np.linalg.norm(one) / np.linalg.norm(other)))
    assert abs(angle - 90) < 2


def test_a_measured_phantom_is_its_fourier_transform_with_less_noise(cli, data):
    (path,) = (data / "mri" / "cartesian-phantom").glob("*.mat")
    cli("mri", path, "-o", "out.zarr")
    kspace = np.fft.ifftshift(scipy.io.loadmat(path)["kspace"], (0, 1))
    plain = np.fft.fftshift(np.fft.ifft2(kspace, axes=(0, 1)), (0, 1))
    image = unspin.load("out.zarr").image
    smooth = [scipy.ndimage.uniform_filter(a, (9, 9, 1)) for a in (image, plain)]
    assert np.linalg.norm(smooth[0] - smooth[1]) < 0.15 * np.linalg.norm(smooth[1])
    assert np.abs(image[:10, :10]).mean() < 0.5 * np.abs(plain[:10, :10]).mean()


def test_the_probes_table_is_fitted_to_its_readings(data):
    (path,) = (data / "mri" / "probe-field-map").glob("*.csv")
    field = unspin.read(path, reader="field-map", options={"field_unit": "gauss"})
    table = np.genfromtxt(path, delimiter=",", names=True)
    assert np.ptp(field.axes[0].values) == pytest.approx(1e-3 * np.ptp(table["dx"].cumsum()))
    assert field.signal.mean() == pytest.approx(4257.7478 * table["Bmod"].mean(), rel=5e-3)


@pytest.mark.parametrize(
    ("heading", "row", "encoding"),
    [
        ("", "{x}0 {y}0 {b}", "ascii"),
        ("# 10 cm cube\nx,y,B\n", "{x}0,{y}0,{b}", "ascii"),
        ("10 cm cube\nx,y,B\n", "{x}0,{y}0,{b}", "ascii"),
        ("x,y,B\n(cm),(cm),(mT)\n", "{x},{y},{b}", "ascii"),
        ("x (µm),y (µm),B\n", "{x}0000,{y}0000,{b}", "utf-8"),
        ("Magnet 2\nx (cm),y (cm),B (mT)\n", "{x},{y},{b}", "utf-16"),
        ("B;Y;X\nmT;cm;cm\n", "{b};{y};{x}", "utf-8-sig"),
        ("x_m\ty_m\tb\n", '"{x}e-2"\t"{y}e-2"\t"{b}"', "ascii"),
    ],
)
def test_a_probes_table_as_people_save_it(tmp_path, heading, row, encoding):
    rows = [row.format(x=x, y=y, b=50 + x / 8) for x in range(2, 7) for y in range(1, 4)]
    (tmp_path / "probe.csv").write_text(heading + "\n".join(rows), encoding)
    field = unspin.read(tmp_path / "probe.csv", reader="field-map", options={"field_unit": "mT"})
    assert [np.ptp(axis.values) for axis in field.axes] == pytest.approx([0.04, 0.02])
    np.testing.assert_allclose(field.signal[[0, -1], 0] / 42577.478, [50.25, 50.75])
