"""What a program with a page of its own builds on: `Session`, `catalogue` and `tables`."""

import numpy as np
import pytest

import unspin
from unspin import Pipeline, Session

COUNTED = """
from unspin.sdk import Step, hookimpl, option

class Halve(Step):
    "Scale the signal."
    name = "halve"
    interface = 1
    factor: float = option(0.5, "what to multiply by", above=0)

    def apply(self, measurement):
        print("applied")
        return measurement.changed(signal=self.factor * measurement.signal)

@hookimpl
def unspin_plugins():
    return [Halve]
"""


@pytest.fixture
def start(tmp_path):
    times = 1e-3 * np.arange(1, 301)
    signal = np.exp(-times / 0.04) + 0.005 * np.random.default_rng(0).standard_normal(300)
    np.savetxt(tmp_path / "decay.csv", np.c_[times, signal], delimiter=",")
    return Pipeline(input=[str(tmp_path / "decay.csv")], time_unit="s", kernels=["t2"])


def test_each_run_equals_a_fresh_one(start):
    session, pipeline = Session(), start
    for changes in (
        {},
        {"weight": 0.3},
        {"solver": "brd", "analysis.cutoffs": "30ms"},
        {"grids": "2ms:1s:40"},
        {"drop-echoes.count": 5},
        {"offset": True},
        {"steps": "+log-bin"},
        {"kernels": "gaussian"},
        {"time_unit": "ms", "grids": None},
    ):
        pipeline = pipeline.changed(changes)
        kept, fresh = session.run(pipeline), pipeline.run()
        np.testing.assert_allclose(kept.distribution, fresh.distribution, rtol=1e-6, atol=1e-12)
        assert kept.pipeline == fresh.pipeline
        assert kept.summary["warnings"] == fresh.summary["warnings"]


def test_reading_and_steps_are_kept_until_they_change(start, tmp_path, capsys):
    (plugin := tmp_path / "halve.py").write_text(COUNTED)
    session, pipeline = Session(plugins=[plugin]), start.changed({"steps": "halve"})
    double = session.run(pipeline.changed({"halve.factor": 2})).summary["total"]
    session.run(pipeline)
    assert capsys.readouterr().out == "applied\n" * 2
    (tmp_path / "decay.csv").unlink()
    half = session.run(pipeline.changed({"weight": 0.01, "solver": "brd"})).summary["total"]
    assert capsys.readouterr().out == ""
    assert (half, double) == pytest.approx((0.5, 2), rel=0.03)


def test_the_preview_is_the_distribution_that_follows(start):
    seen = []
    result = Session().run(start, preview=lambda grids, x: seen.append((grids[0].values, x)))
    np.testing.assert_array_equal(seen, [(result.grids[0], result.distribution)])


def test_the_catalogue_and_the_tables_are_what_the_commands_print(cli, start):
    listed = unspin.catalogue()
    assert "rock" in [option["name"] for option in listed.pop("analysis")]
    assert listed == cli("plugins", "--json").json
    out = cli("invert", *start.input, "--time-unit", "s", "--kernel", "t2", "-o", "a.zarr").out
    found = unspin.tables(unspin.load("a.zarr").summary)
    assert [row[0] for row in found["method"]] == ["Verdict", "Solver", "Converged", "Residual"]
    assert [row[0] for row in found["figures"]] == ["Total", "T2"]
    assert found["parts"][1][0] == "Peak 1"
    assert all(cell in out for rows in found.values() for row in rows for cell in row)


def test_other_terms_are_not_given_the_problem_that_was_kept(tmp_path):
    times = np.geomspace(1e-3, 3, 40)
    signal = 1 - 2.15 * np.exp(-times / 0.2) + 1e-3 * np.random.default_rng(0).standard_normal(40)
    unspin.convert(unspin.Measurement(signal, [unspin.Axis(times, "ir")]), tmp_path / "a.npz")
    session = Session()
    for terms in ("auto", "none", "auto"):
        pipeline = Pipeline(input=tmp_path / "a.npz", terms=terms)
        kept, fresh = session.run(pipeline), pipeline.run()
        np.testing.assert_allclose(kept.distribution, fresh.distribution, rtol=1e-6, atol=1e-12)
