"""NIfTI as scanners and converters write it."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest

import unspin
from tests.reader_samples import assert_reads_as
from unspin import InputError

nibabel = pytest.importorskip("nibabel")

TE = 0.01 * np.arange(1, 13)
T2 = np.linspace(0.03, 0.08, 12).reshape(3, 2, 2)
VOXELS = 100 * np.exp(-TE / T2[..., None])
AFFINE = np.array([[0, -2, 0, 30], [1.5, 0, 0, -20], [0, 0, 5, 7], [0, 0, 0, 1]])
QUICK = ["--weight", 1e-3, "--workers", 1]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, values=VOXELS, affine=AFFINE, units=2, **sidecar):
    image = nibabel.Nifti1Image(values, affine)
    image.header["xyzt_units"] = units
    image.to_filename(name)
    if sidecar:
        Path(f"{name.split('.')[0]}.json").write_bytes(json.dumps(sidecar).encode())
    return name


def echo_files():
    Path("scan").mkdir()
    for k, time in enumerate(TE):
        save(f"scan/x_e{k + 1}.nii.gz", VOXELS[..., k], EchoTime=time, InversionTime=0.9)
        save(f"scan/x_e{k + 1}_ph.nii.gz", 0 * VOXELS[..., k], EchoTime=time)
    save("scan/mask.nii.gz", np.ones(T2.shape))


def test_a_file_for_each_echo(cli):
    echo_files()
    assert_reads_as(unspin.read("scan"), VOXELS, [TE], ["t2"])
    late = [f"scan/x_e{k}.nii.gz" for k in (10, 11, 12, 2, 3, 4, 5, 6, 7, 8, 9)]
    for k, inputs in enumerate((["scan"], late)):
        cli("batch", *inputs, "-o", f"{k}.zarr", *QUICK, code=None)
        np.testing.assert_allclose(unspin.load(f"{k}.zarr")["T2_log_mean"], T2, rtol=0.02)
    assert "give their folder" in cli("info", "scan/x_e1.nii.gz", code=2).err
    save("scan/y_e1.nii.gz", VOXELS[..., 0], EchoTime=0.01)
    assert "several scans: x_e*, y_e*" in cli("info", "scan", code=2).err


def test_echoes_that_lie_elsewhere_are_not_joined():
    echo_files()
    save("scan/x_e2.nii.gz", VOXELS[..., 1], AFFINE[[1, 0, 2, 3]])
    with pytest.raises(InputError, match=r"x_e2.* and x_e1.* differ"):
        unspin.read("scan")


@pytest.mark.parametrize("values", [VOXELS[:, :, 0], VOXELS[:, :, :, None]], ids=["3D", "5D"])
def test_the_times_are_the_last_dimension_of_any_shape(values):
    assert_reads_as(unspin.read(save("a.nii", values, EchoTime=list(TE))), values, [TE], ["t2"])


@pytest.mark.parametrize(("times", "more"), [(TE, {}), (TE / 50, {"RepetitionTime": 0.02})])
def test_echo_times_in_ms_are_noticed(times, more):
    name = save("a.nii", EchoTime=list(times * 1e3), **more)
    assumed, told = unspin.read(name), unspin.read(name, time_unit="ms")
    for read in (assumed, told):
        assert_reads_as(read, VOXELS, [times], ["t2"])
    assert "is in ms" in assumed.warnings[0] and not told.warnings


def test_the_axis_is_what_varies():
    recovery = 100 - 2 * VOXELS
    name = save("a.nii", recovery, EchoTime=[0.004] * 12, InversionTime=list(TE))
    Path("a.bval").write_bytes(b"0 " * 12)
    assert_reads_as(unspin.read(name), recovery, [TE], ["ir"])
    with pytest.raises(InputError, match="Both the echo time and the inversion time"):
        unspin.read(save("a.nii", EchoTime=list(TE), InversionTime=list(TE)))


@pytest.mark.parametrize(("units", "size"), [(1, 1e-3), (3, 1e3), (0, 1), (7, 1), (2 + 56, 1)])
def test_image_and_mask_may_have_any_unit_of_length(units, size, cli):
    scaled, inside = np.diag([size, size, size, 1]) @ AFFINE, (T2 > 0.05).astype("u1")
    read = unspin.read(save("a.nii", VOXELS, scaled, units, EchoTime=list(TE)))
    np.testing.assert_allclose(read.metadata["affine"], AFFINE, rtol=1e-6)
    image, mask = save("b.nii", EchoTime=list(TE)), save("m.nii", inside, scaled, units)
    cli("batch", image, "--mask", mask, "-o", "out.zarr", *QUICK, code=None)
    np.testing.assert_array_equal(np.isfinite(unspin.load("out.zarr")["total"]), inside)


@pytest.mark.parametrize(("ending", "codes"), [("", (1, 4)), (".zarr", (1, 0)), (".npz", (0, 3))])
def test_both_forms_and_their_codes_reach_the_maps(ending, codes, cli):
    image = nibabel.Nifti1Image(VOXELS, None)
    image.set_qform(AFFINE, codes[0])
    image.set_sform(AFFINE + 0.25 * np.eye(4, k=1), codes[1])
    image.to_filename("a.nii")
    Path("a.json").write_bytes(json.dumps({"EchoTime": list(TE)}).encode())
    if ending:
        cli("convert", "a.nii", "-o", f"a{ending}")
    cli("batch", f"a{ending or '.nii'}", "-o", "out.zarr", "--export", "m.nii", *QUICK, code=None)
    given, made = nibabel.load("a.nii"), nibabel.load("m_total.nii")
    np.testing.assert_allclose(made.affine, given.affine, atol=1e-6)
    for form, code in zip(("qform", "sform"), codes, strict=True):
        assert made.header[f"{form}_code"] == code
        if code:
            ours, theirs = (getattr(one, f"get_{form}")() for one in (made, given))
            np.testing.assert_allclose(ours, theirs, atol=1e-6)


def header_only(name, shape, padding):
    header = nibabel.Nifti1Header()
    header.set_data_shape(shape)
    header.set_data_dtype("u1")
    header["vox_offset"] = 352
    noise = np.random.default_rng(0).bytes(padding)
    Path(name).write_bytes(gzip.compress(header.binaryblock + bytes(4) + noise))
    return name


def test_a_packed_image_is_refused_before_it_is_unpacked(cli, monkeypatch):
    image = save("a.nii", EchoTime=list(TE))
    monkeypatch.setattr("tempfile.TemporaryFile", pytest.fail)
    large = header_only("b.nii.gz", (200, 200, 200, 12), 100_000)
    assert "the limit is 50,000,000" in cli("info", large, code=2).err
    assert "--axis" in cli("batch", large, "-o", "out.zarr", code=2).err
    assert "cut short" in cli("info", header_only("c.nii.gz", (999,) * 4, 10), code=2).err
    assert "(200, 200, 200, 12)" in cli("batch", image, "--mask", large, "-o", "o.zarr", code=2).err


@pytest.mark.parametrize(
    "name",
    [
        lambda k: "se" + f"_e{k}" * (k > 1),
        lambda k: f"se_{100 + k}_e{k}",
        lambda k: f"{k + 7}_se" + f"_e{k}" * (k > 1),
    ],
)
def test_echoes_as_converters_name_them(name):
    for k, time in enumerate(TE):
        save(f"{name(k + 1)}.nii", VOXELS[..., k], EchoTime=time, RepetitionTime=2 + k)
    read = unspin.read(".")
    assert_reads_as(read, VOXELS, [TE], ["t2"])
    assert read.arrays["repetition_times"].tolist() == list(range(2, 14))
    assert read.metadata["magnitude"] and not read.warnings
    save("localizer.nii", VOXELS[..., 0], EchoTime=0.003)
    assert "localizer.nii" in unspin.read(".").warnings[0]


def test_sidecars_are_inherited_and_the_nearest_holds():
    Path(folder := "study/sub-01/ses-a/anat").mkdir(parents=True)
    above = {"MESE": {"RepetitionTime": 3, "EchoTime": 9}, "sub-02_MESE": {"RepetitionTime": 4}}
    above |= {"T1w": {"RepetitionTime": 5}, "sub-01/sub-01_echo-1_MESE": {"EchoTime": TE[0]}}
    for k, time in enumerate(TE):
        save(f"{folder}/sub-01_ses-a_echo-{k + 1}_MESE.nii", VOXELS[..., k])
        above[f"echo-{k + 1}_MESE"] = {"EchoTime": time if k else 1}
    for name, fields in above.items():
        Path(f"study/{name}.json").write_text(json.dumps(fields))
    read = unspin.read(folder)
    assert_reads_as(read, VOXELS, [TE], ["t2"])
    assert set(read.arrays["repetition_times"]) == {3}


@pytest.mark.parametrize(
    ("b", "stray"),
    [([0, 500, 1000, 0], 3), ([0, 900, 0, 0, 900], 2), ([0, 0, 700], None), ([900, 400, 0], None)],
)
@pytest.mark.parametrize("scale", [1, 1e6, 1e7])
def test_a_map_among_the_volumes_is_left_out(b, stray, scale):
    random = np.random.default_rng(0)
    adc, density = random.uniform(7e-4, 2e-3, (9, 9, 2)), random.uniform(2000, 3000, (9, 9, 2, 1))
    voxels = np.abs(
        density * np.exp(-adc[..., None] * b) + random.normal(0, 100, (9, 9, 2, len(b)))
    )
    if stray:
        voxels[..., stray] = adc * scale
    Path("a.bval").write_text(" ".join(map(str, b)))
    read, kept = unspin.read(save("a.nii", voxels)), np.arange(len(b)) != stray
    assert_reads_as(read, voxels[..., kept], [np.array(b)[kept] * 1e6], ["diffusion"])
    assert [f"volume {(stray or 0) + 1} " in said for said in read.warnings] == [True] * bool(stray)


def test_a_mask_may_have_its_axes_in_another_order(cli):
    inside = (T2 > 0.05).astype("u1")
    turned = nibabel.Nifti1Image(inside, AFFINE).as_reoriented(np.array([[1, -1], [0, 1], [2, -1]]))
    turned.to_filename("m.nii")
    image = save("a.nii", EchoTime=list(TE))
    cli("batch", image, "--mask", "m.nii", "-o", "out.zarr", *QUICK, code=None)
    np.testing.assert_array_equal(np.isfinite(unspin.load("out.zarr")["total"]), inside)
