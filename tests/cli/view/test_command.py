"""The command that the page shows repeats its result, whatever was opened. No browser is needed."""

import os
import shlex
import zipfile
from pathlib import Path

import numpy as np
import pytest

import unspin
from unspin import InputError, Pipeline
from unspin.cli._view.choices import Choices
from unspin.cli._view.command import command
from unspin.cli._view.saving import save
from unspin.cli._view.work import Work

STORES = Path(__file__).parents[2] / "stores" / "format-1.zip"


@pytest.fixture
def opened(tmp_path):
    with zipfile.ZipFile(STORES) as archive:
        archive.extractall(tmp_path / "old stores")

    def open_store(name, **changes):
        pipeline, choices = Pipeline(input=[str(tmp_path / "old stores" / name)]), Choices([])
        work = Work(name, pipeline, choices, tmp_path)
        work.solve(print)
        work.pipeline = choices.changed(work.pipeline, changes)
        work.solve(print)
        return work

    return open_store


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("result.zarr", {"solver": "brd", "weight": 0.5, "analysis.uncertainty": False}),
        ("image.zarr", {"weight": 0.5}),
        ("measurement.zarr", {"steps": [], "analysis.regions": ["it's mine: T2=5ms:50ms"]}),
        ("measurement.zarr", {"raw": True, "start_from": "brd", "model.offset": True}),
    ],
)
def test_the_command_repeats_it(opened, cli, name, changes):
    outcome = opened(name, **changes).outcome
    text = command(outcome, [], Path("kept"))
    if os.name == "nt":
        text = text.replace("\\", "/")
    cli(*shlex.split(text)[1:], "-o", "again.zarr")
    shown, again = outcome.result, unspin.load("again.zarr")
    size = np.abs(shown.distribution).max()
    np.testing.assert_allclose(again.distribution, shown.distribution, atol=1e-6 * size)
    assert len(again.summary["regions"]) == len(shown.summary["regions"])


def test_a_series_without_its_input_is_shown_but_has_no_command(opened):
    outcome = opened("series.zarr").outcome
    assert outcome.series.shape == (3,) and "keeps no decays" in outcome.item_error
    assert command(outcome, [], Path("kept")).startswith("#")
    with pytest.raises(InputError, match="Open the measurement itself"):
        opened("series.zarr", weight=1.0)


def test_nothing_is_saved_if_one_of_the_names_is_taken(opened, tmp_path):
    (tmp_path / "kept.toml").write_text("mine")
    with pytest.raises(InputError, match="exists"):
        save(opened("image.zarr"), tmp_path / "kept", tmp_path / "dropped", print)
    assert [path.read_text() for path in tmp_path.glob("kept*")] == ["mine"]
