"""The order of an array's dimensions, ISMRMRD and fastMRI."""

import ismrmrd
import nibabel
import numpy as np
import pytest

import unspin
from tests.mri_samples import (
    coils,
    error,
    head,
    header,
    lines,
    noise,
    plain,
    scan,
    transformed,
    write_fastmri,
    write_ismrmrd,
)
from unspin.operators import Cartesian

N = 48
HEAD, MAPS = head(N), coils(N)
KSPACE = transformed(HEAD) + 0.1 * noise(N, N)
SLICES = np.stack([head(N, size, shift) for size, shift in ((1, 0), (0.8, 0.3), (0.9, -0.3))], -1)
VOLUME = transformed(SLICES[..., None] * MAPS[:, :, None]) + 0.1 * noise(N, N, 3, 4)
REPEATS = transformed(SLICES)[..., None] + 0.5 * noise(N, N, 3, 2)
SQUARE = header((N, N, 1))


def image(path="scan.h5", **options):
    return unspin.invert(unspin.read(path, imaging=True, options=options), solver="fft")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("kspace", "dims", "truth"),
    [
        (VOLUME, "readout,phase,slice,coil", SLICES),
        (VOLUME[:, :, :1], "readout,phase,coil", HEAD),
        (VOLUME[:, :, 0], "readout,phase,coil", HEAD),
        (VOLUME[:, :, 0].transpose(2, 0, 1), "coil,readout,phase", HEAD),
        (VOLUME.transpose(2, 3, 0, 1), "slice,coil,readout,phase", SLICES),
        (REPEATS, "readout,phase,slice,repeat", SLICES),
        (REPEATS[..., 0], "readout,phase,slice", SLICES),
    ],
    ids=range(7),
)
def test_the_data_tell_coils_slices_and_repeats_apart(tmp_path, kspace, dims, truth):
    result = unspin.invert(scan(tmp_path, kspace), solver="fft")
    assert f"`dims={dims}`." in result.summary["notes"][0]
    assert result.image.shape == truth.shape and error(result.image, truth) < 0.08


@pytest.mark.parametrize(
    "kspace",
    [transformed(SLICES)[:, :, None], np.stack([VOLUME] * 2, -1), np.stack([KSPACE] * 2)],
    ids=["slices in the place of coils", "five dimensions", "equal images first"],
)
def test_an_order_that_the_data_do_not_show_is_asked_for(tmp_path, kspace):
    with pytest.raises(unspin.InputError, match="`dims="):
        scan(tmp_path, kspace)


def test_any_order_can_be_stated_and_maps_follow_it(cli):
    kspace = np.stack([VOLUME] * 2).transpose(4, 2, 0, 3, 1)
    maps = np.repeat(MAPS.transpose(2, 1, 0)[:, :, None, None], 3, 3)
    np.savez("scan.npz", kspace=kspace, sensitivity=maps)
    flags = ["--dims", "coil,phase,repeat,slice,readout", "--solver", "fft"]
    cli("mri", "scan.npz", *flags, "-o", "out.zarr")
    np.testing.assert_allclose(unspin.load("out.zarr").image, SLICES, atol=0.02)
    for dims in ("readout,phase", "readout,phase,coil,coil,slice", "readout,phase,coil,slice,time"):
        assert "dims" in cli("mri", "scan.npz", "--dims", dims, code=2).err


def test_slices_are_put_in_order_and_in_their_place():
    turned = {"read_dir": (0, 0, 1), "phase_dir": (0, 1, 0), "slice_dir": (-1, 0, 0)}
    groups = [
        lines(k * KSPACE, counters={"slice": number}, position=(30 - 7 * k, 10, -20), **turned)
        for number, k in enumerate((1, 3, 2))
    ]
    write_ismrmrd("scan.h5", SQUARE, *groups)
    for chosen, first in (((), 1), ((2,), 3)):
        scanned = unspin.read("scan.h5", imaging=True)
        result = unspin.invert(scanned, solver="fft", options={"slices": chosen})
        saved = nibabel.load(result.export("out.nii", overwrite=True)[0])
        brightness = saved.get_fdata().max(axis=(0, 1)) / np.abs(plain(KSPACE)).max()
        np.testing.assert_allclose(brightness, np.arange(first, 4), rtol=1e-5)
        centre = saved.affine @ [N // 2, N // 2, 0, 1]
        np.testing.assert_allclose(centre[:3], [7 * first - 30, -10, -20], atol=1e-3)
        np.testing.assert_allclose(
            saved.affine[:3, :3], [[0, 0, 7], [0, -4, 0], [4, 0, 0]], 0, 1e-4
        )


def test_uneven_slices_are_a_warning():
    groups = [lines(KSPACE, counters={"slice": z}, position=(0, 0, z)) for z in (0, 5, 20)]
    write_ismrmrd("scan.h5", SQUARE, *groups)
    assert "not evenly spaced" in unspin.read("scan.h5").warnings[0]


def test_oversampling_is_cropped():
    wide = transformed(np.pad(HEAD, ((N // 2, N // 2), (0, 0))))
    write_ismrmrd("scan.h5", header((2 * N, N, 1), (384, 192, 5), (192, 192, 5)), lines(wide))
    result = image()
    np.testing.assert_allclose(result.image, HEAD, atol=1e-5)
    assert np.diff(result.grids[0]) == pytest.approx(4e-3)
    assert result.measurement.arrays["dwell"] == pytest.approx(200e-6)


def test_an_asymmetric_echo_keeps_its_resolution():
    write_ismrmrd("scan.h5", header((40, N, 1)), lines(KSPACE[8:], center_sample=16))
    result = image()
    np.testing.assert_allclose(result.image, plain(KSPACE * (np.arange(N) >= 8)[:, None]), 0, 1e-5)
    assert nibabel.load(result.export("out.nii")[0]).header.get_zooms() == pytest.approx((4, 4, 5))


def test_noise_scans_weight_the_coils():
    sizes = np.array([0.5, 10])
    quiet = lines(
        sizes / 2 * noise(256, 4, 2), flag=ismrmrd.ACQ_IS_NOISE_MEASUREMENT, sample_time_us=400
    )
    both = transformed(HEAD)[..., None] + sizes * noise(N, N, 2, seed=1)
    write_ismrmrd("scan.h5", SQUARE, quiet, lines(both))
    result = image()
    scans = result.measurement.arrays["noise_scans"]
    np.testing.assert_allclose(scans.real.std(axis=(1, 2)), sizes, rtol=0.1)
    assert (
        np.abs(result.image[HEAD == 0]).mean()
        < 0.2 * np.abs(plain(both.mean(-1))[HEAD == 0]).mean()
    )


def test_each_contrast_gives_an_image():
    groups = [lines(k * KSPACE, counters={"contrast": n}) for n, k in enumerate((1, 0.4))]
    write_ismrmrd("scan.h5", SQUARE, *groups)
    result = unspin.invert(unspin.read("scan.h5"))
    assert error(result.image, HEAD[..., None] * [1, 0.4]) < 0.02
    assert nibabel.load(result.export("out.nii")[0]).shape == (N, N, 1, 2)


def test_calibration_lines_give_the_sensitivities_and_stay_out_of_the_image():
    kspace, flag = VOLUME[:, :, 0], ismrmrd.ACQ_IS_PARALLEL_CALIBRATION
    mode = "<parallelImaging><calibrationMode>separate</calibrationMode></parallelImaging>"
    other = transformed(5 * np.sqrt(HEAD)[..., None] * MAPS)
    groups = lines(other, range(14, 34), flag), lines(kspace, range(0, N, 2))
    write_ismrmrd("scan.h5", header((N, N, 1), more=mode), *groups)
    assert error(unspin.invert(unspin.read("scan.h5")).image, HEAD) < 0.05
    write_ismrmrd("one.h5", SQUARE, lines(KSPACE), lines(9 * KSPACE, range(12, 20), flag))
    np.testing.assert_allclose(image("one.h5").image, plain(KSPACE), atol=1e-5)


def test_of_several_data_sets_one_must_be_named(cli):
    for name, k in (("first", 1), ("second", 2)):
        write_ismrmrd("scan.h5", SQUARE, lines(k * KSPACE), name=name)
    assert "--variable: first, second" in cli("mri", "scan.h5", code=2).err
    np.testing.assert_allclose(image(variable="second").image, 2 * plain(KSPACE), atol=1e-5)


@pytest.mark.parametrize("single", [False, True])
def test_the_fastmri_layout(single):
    images = SLICES[..., None] * (1 if single else MAPS[:, :, None])
    wide = transformed(np.pad(images, ((N // 2, N // 2), (0, 0), (0, 0), (0, 0))))
    xml = header((2 * N, N, 1), (384, 192, 5), (192, 192, 5))
    write_fastmri("scan.h5", xml, (wide + 0.1 * noise(*wide.shape)).transpose(2, 3, 0, 1).squeeze())
    result = image()
    # The format's images come from the unitary transform of the whole matrix.
    assert error(result.image, SLICES * np.sqrt(2 * N * N)) < 0.02
    np.testing.assert_allclose(result.arrays["voxel"], [4e-3, 4e-3, 5e-3])


@pytest.mark.parametrize("heading", ["time,Bx,By,Bz", "Bx,By,Bz", "n,B"])
def test_a_probes_table_without_positions_is_refused_for_that(tmp_path, heading):
    rows = np.random.default_rng(0).random((50, heading.count(",") + 1))
    np.savetxt("probe.csv", rows, delimiter=",", header=heading, comments="")
    for options in ({}, {"field_unit": "mT"}):
        with pytest.raises(unspin.InputError, match="no positions"):
            unspin.read("probe.csv", reader="field-map", options=options)


@pytest.mark.parametrize("is_ismrmrd", [False, True])
def test_the_image_has_the_size_and_the_thickness_of_the_recon_space(is_ismrmrd):
    xml = header((64, 46, 1), (280, 205, 4.5), (140, 140, 3), matrix=(32, 32, 1))
    kspace = noise(64, 46)
    if is_ismrmrd:
        write_ismrmrd("scan.h5", xml, lines(kspace))
    else:
        write_fastmri("scan.h5", xml, kspace[None])
    scanned = unspin.read("scan.h5", imaging=True)
    assert scanned.signal.shape == (32, 32)
    np.testing.assert_allclose(scanned.arrays["fov"], [0.14, 0.205 * 32 / 46, 3e-3])


def test_reversed_readouts_are_put_in_order_and_shifted_the_other_way():
    field, reverse = 600 * np.linspace(-1, 1, N) + 0 * HEAD, ismrmrd.ACQ_IS_REVERSE
    there, back = (Cartesian(HEAD.shape, sign * field, 1e-4) @ HEAD for sign in (1, -1))
    times = "<sequenceParameters><TE>5</TE><TE>9</TE></sequenceParameters></ismrmrdHeader>"
    second = lines(0.8 * back[::-1] + 0.1 * noise(N, N), flag=reverse, counters={"contrast": 1})
    first = lines(there + 0.1 * noise(N, N, seed=1))
    write_ismrmrd("scan.h5", SQUARE.replace("</ismrmrdHeader>", times), first, second)
    np.save("field.npy", field)
    scanned = unspin.read("scan.h5", options={"field": "field.npy", "field_unit": "Hz"})
    result = unspin.invert(scanned, weight=5)
    assert error(result.image, HEAD[..., None] * [1, 0.8]) < 0.02
    np.testing.assert_allclose(result.grids[2], [5e-3, 9e-3])
    with pytest.raises(unspin.InputError, match="both ways"):
        unspin.invert(scanned, item=1)
    odd = lines(KSPACE[::-1], range(1, N, 2), reverse)
    write_ismrmrd("epi.h5", SQUARE, lines(KSPACE, range(0, N, 2)), odd)
    np.testing.assert_allclose(image("epi.h5").image, plain(KSPACE), atol=1e-5)
    assert unspin.read("epi.h5").warnings[0].code == "both-directions"


def test_coils_around_an_object_that_folds_over_give_one_image_and_say_so(tmp_path):
    images = np.zeros((96, 52, 4), complex)
    np.add.at(images, (slice(None), (np.arange(96) - 22) % 52), head(96)[..., None] * coils(96))
    result = unspin.invert(scan(tmp_path, transformed(images) + 0.3 * noise(96, 52, 4)))
    assert error(result.image, np.linalg.norm(images, axis=-1)) < 0.04
    assert "fold-over" in [found["code"] for found in result.summary["diagnostics"]]


def test_what_could_be_coils_or_slices_is_asked_about(tmp_path):
    unclear = (
        HEAD[..., None] * MAPS * (1 + 0.25 * np.sin(np.arange(N)[:, None] / 1.5 + [0, 2, 4, 1]))
    )
    with pytest.raises(unspin.InputError, match="`dims="):
        scan(tmp_path, transformed(unclear))


def test_slices_through_a_ball_are_no_coils(tmp_path):
    discs = np.hypot(*np.ogrid[-24:24, -24:24])[..., None] < [10, 15, 20]
    assert scan(tmp_path, transformed(discs + 0.05 * noise(N, N, 3))).axes[-1].unit == "slice"
