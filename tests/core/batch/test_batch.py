"""A batch gives each item what `invert` gives it, from any kind of input."""

import csv
import html
import json
import shutil
import sys
from pathlib import Path

import nibabel
import numpy as np
import pytest
import scipy.io
import xarray
import zarr

import unspin
from unspin import Axis, InputError, Measurement, sdk
from unspin._batch import inverter
from unspin._batch.columns import from_line
from unspin._plugins.registry import Registry

TIMES = 0.005 * np.arange(1, 49)
FIXED = {"kernels": ["t2"], "grids": ["2ms:1s:40"], "solver": "brd", "weight": 0.1}
FLAGS = ("--kernel=t2", "--grid=2ms:1s:40", "--solver=brd", "--weight=0.1", "--workers=1")
CONVERGED, NOT_CONVERGED, FAILED, SKIPPED = 1, 2, 3, 4
VERDICTS = [None, "sound", "doubtful", "no-signal"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def decays(*shape, times=TIMES):
    random = np.random.default_rng(0)
    share, slow = random.uniform(0.2, 0.5, (*shape, 1)), random.uniform(0.06, 0.1, (*shape, 1))
    clean = share * np.exp(-times / 0.015) + (1 - share) * np.exp(-times / slow)
    return clean + 0.003 * random.standard_normal(clean.shape)


def run(signal, output="out.zarr", times=TIMES, **settings):
    series = signal if isinstance(signal, Measurement) else Measurement(signal, (Axis(times),))
    return unspin.batch(series, output, **{**FIXED, "workers": 1, **settings})


def about(value, **tolerance):
    return pytest.approx(np.array(value, float), nan_ok=True, **tolerance)


def assert_is_item(series, index, single):
    error = np.linalg.norm(series.distribution[index] - single.distribution)
    assert error <= 2e-3 * np.linalg.norm(single.distribution)
    for name in ("total", "noise", "residual_rms", "weight", "objective"):
        assert series[name][index] == pytest.approx(single.summary[name], rel=2e-3), name
    for axis in single.summary["axes"]:
        for key in {"log_mean", "mode", "gamma"} & set(axis):
            assert series[f"{axis['name']}_{key}"][index] == about(axis[key], rel=2e-3)
    assert series["converged"][index] == single.summary["converged"]
    assert VERDICTS[series["verdict"][index]] == single.summary["verdict"]
    ends = single.summary["interval"] or {"total": [None] * 2, "log_mean": [[None] * 2] * 2}
    means = [f"{axis['name']}_log_mean" for axis in single.summary["axes"]]
    for name, pair in zip(["total", *means], [ends["total"], *ends["log_mean"]], strict=False):
        found = [series[name + end][index] for end in ("_low", "_high")]
        assert found == about(pair, rel=5e-3), name
    assert (
        list(map(from_line, str(series["message"][index]).splitlines()))
        == single.summary["warnings"]
    )
    for k, region in enumerate(single.summary["regions"], 1):
        for key in ("amplitude", "fraction"):
            assert series[f"region{k}_{key}"][index] == about(region[key], abs=2e-3)
            found = [series[f"region{k}_{key}_{end}"][index] for end in ("low", "high")]
            assert found == about((region["interval"] or {key: [None] * 2})[key], abs=5e-3)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"raw": True},
        {"solver": "me-dual", "weight": 1e-4},
        {"solver": "me-dual", "weight": 1e-3, "options": {"prior": 1.0}},
        {"solver": "primal-dual"},
        {"steps": ["+log-bin"], "options": {"log-bin.bins": 20}},
        {"weight": "auto", "per_item": True},
    ],
    ids=str,
)
def test_items_are_what_invert_gives(settings):
    signal = decays(2, 3)
    series = run(signal, chunk=2, **settings)
    own = {key: value for key, value in settings.items() if key != "per_item"}
    for index in [(0, 0), (1, 2)]:
        assert_is_item(series, index, unspin.invert(signal[index], axes=[TIMES], **FIXED | own))


@pytest.mark.parametrize("solver", ["brd", "me-dual"])
@pytest.mark.parametrize("rule", ["auto", "gcv", "chi2"])
def test_weights_that_are_chosen_side_by_side_are_those_of_each_item(solver, rule, monkeypatch):
    signal = decays(9) * np.geomspace(1e-3, 1e3, 9)[:, None]
    signal[4, 0] *= 0.7
    alone, solve = [], inverter.solve
    monkeypatch.setattr(inverter, "solve", lambda *given: alone.append(1) or solve(*given))
    own = {"solver": solver, "weight": rule}
    series = run(signal, per_item=True, chunk=9, **own)
    assert len(alone) == 1, "only the item that loses its first echo is solved by itself"
    for k in (0, 4, 5, 8):
        assert_is_item(series, k, unspin.invert(signal[k], axes=[TIMES], **FIXED | own))


@pytest.mark.parametrize(
    "settings",
    [{"weight": 1e-4}, {"solver": "me-dual", "weight": 3e-6}, {"weight": "auto", "per_item": True}],
    ids=str,
)
@pytest.mark.parametrize("echoes", [48, 400])
def test_sound_and_faulty_items_get_the_figures_and_warnings_that_they_get_alone(settings, echoes):
    times = 0.24 / echoes * np.arange(1, echoes + 1)
    sound, first = np.exp(-times / 0.04), times == times[0]
    faults = {
        "": sound,
        "times the noise": np.exp(-((times / 0.06) ** 2)),
        "residual": sound + 0.006 * np.sin(90 * times),
        "cut short": np.exp(-times / 0.15),
        "can see": 0.7 * np.exp(-times / 0.02) + 0.3 * np.exp(-times / 0.5),
        "lower edge": sound + 0.5 * np.exp(-times / (0.7 * times[0])),
        "noise": sound - 0.3 * first,
        "offset": sound - 0.05,
        "flipped": sound * np.where(np.isin(np.arange(echoes), [3, 7]), -1, 1),
        "no signal": 0 * sound,
    }
    if "solver" not in settings:  # Entropy's empty maps are rounding, and differ.
        faults["zero everywhere"] = -sound
    noise = 1e-3 * np.random.default_rng(0).standard_normal((len(faults), echoes))
    signal = np.array(list(faults.values())) + noise
    grids = [np.geomspace(times[0], 1, 50)]
    settings = {**settings, "raw": True, "grids": grids, "options": {"cutoffs": ["30ms"]}}
    series = run(signal, times=times, **settings)
    for k, said in enumerate(faults):
        single = series.pipeline.run(Measurement(signal[k], (Axis(times),)))
        assert_is_item(series, k, single)
        assert said in series["message"][k] and bool(said) == bool(series["message"][k])


def test_each_item_keeps_its_own_phase_and_noise():
    times, random = 0.002 * np.arange(1, 201), np.random.default_rng(1)
    levels, phases = np.array([[0.004], [0.02], [0.01]]), np.array([[0.3], [-2.5], [1.9]])
    noise = levels * (random.standard_normal((3, 200)) + 1j * random.standard_normal((3, 200)))
    signal = np.exp(-times / 0.05 + 1j * phases) + noise
    series = run(signal, times=times)
    np.testing.assert_allclose(series["noise"], levels[:, 0], rtol=0.25)
    for k, item in enumerate(signal):
        assert_is_item(series, k, unspin.invert(item, axes=[times], **FIXED))


@pytest.mark.parametrize("shape", [(48,), (3, 48)], ids=["common", "each its own"])
def test_variances_weight_the_points(shape):
    signal, variance = decays(3), np.random.default_rng(2).uniform(0.2, 5, shape)
    series = run(Measurement(signal, (Axis(TIMES),), variance=variance))
    item = Measurement(signal[2], (Axis(TIMES),), variance=np.broadcast_to(variance, (3, 48))[2])
    assert_is_item(series, 2, unspin.invert(item, **FIXED))


def test_choices_are_made_once_and_the_stored_pipeline_repeats_any_item():
    delays = np.geomspace(2e-3, 2, 10)
    signal = (1 - 1.8 * np.exp(-delays / 0.2))[:, None] * np.exp(-TIMES / 0.05)
    signal = signal + 0.002 * np.random.default_rng(0).standard_normal((3, 10, 48))
    signal[..., 0] *= 0.8
    axes = (Axis(delays, "ir"), Axis(TIMES, "t2"))
    grids = ["20ms:2s:12", "5ms:0.5s:14"]
    series = unspin.batch(Measurement(signal, axes), "out.zarr", grids=grids, workers=1)
    assert series.pipeline.options["drop-echoes.count"] == 1
    assert series.pipeline.options["ir.gamma"] == pytest.approx(1.8, abs=0.03)
    assert set(series["weight"]) == {series.pipeline.weight}
    assert_is_item(series, 1, series.pipeline.run(Measurement(signal[1], axes)))


def test_the_background_of_an_image_does_not_set_the_weight():
    signal = decays(40)
    alone = run(signal[:10], "alone.zarr", weight="auto").summary["weight"]
    signal[10:] = np.abs(0.003 * np.random.default_rng(0).standard_normal((30, 48)))
    assert run(signal, weight="auto").summary["weight"] == alone


@pytest.mark.parametrize("settings", [{}, {"solver": "me-dual"}, {"per_item": True}], ids=str)
def test_a_shared_kernel_is_factorized_once(settings):
    class Counting(sdk.Factorization):
        """Counts its calls."""

        name = "counting"

        def factor(self, kernel, rank, threshold):
            calls.append(threshold)
            return sdk.LowRank.from_svd(kernel).truncated(rank, threshold)

    calls = []
    run(decays(12), chunk=3, factorization="counting", plugins=[Counting], **settings)
    assert 1 <= len(calls) == len(set(calls))


def test_solve_many_is_never_taken_at_its_word():
    class Boastful(Registry().get(sdk.Solver, "brd")):
        """Spoils every other row."""

        name = "boastful"

        def solve_many(self, task, data):
            x, steps = super().solve_many(task, data)
            x[::2] = np.roll(x[::2], 1, axis=1)
            return x, 0 * steps - 1

    series = run(decays(6), solver="boastful", plugins=[Boastful])
    assert (series["iterations"] == -1).tolist() == [False, True] * 3
    np.testing.assert_allclose(series.distribution, run(decays(6), "b").distribution, atol=1e-4)


def test_bad_items_are_recorded_and_the_rest_go_on(cli):
    signal = decays(9)
    good = run(signal, "good.zarr").distribution
    signal[0, 5], signal[4], signal[7, 0] = np.nan, 0.0, np.inf
    np.savez("in.npz", signal=signal, axis0=TIMES)
    ran = cli("batch", "in.npz", "-o", "out.zarr", *FLAGS, "--json", code=3)
    assert ran.json["status"] == {"converged": 6, "not_converged": 0, "failed": 2, "skipped": 1}
    assert "item 0 and 1 more failed" in ran.err
    series = unspin.load("out.zarr")
    assert series["status"][[0, 4, 7]].tolist() == [FAILED, SKIPPED, FAILED]
    assert "NaN" in series["message"][0] and "zeros" in series["message"][4]
    solved = series["converged"]
    assert np.isnan(series.distribution[~solved]).all() and np.isnan(series["total"][~solved]).all()
    np.testing.assert_allclose(series.distribution[solved], good[solved], atol=1e-9)


def test_an_error_in_a_plugin_fails_only_its_item():
    class Fussy(sdk.Step):
        """Breaks on a large signal."""

        name = "fussy"

        def apply(self, measurement):
            return measurement.changed(noise=1 / int(measurement.signal.max() < 5))

    signal = decays(4) * [[1], [1], [10], [1]]
    series = run(signal, steps=["fussy"], plugins=[Fussy])
    assert series["status"].tolist() == [CONVERGED, CONVERGED, FAILED, CONVERGED]
    assert series["message"][2].startswith("ZeroDivisionError")


def test_items_that_do_not_converge_say_so():
    series = run(decays(3), solver="me-dual", weight=1e-6, options={"max_iterations": 2})
    assert set(series["status"]) == {NOT_CONVERGED} and not series.summary["converged"]


def test_a_lone_good_item_is_found_and_none_is_an_error():
    signal = np.zeros((700, 48))
    with pytest.raises(InputError, match="No item can be inverted"):
        run(signal)
    assert not Path("out.zarr").exists()
    signal[601] = decays(1)[0]
    assert np.flatnonzero(run(signal)["converged"]).tolist() == [601]


def save_as(form, signal):
    """The arguments that name `signal` in this form."""
    np.savetxt("te.txt", 1e3 * TIMES)
    with_axis = ["--axis", "te.txt", "--time-unit", "ms"]
    if form.startswith("npz"):
        save = np.savez_compressed if "compressed" in form else np.savez
        save(
            "in.npz", signal=np.asfortranarray(signal) if "Fortran" in form else signal, axis0=TIMES
        )
        return ["in.npz"]
    if form == "npy":
        np.save("in.npy", signal)
        return ["in.npy", *with_axis]
    if form == "zarr array":
        zarr.create_array("in.zarr", data=signal, chunks=(2, 3, 2, 20))
        return ["in.zarr", *with_axis]
    if form == "zarr group":
        group = zarr.create_group("in.zarr")
        group.create_array("signal", data=signal, chunks=(2, 3, 2, 20))
        group.create_array("axis0", data=TIMES)
        return ["in.zarr"]
    nibabel.save(nibabel.Nifti1Image(signal, np.diag([2.0, 2.0, 5.0, 1.0])), f"in.{form}")
    Path("in.json").write_text(json.dumps({"EchoTime": TIMES.tolist()}))
    return [f"in.{form}", *(with_axis if form == "nii" else [])]


@pytest.mark.parametrize(
    "form",
    ["npz", "npz compressed", "npz Fortran", "npy", "zarr array", "zarr group", "nii", "nii.gz"],
)
def test_arrays_are_streamed_from_every_container(cli, monkeypatch, form):
    signal = decays(3, 5, 2)
    told = {"magnitude": form.startswith("nii")}
    expected = run(Measurement(signal, [Axis(TIMES)], metadata=told), "expected.zarr").distribution
    monkeypatch.setattr("unspin._pipeline.reading.read_path", pytest.fail)
    cli("batch", *save_as(form, signal), "-o", "out.zarr", *FLAGS, "--chunk", 7)
    np.testing.assert_allclose(unspin.load("out.zarr").distribution, expected, atol=1e-9)


def test_a_masked_image_gives_maps_in_its_own_space(cli):
    signal, inside = decays(4, 3, 2), np.random.default_rng(0).random((4, 3, 2)) > 0.4
    arguments = ["batch", *save_as("nii", signal), *FLAGS, "--mask", "mask.nii", "-o"]
    affine = nibabel.load("in.nii").affine
    nibabel.save(nibabel.Nifti1Image(inside.astype("u1"), affine), "mask.nii")
    cli(*arguments, "out.zarr", "--export", "maps.nii.gz", "--export", "all.csv")
    expected = run(Measurement(signal, [Axis(TIMES)], metadata={"magnitude": True}), "all.zarr")
    for name in ("total", "T2_log_mean", "distribution"):
        image = nibabel.load(f"maps_{name}.nii.gz")
        np.testing.assert_array_equal(image.affine, affine)
        np.testing.assert_allclose(image.get_fdata()[inside], expected[name][inside], atol=1e-6)
        assert np.isnan(image.get_fdata()[~inside]).all()
    rows = list(csv.DictReader(Path("all.csv").read_text().splitlines()))
    totals = {(int(r["x"]), int(r["y"]), int(r["z"])): float(r["total"]) for r in rows}
    assert totals == pytest.approx({tuple(i): expected["total"][*i] for i in np.argwhere(inside)})

    nibabel.save(nibabel.Nifti1Image(inside.astype("u1"), -affine), "mask.nii")
    assert "affines differ" in cli(*arguments, "other.zarr", code=2).err
    nibabel.save(nibabel.Nifti1Image(inside.T.astype("u1"), affine), "mask.nii")
    assert "(2, 3, 4)" in cli(*arguments, "other.zarr", code=2).err


def test_a_nifti_that_cannot_be_used_says_why(cli):
    name = save_as("nii", decays(2, 2, 2))[0]
    Path("in.json").unlink()
    assert "--axis" in cli("batch", name, "-o", "out.zarr", code=2).err
    np.savetxt("te.txt", TIMES[1:])
    assert "48 volumes" in cli("batch", name, "-o", "out.zarr", "--axis", "te.txt", code=2).err
    Path(name).write_bytes(Path(name).read_bytes()[:-100])
    assert "cut short" in cli("batch", name, "-o", "out.zarr", code=2).err


def test_a_folder_of_files_that_differ(cli):
    Path("runs").mkdir()
    # Windows allows no angle brackets in a name.
    markup = "=SUM(A1) &lt;" if sys.platform == "win32" else "=SUM(A1) <b>"
    lengths = {"run1": 48, "run2": 30, "run10": 48, markup: 48}
    for (name, length), item in zip(lengths.items(), decays(4), strict=True):
        np.savez(f"runs/{name}.npz", signal=item[:length], axis0=TIMES[:length], kernels=["t2"])
    np.savez("runs/run3.npz", signal=1 - decays(1)[0], axis0=TIMES, kernels=["sr"])
    Path("runs/run4.npz").write_bytes(b"cut")
    Path("runs/notes.md").write_text("Measured on a Monday.")
    outputs = ["-o", "out.zarr", "--export", "out.csv", "--report", "out.html"]
    ran = cli("batch", "runs", *outputs, "--weight", 0.1, "--workers", 1, code=3)
    assert "notes.md" in ran.out + ran.err
    series = unspin.load("out.zarr")
    assert series["label"].tolist()[1:] == [f"run{k}.npz" for k in (1, 2, 3, 4, 10)]
    assert series["converged"].tolist() == [True, True, True, False, False, True]
    assert "another experiment" in series["message"][3] and "run4.npz" in series["message"][4]
    assert_is_item(series, 2, series.pipeline.run(unspin.read("runs/run2.npz")))
    assert f"'{markup}.npz" in Path("out.csv").read_text(encoding="utf-8")
    assert f"{html.escape(markup)}.npz" in Path("out.html").read_text(encoding="utf-8")


def test_the_store_opens_in_xarray_and_in_every_command(cli):
    signal = decays(5, 3)
    np.savez("in.npz", signal=signal, axis0=TIMES)
    more = ["--cutoff", "30ms", "--calibration", 2, "--chunk", 2, "--json"]
    summary = cli("batch", "in.npz", "-o", "out.zarr", *FLAGS, *more).json
    stored = xarray.open_zarr("out.zarr").load()
    assert stored.attrs["format_version"] == 1 and stored.attrs["complete"] is True
    assert stored.distribution.dims == ("item0", "item1", "T2")
    np.testing.assert_allclose(stored.volume, 2 * stored.distribution.sum("T2"))
    # The running sum reaches each of its values at the upper border of a bin.
    borders = np.log(stored.T2) + np.log(stored.T2[1] / stored.T2[0]).item() / 2
    running = stored.distribution.cumsum("T2").assign_coords(T2=borders.values)
    fast = running.interp(T2=np.log(0.03)) / stored.total
    np.testing.assert_allclose(stored.region1_fraction, fast)
    assert summary["total"] == pytest.approx(np.median(stored.total))
    assert summary["gap"] == stored.gap.max() and summary["axes"][0]["kernel"] == "t2"

    assert "15 converged" in cli("info", "out.zarr").out
    cli("report", "out.zarr")
    assert "15 of 15" in Path("out.html").read_text(encoding="utf-8")
    cli("export", "out.zarr", "-o", "out.mat", "-o", "out.png")
    np.testing.assert_array_equal(scipy.io.loadmat("out.mat")["distribution"], stored.distribution)

    shutil.rmtree("out.zarr/total/c/1")
    assert "damaged" in cli("export", "out.zarr", "-o", "out.csv", code=2).err


def test_summaries_only():
    brief, whole = run(decays(4), summaries_only=True), run(decays(4), "whole.zarr")
    np.testing.assert_array_equal(brief["T2_log_mean"], whole["T2_log_mean"])
    assert "distribution" not in xarray.open_zarr("out.zarr")
    with pytest.raises(InputError, match="summaries only"):
        _ = brief.distribution


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--workers", 0], "1 or more"),
        (["--workers", 2, "--scheduler", "tcp://127.0.0.1:1"], "--workers or --scheduler"),
        (["--export", "out.xyz"], ".csv"),
        (["--solver", "bdr"], "Did you mean"),
        (["--region", "T1<3ms"], "T1"),
        (["--mask", "none.npy"], "none.npy"),
        (["--set", "analysis.uncertainty=true"], "with --item"),
    ],
)
def test_mistakes_are_refused_before_any_work(cli, arguments, cause):
    np.savez("in.npz", signal=decays(2), axis0=TIMES, kernels=["t2"])
    assert cause in cli("batch", "in.npz", "-o", "out.zarr", *arguments, code=2).err
    assert [path.name for path in Path().iterdir()] == ["in.npz"]


def test_minispec_repeats_are_one_command(cli, data):
    cli("batch", data / "nmr/minispec-repeats", "-o", "out.zarr", "--workers", 1)
    series = unspin.load("out.zarr")
    assert series.shape == (120,) and series["converged"].all()
    # Two exponentials fit with 0.12 ms (47%) and 0.5 ms (53%).
    np.testing.assert_allclose(series["T2_log_mean"], 0.12e-3**0.47 * 0.5e-3**0.53, rtol=0.1)


def test_the_mouse_depth_profile_is_one_command(cli, data):
    cli("batch", data / "nmr/mouse-depth-profile", "-o", "out.zarr", "--workers", 1)
    series = unspin.load("out.zarr")
    np.testing.assert_allclose(np.sort(series["position"]), 1e-3 * np.arange(3.5, 9))
    # The instrument stored single exponentials of 17.5 to 18.1 ms.
    np.testing.assert_allclose(series["T2_mode"], 17.8e-3, rtol=0.25)
