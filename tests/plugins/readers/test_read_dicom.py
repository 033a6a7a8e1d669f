"""DICOM as Siemens, Philips and GE write it: the right voxels in the right place, or an error."""

import contextlib
import json
import os
import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest

import unspin
from unspin import InputError

pydicom = pytest.importorskip("pydicom")
nibabel = pytest.importorskip("nibabel")

TIMES = np.array([20.0, 60, 150, 400])
# Slices, rows and columns, as DICOM has them.
RATES = np.linspace(1 / 300, 1 / 80, 60).reshape(3, 4, 5)
DECAYS = 2000 * np.exp(-np.multiply.outer(TIMES, RATES))
ACROSS, DOWN = np.array([0.6, 0.8, 0]), np.array([0, 0, -1.0])
NORMAL, CORNER = np.cross(ACROSS, DOWN), np.array([-30, 12, 40])
PERSONAL = {"PatientName": "Zyxw^Vuts", "PatientID": "Zyxw-77", "InstitutionName": "St Zyxw"}
PERSONAL |= {"PatientBirthDate": "19610203", "SeriesDescription": "knee of Zyxw"}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def dataset(private=(), **elements):
    made = pydicom.Dataset()
    made.update(elements)
    for tag, kind, value in private:
        made.add_new(tag, kind, value)
    return made


def write(name, pixels, series=1, syntax="1.2.840.10008.1.2.1", **elements):
    made = dataset(
        **PERSONAL | {"SOPClassUID": "1.2.840.10008.5.1.4.1.1.4", "Manufacturer": "SIEMENS"}
        | {"SOPInstanceUID": f"1.2.{zlib.crc32(name.encode())}", "StudyInstanceUID": "1.3"}
        | {"SeriesNumber": series, "SeriesInstanceUID": f"1.4.{series}"} | elements
    )  # fmt: skip
    made.set_pixel_data(
        np.rint(pixels).astype("i2"), "MONOCHROME2", 16, generate_instance_uid=False
    )
    made.file_meta.TransferSyntaxUID = syntax
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    made.save_as(name, enforce_file_format=True)


def place(k):
    return {
        "ImagePositionPatient": (CORNER + 4 * k * NORMAL).round(4).tolist(),
        "ImageOrientationPatient": [*ACROSS, *DOWN],
        "PixelSpacing": [2, 1.5],
        "SliceThickness": 3,
        "SpacingBetweenSlices": 4,
    }


def scan(volumes, settings, prefix="scan/", kind="ORIGINAL PRIMARY M", series=1, **shared):
    """A file an image, named and numbered against the order of its slices and its times."""
    for j, (volume, own) in enumerate(zip(volumes, settings, strict=True)):
        for k, image in enumerate(volume):
            usual = {"EchoTime": 9, "RepetitionTime": 2000, "InstanceNumber": 99 - 9 * j - k}
            elements = place(k) | usual | {"ImageType": kind.split(), "series": series}
            write(f"{prefix}{9 - k}{9 - j}", image, **elements | shared | own)


ECHOES = [{"EchoTime": time} for time in TIMES]
DELAYS = [{"InversionTime": time, "series": 9 - j} for j, time in enumerate(TIMES)]


def assert_holds(read, volumes, values=TIMES * 1e-3, kernel="t2", atol=0.5):
    """Each pixel is found by its position in the patient, through the affine."""
    slices, rows, columns = np.indices(volumes.shape[1:]).reshape(3, -1)
    steps = np.array([4 * NORMAL, 2 * DOWN, 1.5 * ACROSS])
    positions = (CORNER + np.c_[slices, rows, columns] @ steps) * [-1, -1, 1]
    found = nibabel.affines.apply_affine(np.linalg.inv(read.metadata["affine"]), positions)
    np.testing.assert_allclose(found, np.c_[columns, 3 - rows, slices], atol=1e-3)
    expected = volumes[:, slices, rows, columns].T
    np.testing.assert_allclose(read.signal[*np.rint(found).astype(int).T], expected, atol=atol)
    np.testing.assert_allclose(read.axes[0].values, values)
    assert read.axes[0].kernel == kernel


def test_echoes_of_one_series_wherever_the_files_lie():
    scan(DECAYS, ECHOES, "export/DICOM/PA0/ST0/IM")
    Path("export/README.txt").write_text("Open with our viewer")
    shutil.copy("export/DICOM/PA0/ST0/IM99", "export/DICOM/PA0/ST0/IM99 (copy)")
    read = unspin.read("export")
    assert_holds(read, DECAYS)
    assert read.metadata["magnitude"] and not read.warnings
    assert read.arrays["repetition_times"].tolist() == [2] * 4


def test_signed_recoveries_with_a_series_and_a_repetition_time_each():
    signed, times = 2000 - 2 * DECAYS, [1000, 1000, 1500, 2500]
    settings = [own | {"RepetitionTime": time} for own, time in zip(DELAYS, times, strict=True)]
    scan(
        (signed + 4096) / 2,
        settings,
        kind="ORIGINAL PRIMARY R",
        RescaleSlope=2,
        RescaleIntercept=-4096,
    )
    scan(np.abs(signed), [own | {"series": 20 + own["series"]} for own in settings], "scan/m")
    read = unspin.read("scan")
    assert_holds(read, signed, kernel="ir", atol=1)
    assert read.arrays["repetition_times"].tolist() == [1, 1, 1.5, 2.5]
    assert "magnitude" not in read.metadata and "left out 12 magnitude" in read.notes[-1]


@pytest.mark.parametrize("syntax", ["1.2.840.10008.1.2", "1.2.840.10008.1.2.1"])
def test_philips_scales_each_image_by_a_private_slope(syntax):
    scales, shared = np.array([4, 2.5, 8, 5]), {"Manufacturer": "Philips", "syntax": syntax}
    stored = DECAYS * scales[:, None, None, None]
    settings = [
        own | {"RescaleSlope": 3 + scale, "private": [(0x2005100E, "FL", scale)]}
        for own, scale in zip(DELAYS, scales, strict=True)
    ]
    scan(stored, settings, **shared)
    assert_holds(unspin.read("scan"), DECAYS, kernel="ir")
    scan(stored, DELAYS, **shared)
    assert unspin.read("scan").warnings[0].code == "unlike-images"


@pytest.mark.parametrize("maker", ["GE MEDICAL SYSTEMS", "SIEMENS"])
def test_real_and_imaginary_images_are_paired(maker):
    signal = DECAYS * np.exp(2j)
    for code, part in enumerate([abs(signal), np.angle(signal), signal.real, signal.imag]):
        private = {"private": [(0x0043102F, "SS", code)], "kind": "ORIGINAL PRIMARY OTHER"}
        marked = {"kind": f"ORIGINAL PRIMARY {'MPRI'[code]}", "series": code + 1}
        scan(
            part, ECHOES, f"scan/{code}", Manufacturer=maker, **private if "GE" in maker else marked
        )
    assert_holds(unspin.read("scan"), signal, atol=1)
    Path("scan/388").unlink()
    with pytest.raises(
        InputError, match="imaginary image of slice 2 of 3 is missing at TE = 60 ms"
    ):
        unspin.read("scan")


@pytest.mark.parametrize("syntax", ["1.2.840.10008.1.2", "1.2.840.10008.1.2.1"])
@pytest.mark.parametrize(
    ("maker", "element"),
    [
        ("SIEMENS", lambda b: (0x0019100C, "IS", b)),
        ("GE MEDICAL SYSTEMS", lambda b: (0x00431039, "IS", [10**9 * bool(b) + b, 8, 0, 0])),
        ("Philips", lambda b: (0x20011003, "FL", b)),
        ("Other", lambda b: (0x00189087, "FD", b)),
    ],
)
def test_b_values_of_each_maker_without_the_derived_images(maker, element, syntax):
    b, volumes = [0, 500, 500, 1000], DECAYS[[0, 1, 1, 2]]
    shared = {"Manufacturer": maker, "syntax": syntax}
    scan(volumes, [{"private": [element(value)]} for value in b], **shared)
    for k, kind in enumerate(["DERIVED PRIMARY DIFFUSION TRACEW", "ORIGINAL PRIMARY ADC_X ADC"]):
        scan(DECAYS[3:], [{"private": [element(1000)]}], f"scan/d{k}", kind, **shared)
    read = unspin.read("scan")
    assert_holds(read, volumes, np.array(b) * 1e6, "diffusion")
    assert "Left out 6 derived" in read.notes[1]


def test_trace_images_serve_where_there_are_no_others():
    scan(DECAYS, [{"DiffusionBValue": t} for t in TIMES], kind="DERIVED PRIMARY DIFFUSION TRACEW")
    assert_holds(unspin.read("scan"), DECAYS, TIMES * 1e6, "diffusion")


def enhanced(name, volumes, times, kernel, series=1):
    def groups(**members):
        return dataset(**{key: [dataset(**elements)] for key, elements in members.items()})

    frames, pixels, own = [], [], place(0)
    for k, j in np.ndindex(3, len(times)):
        setting = {
            "t2": {"MREchoSequence": {"EffectiveEchoTime": times[j]}},
            "ir": {"MRModifierSequence": {"InversionRecovery": "YES", "InversionTimes": times[j]}},
            "diffusion": {"MRDiffusionSequence": {"DiffusionBValue": times[j]}},
        }[kernel]
        position = {"ImagePositionPatient": place(k)["ImagePositionPatient"]}
        scale = {"RescaleSlope": 1 / (j + k + 1), "RescaleIntercept": 0}
        kind = {
            "FrameType": ["ORIGINAL", "PRIMARY", "T2", "NONE"],
            "ComplexImageComponent": "MAGNITUDE",
        }
        frames.append(
            groups(
                PlanePositionSequence=position,
                PixelValueTransformationSequence=scale,
                MRImageFrameTypeSequence=kind,
                **setting,
            )
        )
        pixels.append(volumes[j, k] * (j + k + 1))
    shared = groups(
        PlaneOrientationSequence={"ImageOrientationPatient": own["ImageOrientationPatient"]},
        PixelMeasuresSequence={"PixelSpacing": own["PixelSpacing"], "SliceThickness": 3},
        MRTimingAndRelatedParametersSequence={"RepetitionTime": 3000},
    )
    write(
        name, np.array(pixels), series, SOPClassUID="1.2.840.10008.5.1.4.1.1.4.1",
        SharedFunctionalGroupsSequence=[shared], PerFrameFunctionalGroupsSequence=frames,
    )  # fmt: skip


@pytest.mark.parametrize(("kernel", "unit"), [("t2", 1e-3), ("ir", 1e-3), ("diffusion", 1e6)])
def test_enhanced_files_hold_the_scan_or_a_volume_each(kernel, unit):
    enhanced("whole.dcm", DECAYS, TIMES, kernel)
    for j in range(4):
        enhanced(f"parts/{j}.dcm", DECAYS[j : j + 1], TIMES[j : j + 1], kernel, series=j + 1)
    for path in ("whole.dcm", "parts"):
        assert_holds(read := unspin.read(path), DECAYS, TIMES * unit, kernel)
        assert read.arrays["repetition_times"].tolist() == [3] * 4


def test_several_scans_are_listed_and_one_can_be_chosen():
    scan(DECAYS, ECHOES, "scan/a", series=1)
    scan(DECAYS[::-1], DELAYS, "scan/b")
    scan(DECAYS / 2, ECHOES, "scan/c", series=12)
    write("scan/localizer", np.ones((8, 8)), 30, EchoTime=3)
    write("scan/report", np.ones((8, 8)), 31, SOPClassUID="1.2.840.10008.5.1.4.1.1.7")
    with pytest.raises(
        InputError, match=r"(?s)3 scan.*`scan=1`.*2: .*TI, 20 to 400 ms.*6, 7, 8, 9"
    ):
        unspin.read("scan")
    assert_holds(unspin.read("scan", options={"scan": 2}), DECAYS[::-1], kernel="ir")
    assert_holds(third := unspin.read("scan", options={"scan": 3}), DECAYS / 2)
    assert "Left out series 1, 6, 7, 8, 9, 30" in third.notes[2] and not third.warnings
    with pytest.raises(InputError, match="3 scan"):
        unspin.read("scan", options={"scan": 4})


def test_repetition_time_may_be_the_axis_and_must_not_vary_beside_echoes():
    scan(DECAYS[::-1], [{"RepetitionTime": time, "series": int(time)} for time in TIMES])
    assert_holds(unspin.read("scan"), DECAYS[::-1], kernel="sr")
    scan(DECAYS, [own | {"RepetitionTime": 9 * own["EchoTime"]} for own in ECHOES])
    assert unspin.read("scan").warnings[0].code == "unlike-images"


@pytest.mark.parametrize("settings", [ECHOES, DELAYS])
@pytest.mark.parametrize(
    ("pattern", "words"),
    [
        ("87", "slice 2 of 3 is missing at T. = 150"),
        ("99", "slice 1 of 3"),
        ("8?", "after slice 1"),
    ],
)
def test_a_missing_slice_is_named(settings, pattern, words):
    scan(DECAYS, settings)
    for file in Path("scan").glob(pattern):
        file.unlink()
    with pytest.raises(InputError, match=words):
        unspin.read("scan")


def test_a_file_that_is_cut_off_anywhere_is_named():
    scan(DECAYS[:, :1], DELAYS)
    whole = Path("scan/97").read_bytes()
    for length in [*range(0, len(whole), 3), len(whole) - 1]:
        Path("scan/97").write_bytes(whole[:length])
        with pytest.raises(InputError, match="97 is cut off"):
            unspin.read("scan", reader="dicom")


def test_compressed_images_need_their_codec():
    scan(DECAYS, ECHOES)
    packed = pydicom.dcmread("scan/97")
    packed.compress(pydicom.uid.RLELossless)
    packed.save_as("scan/97")
    assert_holds(unspin.read("scan"), DECAYS)
    for syntax in (pydicom.uid.JPEGLSLossless, pydicom.uid.JPEGLosslessSV1):
        if not pydicom.pixels.get_decoder(syntax).is_available:
            packed.file_meta.TransferSyntaxUID = syntax
            packed.save_as("scan/97")
            with pytest.raises(InputError, match=r"97 is compressed as JPEG.*pip install"):
                unspin.read("scan")


def test_maps_lie_in_the_scans_space_and_nothing_names_the_patient(cli):
    scan(DECAYS, ECHOES, "scan/Zyxw.")
    write("scan/Zyxw.ADC", DECAYS[0, 0], 2, ImageType=["DERIVED", "PRIMARY", "ADC"])
    read = unspin.read("scan")
    inside = (read.signal[..., 3] > 100).astype("u1")
    nibabel.Nifti1Image(inside, np.array(read.metadata["affine"])).to_filename("mask.nii")
    outputs = ["-o", "out/a.zarr", "--export", "out/a.nii", "--report", "out/a.html", "--json"]
    Path("out").mkdir()
    ran = cli("batch", "scan", "--mask", "mask.nii", "--workers", 1, *outputs, code=None)
    cli("convert", "scan", "-o", "out/b.zarr")
    made = nibabel.load("out/a_total.nii")
    np.testing.assert_allclose(made.affine, read.metadata["affine"], atol=1e-4)
    np.testing.assert_array_equal(np.isfinite(made.get_fdata()), inside)
    written = b"".join(file.read_bytes() for file in Path("out").rglob("*") if file.is_file())
    written += json.dumps([ran.out, ran.err, unspin.info("scan")]).encode()
    assert b"Zyxw" not in written and b"19610203" not in written


def test_measured_scans_are_what_dcm2niix_makes_of_them(data):
    folder = data / "mri/nist-phantom"
    ours, theirs = (unspin.read(folder / f"T1-philips-tr1s{end}") for end in ("", "-nifti"))
    np.testing.assert_allclose(ours.signal, theirs.signal, rtol=1e-6)
    np.testing.assert_allclose(ours.axes[0].values, theirs.axes[0].values)
    np.testing.assert_allclose(*(read.arrays["repetition_times"] for read in (ours, theirs)))
    for name in (
        "T1-philips-tr1s",
        "T1-siemens-signed",
        "T1-siemens-varying-tr",
        "T2-philips-32-echoes",
    ):
        read, mask = unspin.read(folder / name), nibabel.load(folder / f"{name}-spheres.nii")
        np.testing.assert_allclose(read.metadata["affine"], mask.affine, atol=1e-4)
        assert not read.warnings and ("magnitude" in read.metadata) != ("signed" in name)


def test_a_damaged_file_is_read_or_refused():
    scan(DECAYS[:, :1], ECHOES)
    whole, random = Path("scan/97").read_bytes(), np.random.default_rng(0)
    for _ in range(int(os.environ.get("UNSPIN_MUTATIONS", 60))):
        damaged = np.frombuffer(whole, "u1").copy()
        damaged[random.integers(132, len(whole), 2)] = random.choice(list(b"\0\xff-9e\\."), 2)
        Path("scan/97").write_bytes(damaged.tobytes())
        with contextlib.suppress(InputError):
            assert np.isfinite(unspin.read("scan", reader="dicom").axes[0].values).all()


def test_studies_are_kept_apart_unless_each_series_has_its_own():
    scan(DECAYS, [own | {"StudyInstanceUID": f"1.5.{own['series']}"} for own in DELAYS])
    assert_holds(unspin.read("scan"), DECAYS, kernel="ir")
    scan(DECAYS, [own | {"StudyInstanceUID": f"1.5.{own['series'] // 8}"} for own in DELAYS])
    with pytest.raises(InputError, match="2 scan"):
        unspin.read("scan")
