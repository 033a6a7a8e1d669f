"""Whatever a command writes or prints, a public function gives too."""

import re
import shlex
from pathlib import Path

import nibabel
import numpy as np
import pytest

import unspin
from unspin.cli._app import app

PAGE = Path(__file__).resolve().parents[3] / "docs" / "python.md"


def same_file(first, second):
    return Path(first).read_bytes() == Path(second).read_bytes()


def untimed(value):
    if isinstance(value, dict):
        return {key: untimed(v) for key, v in value.items() if "seconds" not in key}
    return [untimed(v) for v in value] if isinstance(value, list) else value


def content(path):
    if path.suffix == ".npz":
        return {name: array.tobytes() for name, array in np.load(path).items()}
    if path.suffix != ".zarr":
        # A report tells how long the run took, and its pipeline whether that began with a file.
        own = r"(, |: )[\d.]+ m?s\b|(input|reader) = .*\n"
        return re.sub(own, "", path.read_text(encoding="utf-8"))
    stored = unspin.load(path)
    x = stored["distribution"] if isinstance(stored, unspin.Series) else stored.distribution
    return x.tobytes(), stored.summary["total"], stored.summary["warnings"]


def test_the_manuals_table_gives_each_commands_equal(cli, tmp_path, monkeypatch):
    rows = re.findall(r"^\| `unspin (.*)` \| `(unspin\..*)` \|$", PAGE.read_text("utf-8"), re.M)
    commands = {command.callback.__name__ for command in app.registered_commands}
    assert commands - {command.split()[0] for command, _ in rows} == {"demo", "view"}
    sides = tmp_path / "shell", tmp_path / "python"
    for side in sides:
        side.mkdir()
        (side / "study.toml").write_text('input = "a.npz"\nsolver = "brd"\n')
    for command, line in rows:
        words = shlex.split(command)
        monkeypatch.chdir(sides[0])
        ran = cli(*words)
        monkeypatch.chdir(sides[1])
        value = eval(line, {"unspin": unspin})
        if "--json" in words:
            assert untimed(value) == untimed(ran.json), command
        else:
            assert content(sides[0] / words[-1]) == content(sides[1] / words[-1]), command


def test_info_convert_report_export_and_repeat(cli):
    times = 1e-3 * np.arange(1, 101)
    signal = np.exp(-times / 0.02) + 0.01 * np.random.default_rng(0).standard_normal(100)
    np.savetxt("in.txt", np.c_[1e3 * times, signal])
    flags, reading = ("--kernel=t2", "--time-unit=ms"), {"kernels": ["t2"], "time_unit": "ms"}
    assert unspin.info("in.txt", **reading) == cli("info", "in.txt", *flags, "--json").json
    assert unspin.convert("in.txt", "a.npz", **reading) == (
        cli("convert", "in.txt", *flags, "-o", "b.npz", "--json").json
    )
    np.testing.assert_allclose(unspin.read("a.npz").axes[0].values, times)
    with pytest.raises(unspin.InputError, match="exists"):
        unspin.convert("in.txt", "a.npz", **reading)

    cli("invert", "a.npz", "-o", "out.zarr")
    result = unspin.load("out.zarr")
    assert type(result) is unspin.Result and type(result.pipeline) is unspin.Pipeline
    assert unspin.info("out.zarr")["summary"] == result.summary
    result.report("a.html"), cli("report", "out.zarr", "-o", "b.html")
    result.export("a.csv", table="peaks"), cli("export", "out.zarr", "-o", "b.csv", "--table=peaks")
    assert same_file("a.html", "b.html") and same_file("a.csv", "b.csv")
    assert "agrees with the stored one" in result.repeat().summary["notes"][-1]
    changed = cli("run", "out.zarr", "--set", "weight=0.01", "--json").json
    assert result.repeat({"weight": 0.01}).summary["total"] == changed["total"]


def test_a_series_is_fitted(cli):
    times = 1e-3 * np.arange(1, 101)
    noise = 1e-3 * np.random.default_rng(0).standard_normal((2, 100))
    series = unspin.Measurement(
        np.exp(-times / [[0.01], [0.03]]) + noise, [unspin.Axis(times, "t2")]
    )
    fits = unspin.fit(series, 1)
    found = [one.summary["components"][0]["value"][0] for one in fits.items]
    assert found == pytest.approx([0.01, 0.03], rel=0.01)
    unspin.convert(series, "in.npz")
    fits.export("a.csv"), cli("fit", "in.npz", "-n", 1, "-o", "b.csv")
    assert same_file("a.csv", "b.csv")


def test_an_image_as_nifti_and_as_pixels(cli):
    cli("simulate", "cartesian", "-o", "scan.npz")
    how = ("--penalty=l2", "--weight=1", "-o", "out.zarr")
    cli("mri", "scan.npz", *how, "--nifti=b.nii", "--png=b.png")
    result = unspin.load("out.zarr")
    result.export("a.nii"), result.export("a.png", pixels=True)
    assert same_file("a.nii", "b.nii") and same_file("a.png", "b.png")
    found = nibabel.load("a.nii").get_fdata().squeeze()
    np.testing.assert_allclose(found, np.abs(result.image).squeeze(), rtol=1e-6)
