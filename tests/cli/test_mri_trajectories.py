"""`unspin mri` on spokes and spirals, and what it refuses to take for Cartesian."""

from pathlib import Path

import ismrmrd
import nibabel
import numpy as np
import pytest

import unspin
from benchmarks._imaging import write_cfl
from tests.mri_samples import (
    along,
    coils,
    error,
    head,
    header,
    lines,
    noise,
    spirals,
    spokes,
    transformed,
    write_ismrmrd,
)
from unspin.operators import NonCartesian

N = 32
HEAD, MAPS = head(N), coils(N)
SPOKES, SPIRALS = spokes(N, 50, 2), spirals(N, 8, 200)
RADIAL = along(SPOKES, HEAD) + 0.3 * noise(*SPOKES.shape)
ARRAY = along(SPIRALS, HEAD[..., None] * MAPS) + 0.3 * noise(*SPIRALS.shape, 4)


def pairs(k):
    return np.stack([k.real, k.imag], -1)


def reconstructed(cli, *arguments):
    summary = cli("mri", *arguments, "-o", "out.zarr", "--overwrite", "--json").json
    return unspin.load("out.zarr").image, summary


@pytest.mark.parametrize(
    ("flags", "most"),
    [
        ([], 0.06),
        (["--solver", "gcgls", "--weight", "10"], 0.06),
        (["--solver", "gcgme", "--weight", "10"], 0.06),
        (["--solver", "fft"], 0.25),
    ],
    ids=str,
)
def test_every_solver_makes_one_image_of_a_spirals_coils(cli, flags, most):
    np.savez("scan.npz", kspace=ARRAY, trajectory=SPIRALS)
    image, summary = reconstructed(cli, "scan.npz", *flags)
    assert image.shape == HEAD.shape and error(image, HEAD) < most
    assert (summary["reader"], summary["encoding"]) == ("scan", "non-cartesian")
    assert summary["noise"] == pytest.approx(0.3, rel=0.2)
    assert flags or summary["verdict"] == "sound"


@pytest.mark.parametrize(
    ("kspace", "k", "flags"),
    [
        (ARRAY.T, pairs(SPIRALS.T) / 0.2, ["--fov", "20cm"]),
        (ARRAY.transpose(2, 0, 1), SPIRALS.T, ["--dims", "coil,readout,shot"]),
        (ARRAY.transpose(1, 0, 2).reshape(-1, 4), SPIRALS.T.ravel(), []),
        (ARRAY, SPIRALS / N, ["--pixels", str(N), "--set", "trajectory_unit=1/pixel"]),
        (
            ARRAY,
            SPIRALS / N,
            ["--pixels", "32", "--set", "trajectory_unit=1/pixel", "--set", "coils=3"],
        ),
    ],
    ids=["reversed, in 1/m", "stated", "one long shot", "another unit", "compressed"],
)
def test_a_trajectory_in_a_file_of_its_own(cli, kspace, k, flags):
    np.save("scan.npy", kspace)
    np.save("k.npy", k)
    image, _ = reconstructed(cli, "scan.npy", "--trajectory", "k.npy", "--weight", "10", *flags)
    assert error(image, HEAD) < 0.07


def test_slices_stacks_and_3d_trajectories(cli):
    volume = np.stack([head(N, 0.6 + 0.4 * np.sin(z / 2.5), z / 20) for z in range(8)], -1)
    planes = along(SPOKES, volume)
    stack, kz = transformed(planes, (2,)), np.arange(8) - 4
    k = np.stack(np.broadcast_arrays(SPOKES.real[..., None], SPOKES.imag[..., None], kz), -1)
    for kspace, trajectory in ((planes, SPOKES), (stack, SPOKES), (stack, k)):
        np.savez("scan.npz", kspace=kspace + 0.1 * noise(*kspace.shape), trajectory=trajectory)
        image, _ = reconstructed(cli, "scan.npz", "--weight", "3")
        assert error(image, volume) < 0.08


def test_a_field_map_sharpens_a_spiral(cli):
    cli("simulate", "spiral", "-o", "scan.npz")
    corrected = reconstructed(cli, "scan.npz")[1]
    scan = unspin.simulate("spiral")
    field, bare = scan.arrays["field_hz"], dict(scan.arrays)
    del bare["field_hz"]
    np.savez("bare.npz", kspace=scan.signal, **bare)
    blurred = reconstructed(cli, "bare.npz", "--weight", "100")[1]
    assert corrected["verdict"] == "sound" and corrected["error"] < 0.2 * blurred["error"]
    masked = -2 * np.pi * field[:, ::-1] * (np.hypot(*np.indices(field.shape) - 32) < 30)
    nibabel.save(nibabel.Nifti1Image(masked, np.eye(4)), "map.nii.gz")
    flags = ["--field", "map.nii.gz", "--field-unit", "rad/s", "--set", "field_flip=y,sign"]
    assert reconstructed(cli, "bare.npz", "--weight", "100", *flags)[1]["error"] < 0.1


def test_shots_that_disagree_are_doubted_and_still_imaged(cli):
    turns = np.exp(0.1j * noise(SPIRALS.shape[1], 1).real)
    np.savez("scan.npz", kspace=ARRAY * turns, trajectory=SPIRALS)
    image, summary = reconstructed(cli, "scan.npz")
    assert summary["verdict"] == "doubtful" and error(image, HEAD) < 0.2
    assert any("No image fits closer" in note for note in summary["notes"])


def shots(kspace, k, position=(0, 0, 0), **counters):
    for shot in range(kspace.shape[1]):
        data = np.atleast_2d(kspace[:, shot].T).astype(np.complex64)
        record = ismrmrd.Acquisition.from_array(data, k[:, shot].astype(np.float32))
        record.position[:] = position
        for name, value in (counters | {"kspace_encode_step_1": shot}).items():
            setattr(record.idx, name, value)
        yield record


def write_shots(path, kspace, k, kind):
    write_ismrmrd(path, header((N, N, 1)).replace("cartesian", kind), shots(kspace, k))


def test_ismrmrd_slices_contrasts_stacks_and_noise_scans(cli):
    sizes, k = np.array([1, 3, 2, 0.5]), pairs(SPOKES)
    groups = [
        shots(size * fade * RADIAL, k, (0, 0, -5 * z), slice=z, contrast=n)
        for z, size in enumerate(sizes[:2])
        for n, fade in enumerate((1, 0.5))
    ]
    quiet = lines(0.3 * noise(200, 3), flag=ismrmrd.ACQ_IS_NOISE_MEASUREMENT)
    write_ismrmrd("slices.h5", header((N, N, 1)).replace("cartesian", "radial"), quiet, *groups)
    image, summary = reconstructed(cli, "slices.h5", "--weight", "10")
    assert error(image, HEAD[..., None, None] * np.outer([3, 1], [1, 0.5])) < 0.06
    assert summary["noise"] == pytest.approx(0.3, rel=0.1)
    stack = transformed(RADIAL[..., None] * sizes, (2,))
    groups = [shots(stack[..., z], k, kspace_encode_step_2=z) for z in range(4)]
    write_ismrmrd("stack.h5", header((N, N, 4)).replace("cartesian", "radial"), *groups)
    assert (
        error(reconstructed(cli, "stack.h5", "--weight", "10")[0], HEAD[..., None] * sizes) < 0.06
    )


def test_b0_is_estimated_from_two_spirals(cli):
    scan = unspin.simulate("spiral")
    truth, field, k = (scan.arrays[name] for name in ("truth", "field_hz", "trajectory"))
    for seed, shift in enumerate((0.0, 1e-3)):
        kspace = (
            NonCartesian(truth.shape, 0.192 * k, field, shift + 2e-5 * np.arange(len(k))) @ truth
        )
        np.savez(f"{seed}.npz", kspace=kspace + noise(*k.shape, seed=seed), trajectory=k)
    flags = ["--fov", "192mm", "--dwell", "20us", "--shifts", "0,1ms", "--weight", "100"]
    assert error(reconstructed(cli, "0.npz", "1.npz", *flags)[0], truth) < 0.1


@pytest.mark.parametrize(
    ("kind", "k"),
    [
        ("radial", pairs(SPOKES)),
        ("cartesian", pairs(SPOKES) / N),
        ("goldenangle", pairs(SPOKES) / 0.192),
        ("other", np.dstack([2 * np.pi * pairs(SPOKES) / N, np.abs(SPOKES)])),
    ],
    ids=["in cycles", "called Cartesian", "in 1/m", "in radians, with weights"],
)
def test_ismrmrd_gives_its_trajectory_whatever_the_header_calls_it(cli, kind, k):
    write_shots("scan.h5", RADIAL, k, kind)
    image, summary = reconstructed(cli, "scan.h5", "--weight", "20")
    assert error(image, HEAD) < 0.06 and summary["reader"] == "ismrmrd"
    assert np.diff(unspin.load("out.zarr").grids[0]) == pytest.approx(6e-3)


def test_ismrmrd_with_a_grid_for_a_trajectory_or_with_none(cli):
    index = np.arange(N) - N // 2
    write_shots("grid.h5", transformed(HEAD), pairs(index[:, None] + 1j * index), "cartesian")
    assert unspin.read("grid.h5").model == "cartesian"
    write_shots("odd.h5", RADIAL, 77 * pairs(SPOKES), "radial")
    assert "no usual unit" in cli("mri", "odd.h5", code=2).err
    for kind in ("radial", "cartesian"):
        xml = header((2 * N, 50, 1)).replace("cartesian", kind)
        write_ismrmrd(f"{kind}.h5", xml, lines(RADIAL))
        assert "--trajectory" in cli("mri", f"{kind}.h5", code=2).err
    write_ismrmrd("bare.h5", header((N, N, 1)).replace("cartesian", "radial"), lines(RADIAL))
    np.save("k.npy", SPOKES / 0.192)
    image, _ = reconstructed(cli, "bare.h5", "--trajectory", "k.npy", "--weight", "20")
    assert error(image, HEAD) < 0.06


@pytest.mark.parametrize("name", ["copy.npz", "copy.zarr"])
def test_a_converted_scan_keeps_its_order_and_its_trajectorys_unit(cli, name):
    write_shots("scan.h5", ARRAY, pairs(SPIRALS), "spiral")
    cli("convert", "scan.h5", "-o", name)
    assert error(reconstructed(cli, name, "--weight", "10")[0], HEAD) < 0.06


def test_barts_files(cli):
    write_cfl("grid", transformed(HEAD[..., None] * MAPS)[:, :, None])
    assert error(reconstructed(cli, "grid.cfl", "--solver", "fft")[0], HEAD) < 0.02
    write_cfl("k", ARRAY[None])
    write_cfl("t", np.stack([SPIRALS.real, SPIRALS.imag, 0 * SPIRALS.real]))
    flags = ["--trajectory", "t.cfl", "--fov", "20cm", "--weight", "10"]
    assert error(reconstructed(cli, "k.hdr", *flags)[0], HEAD) < 0.06
    assert "--trajectory" in cli("mri", "k.cfl", code=2).err
    Path("k.cfl").write_bytes(b"too few")
    assert "bytes" in cli("mri", "k.cfl", *flags, code=2).err


@pytest.mark.parametrize(
    ("k", "flags", "words"),
    [
        (SPIRALS[:-1], [], "size does not fit"),
        (SPIRALS[:-1], ["--dims", "readout,shot,coil"], "size does not fit"),
        (SPIRALS / N, [], "unit"),
        (SPIRALS / 0.1, [], "--fov"),
        (SPIRALS, ["--pixels", "16"], "unit"),
        (SPIRALS, ["--fov", "40cm", "--dims", "readout,shot,coil"], "does not fit the data"),
        (SPIRALS[::-1], ["--dims", "readout,shot,coil"], "does not fit the data"),
        (SPIRALS.real, [], "last dimension"),
    ],
    ids=range(8),
)
def test_a_trajectory_that_does_not_fit_is_refused(cli, k, flags, words):
    np.savez("scan.npz", kspace=ARRAY, trajectory=k)
    assert words in cli("mri", "scan.npz", *flags, code=2).err


@pytest.mark.parametrize(
    "kspace",
    [RADIAL, RADIAL.T, ARRAY, np.fft.fft2(HEAD)],
    ids=["radial", "shots first", "spiral", "not centred"],
)
def test_what_is_not_centred_cartesian_is_refused_unless_one_insists(cli, kspace):
    np.savez("scan.npz", kspace=kspace)
    assert "--trajectory" in cli("mri", "scan.npz", code=2).err
    summary = reconstructed(cli, "scan.npz", "--encoding", "2d", "--solver", "fft")[1]
    assert "not-cartesian" in [found["code"] for found in summary["diagnostics"]]


def test_a_scan_too_small_to_show_its_noise_is_not_called_sound(cli):
    np.savez("scan.npz", kspace=transformed(head(12)) + 0.1 * noise(12, 12))
    summary = reconstructed(cli, "scan.npz", "--solver", "fft")[1]
    assert summary["verdict"] == "doubtful" and "residual_size" not in summary["checks"]


def test_the_measured_spiral_is_a_round_phantom_with_a_dark_ring(cli, data):
    folder = data / "mri" / "spiral-phantom"
    assert "--trajectory" in cli("mri", folder / "rawdata_spiral.mat", code=2).err
    given = [folder / "rawdata_spiral.mat", "--trajectory", folder / "ktraj.npy"]
    assert "--fov" in cli("mri", *given, code=2).err
    image = np.abs(reconstructed(cli, *given, "--fov", "384mm")[0])
    bright = image > 0.25 * np.quantile(image, 0.99)
    assert image.shape == (192, 192) and 84 < bright.any(axis=0).sum() < 98
    assert image[98, 110:125].min() < 0.5 * image[98, 96] and not bright[:45].any()


def test_a_ready_made_operator_takes_the_same_solvers():
    operator = NonCartesian(HEAD.shape, SPOKES)
    result = unspin.invert(RADIAL, operator=operator, weight=20, options={"penalty": "tv"})
    assert result.summary["converged"] and error(result.image, HEAD) < 0.06
