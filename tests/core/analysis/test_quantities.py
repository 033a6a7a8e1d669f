"""Quantities and diagnostics reach every place that shows a result, from one file."""

import csv
from pathlib import Path

import numpy as np
import pytest

import unspin
from unspin import Axis, Measurement
from unspin._data.summary import quantities_in
from unspin.sdk import DerivedQuantity, Diagnostic, Quantity

TIMES = 1e-3 * np.arange(1, 401)
PLUGIN = '''
from unspin.sdk import DerivedQuantity, hookimpl

class Gel(DerivedQuantity):
    """The share that relaxes quickly."""

    name = "gel"

    def derive(self, found):
        _, fraction = found.measure(found.grids[0].values < 0.03)
        yield fraction.mapped(lambda f: 5 * f, "stiffness", unit="kPa", meaning="by my own rule")

@hookimpl
def unspin_plugins():
    return [Gel]
'''


def decays(*shares, **more):
    fast = np.array(shares)[:, None]
    clean = fast * np.exp(-TIMES / 0.01) + (1 - fast) * np.exp(-TIMES / 0.08)
    signal = clean + 1e-3 * np.random.default_rng(0).standard_normal(clean.shape)
    return Measurement(signal.squeeze(), [Axis(TIMES, "t2")], **more)


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_plugins_quantity_reaches_every_form_of_a_result(cli):
    Path("gel.py").write_text(PLUGIN)
    unspin.convert(decays(0.4), "one.npz")
    out = cli("invert", "one.npz", "--plugin", "gel.py", "-o", "a.zarr").out
    found = unspin.load("a.zarr").summary["quantities"]["stiffness"]
    low, high = found["interval"]
    assert 1.75 < low < 2 < high < 2.25 and found["unit"] == "kPa"
    line = next(line for line in out.splitlines() if line.startswith("Stiffness"))
    shown = line.split("(")[1].split(" kPa), by my own rule")[0]
    assert [*map(float, shown.split("–"))] == pytest.approx([low, high], abs=0.05)
    # The store needs the plugin no more.
    cli("report", "a.zarr")
    assert f"<small>{shown} kPa</small>" in Path("a.html").read_text("utf-8")
    cli("export", "a.zarr", "-o", "a.csv", "--table", "summary")
    exported = {row["key"]: row["value"] for row in rows_of("a.csv")}
    assert float(exported["quantities.stiffness.interval.1"]) == high


def test_a_plugins_quantity_reaches_every_form_of_a_series(cli):
    Path("gel.py").write_text(PLUGIN)
    unspin.convert(decays(0.2, 0.4, 0.6), "three.npz")
    outputs = ["-o", "s.zarr", "--export", "s.csv", "--report", "s.html"]
    out = cli("batch", "three.npz", "--plugin", "gel.py", "--workers", 1, *outputs).out
    series = unspin.load("s.zarr")
    low, high = series["stiffness_low"], series["stiffness_high"]
    assert (low < [1, 2, 3]).all() and (high > [1, 2, 3]).all() and (high - low < 0.5).all()
    assert series.summary["quantities"]["stiffness"]["interval"] == [low[1], high[1]]
    assert "Stiffness" in out and "<th>Stiffness</th>" in Path("s.html").read_text("utf-8")
    assert [float(row["stiffness_low (kPa)"]) for row in rows_of("s.csv")] == low.tolist()


@pytest.mark.parametrize("fault", [lambda: 1 / 0, lambda: [Quantity("total", [1.0])]])
def test_a_broken_quantity_is_reported_and_stops_nothing(fault):
    class Broken(DerivedQuantity):
        name = "broken"

        def derive(self, found):
            return fault()

    summary = unspin.invert(decays(0.4), plugins=[Broken]).summary
    (said,) = summary["diagnostics"]
    assert said["code"] == "plugin-left-out" and "'broken'" in said["message"]
    assert summary["verdict"] == "sound" and summary["total"] == pytest.approx(1, rel=0.01)


SAMPLER = """
import numpy as np
from unspin.sdk import Diagnostic, Solution, Solver, Tikhonov, hookimpl

class Sampler(Solver):
    '''Two spikes, whose common gain is even between 0.9 and 1.1.'''

    name = "sampler"

    def objective(self, problem, weight):
        return Tikhonov(weight)

    def solve(self, task):
        times = task.problem.grids[0].values
        bins = [np.abs(np.log(times / t2)).argmin() for t2 in (0.01, 0.08)]
        x = np.zeros(len(times))
        x[bins] = 0.4, 0.6
        said = Diagnostic("short-chain", "The chain was short.", "notice")
        return Solution(x, draws=np.outer(np.linspace(0.9, 1.1, 201), x), warnings=(said,))

@hookimpl
def unspin_plugins():
    return [Sampler]
"""


def test_a_samplers_own_intervals_reach_reports_exports_and_series(cli):
    Path("sampler.py").write_text(SAMPLER)
    unspin.convert(decays(0.4, 0.4), "two.npz")
    how = [
        "two.npz",
        "--plugin",
        "sampler.py",
        "--solver",
        "sampler",
        "--weight",
        1,
        "--cutoff=30ms",
    ]
    out = cli("invert", *how, "--item", 0, "-o", "a.zarr", "--report", "a.html", code=None).out
    result, ends = unspin.load("a.zarr"), np.array([0.905, 1.095])
    assert result.summary["interval"]["total"] == pytest.approx(ends)
    assert result.summary["regions"][0]["interval"]["amplitude"] == pytest.approx(0.4 * ends)
    for text in (out, Path("a.html").read_text("utf-8")):
        assert "intervals from the draws of" in text and "The chain was short." in text
    result.export("a.csv")
    assert float(rows_of("a.csv")[-1]["cumulative_interval_high"]) == pytest.approx(1.095)
    summary = cli("batch", *how, "--workers", 1, "-o", "s.zarr", "--json", code=None).json
    assert unspin.load("s.zarr")["region2_amplitude_low"] == pytest.approx([0.6 * 0.905] * 2)
    assert "All items: The chain was short. [short-chain]" in summary["warnings"]


def test_a_summary_from_before_quantities_gives_the_same_ones():
    options = {"rock": "sandstone", "bulk_volume": 5, "calibration": 1, "model.offset": True}
    summary = unspin.invert(decays(0.4), options=options).summary
    earlier = {key: value for key, value in summary.items() if key != "quantities"}
    new, old = ({(q.name, q.unit): q.value for q in quantities_in(s)} for s in (summary, earlier))
    assert old == pytest.approx(new) and {("offset", ""), ("T2_mode", "s"), ("coates", "mD")} < {
        *new
    }


def test_fitted_terms_are_shown():
    hum = {"name": "hum", "description": "mains hum", "frequency": 50.0, "amplitude": 0.003}
    hum |= {"interval": {"amplitude": [0.002, 0.004]}, "units": {"frequency": "Hz"}}
    summary = unspin.invert(decays(0.4)).summary | {"terms": [hum], "noise_model": "spikes"}
    assert unspin.tables(summary)["figures"][-2:] == [
        ("Fitted", "hum: frequency 50.0 Hz, amplitude 0.0030 (0.0020–0.0040)"),
        ("", "noise: spikes"),
    ]


STEP = '''
from unspin.sdk import Diagnostic, Step, hookimpl

class Remark(Step):
    """Say something."""

    name = "remark"

    def apply(self, measurement):
        said = Diagnostic("odd-scale", "Try `kernels=gaussian`.", {severity!r}, assumption={guess})
        return measurement.changed(warning=said)

@hookimpl
def unspin_plugins():
    return [Remark]
'''


@pytest.mark.parametrize("command", ["invert", "fit", "batch"])
@pytest.mark.parametrize(
    ("severity", "guess", "verdict", "code"),
    [("notice", False, "sound", 0), ("notice", True, "sound", 4), ("doubt", False, "doubtful", 4)],
)
def test_verdict_and_strictness_follow_from_severities(
    cli, command, severity, guess, verdict, code
):
    Path("remark.py").write_text(STEP.format(severity=severity, guess=guess))
    unspin.convert(decays(0.4) if command == "invert" else decays(0.4, 0.5), "in.npz")
    words = [command, "in.npz", "--plugin", "remark.py", "--steps", "+remark", "--strict"]
    words += ["-o", "s.zarr", "--workers", 1, "--overwrite"] * (command == "batch")
    summary = cli(*words, "--json", code=code).json
    said = summary["diagnostics"][0]
    assert (summary["verdict"], said["severity"], said["assumption"]) == (verdict, severity, guess)
    assert summary["warnings"][0].endswith("Try --kernel gaussian. [odd-scale]")
    ran = cli(*words, code=code)
    assert ("--kernel gaussian" in ran.err) == (severity == "doubt")
    assert ran.out.splitlines()[1].startswith("Notice") == (severity == "notice")


def test_a_series_counts_its_items_by_code(tmp_path):
    noise = 1e-3 * np.random.default_rng(0).standard_normal((3, len(TIMES)))
    signal = np.exp(-TIMES / np.array([[0.05], [0.9], [1.1]])) + noise
    made = Measurement(
        signal, [Axis(TIMES, "t2")], warnings=[Diagnostic("left-out", "A.", "notice")]
    )
    summary = unspin.batch(made, tmp_path / "s.zarr", workers=1, per_item=True).summary
    counts = {one["code"]: one["values"]["items"] for one in summary["diagnostics"]}
    assert counts["cut-short"] == 2 and counts["left-out"] == 3
    assert summary["verdicts"] == {"sound": 1, "doubtful": 2, "no-signal": 0}
    assert "`model.offset=true`" in summary["warnings"][0]
