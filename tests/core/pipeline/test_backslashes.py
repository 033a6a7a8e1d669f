"""Windows paths in a pipeline file."""

from pathlib import Path

import pytest

from unspin import InputError, Pipeline


def load(folder, text):
    (folder / "p.toml").write_text(text)
    return Pipeline.load(folder / "p.toml")


@pytest.mark.parametrize(
    "line",
    [
        r'input = "data\t2.csv"',
        r'input = ["a.csv", "data\runs"]',
        r'output = "out\new.zarr"',
        r'sweep.input = ["data\b.csv"]',
        r'options.model.field = "maps\field.mat"',
        r'input = "C:\Users\me\t2.csv"',
        r'input = "C:\data\t2.csv"',
    ],
)
def test_a_path_that_toml_would_garble_is_refused(tmp_path, line):
    with pytest.raises(InputError, match="forward slashes, or between single quotes"):
        load(tmp_path, line)


def test_single_quotes_and_a_tab_that_is_meant_pass(tmp_path):
    pipeline = load(tmp_path, "input = 'data\\t2.csv'\noptions.reader.delimiter = \"\\t\"")
    assert Path(pipeline.input[0]) == tmp_path / "data\\t2.csv"
    assert pipeline.options["reader.delimiter"] == "\t"
