"""What `unspin export` writes is read back by other code, and figures are written legibly."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from matplotlib import pyplot
from matplotlib.figure import Figure

import unspin
from benchmarks._repeats import two_peaks
from unspin._present.text.notation import interval, within, written

FORMULA = '=HYPERLINK("x"), <b>'


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    made = two_peaks(0, 2).changed(source="=1+1.txt", metadata={"sample": FORMULA, "@key": 1})
    options = {"uncertainty": True, "samples": 5, "regions": ["=cmd|x: T2<50ms"]}
    result = unspin.invert(made, weight=1e-3, raw=True, options=options)
    path = tmp_path_factory.mktemp("export") / "r.zarr"
    result.save(path)
    return path, result


def table(cli, path, name):
    cli("export", path, "-o", f"{name}.csv", "--table", name)
    with Path(f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_tables_hold_the_numbers_in_full(cli, stored):
    path, result = stored
    header, *rows = table(cli, path, "distribution")
    values = np.array(rows, float).reshape(32, 32, -1)
    assert header[:3] == ["T1 (s)", "T2 (s)", "amplitude"]
    assert np.array_equal(values[..., 2], result.distribution)
    assert np.array_equal(values[:, 0, 0], result.grids[0])
    header, *rows = table(cli, path, "matrix")
    assert np.array_equal(np.array(header[1:], float), result.grids[1])
    assert np.array_equal(np.array(rows, float)[:, 1:], result.distribution)
    header, *rows = table(cli, path, "marginals")
    assert float(rows[-1][header.index("cumulative")]) == pytest.approx(result.summary["total"])
    assert np.array_equal(
        np.array(table(cli, path, "fit")[1:], float)[:, -1], result.residual.ravel()
    )


def test_text_that_looks_like_a_formula_stays_text(cli, stored):
    path, result = stored
    header, *rows = table(cli, path, "peaks")
    region = dict(zip(header, rows[-2], strict=True))
    assert region["name"] == "'=cmd|x"
    assert (
        float(region["amplitude_least"]) == result.summary["regions"][0]["bounds"]["amplitude"][0]
    )
    summary = dict(table(cli, path, "summary"))
    assert (summary["input"], summary["metadata.sample"]) == ("'=1+1.txt", f"'{FORMULA}")


def test_matlab_file_and_figures(cli, stored):
    path, result = stored
    cli(
        "export",
        path,
        *(word for end in ("mat", "png", "svg", "pdf") for word in ("-o", f"r.{end}")),
    )
    variables = scipy.io.loadmat("r.mat", squeeze_me=True)
    assert np.array_equal(variables["distribution"], result.distribution)
    assert np.array_equal(variables["grid1"], result.grids[1])
    assert json.loads(variables["summary"]) == result.summary
    assert pyplot.imread("r.png").std() > 0.1
    assert "T1 = T2" in Path("r.svg").read_text(encoding="utf-8")
    assert Path("r.pdf").read_bytes().startswith(b"%PDF")


def test_refusals_leave_files_alone(cli, stored):
    Path("old.csv").write_text("kept")
    assert "--overwrite" in cli("export", stored[0], "-o", "new.csv", "-o", "old.csv", code=2).err
    assert ".mat" in cli("export", stored[0], "-o", "new.xls", code=2).err
    assert "peaks" in cli("export", stored[0], "-o", "new.csv", "--table", "peak", code=2).err
    assert "old.csv" in cli("export", "old.csv", "-o", "new.csv", code=2).err
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("old.csv", "kept")]


def test_plot_gives_a_figure_with_log_axes(stored):
    figure = stored[1].plot()
    assert isinstance(figure, Figure) and pyplot.gcf() is figure
    axes = figure.axes[0]
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("T2", "T1")
    pyplot.close(figure)


def test_a_figure_shows_as_many_places_as_its_error_needs():
    assert written(1.0) == "1.00"
    assert written(0.0178, "s", 1.2e-4) == "17.80 ± 0.12 ms"
    assert written(1.912e-9, "m²/s", 3e-11) == "(1.91 ± 0.03)e-9 m²/s"
    assert written(0.0) == "0"
    assert interval(0.9991, 1.0023) == "0.999–1.002"
    assert interval(-0.02, 0.31, "%") == "-2.0 to 31.0%"
    assert interval(12.0, None) == "12.0 or more"


def test_intervals_of_no_width_or_of_many_decades_are_written_briefly():
    assert within(0.0344, [0.0344, 0.0344 + 1e-17], "s") == "34.4 ms"
    assert within(3.2e-8, [0.0, 1.3e-5], "mD") == "3.20e-8 mD (0 mD to 1.30e-5 mD)"
    assert within(-0.01, [-0.03, 0.02]) == "-0.01 (-0.03 to 0.02)"


EXPORTER = '''
from unspin.sdk import Exporter, hookimpl

class Counting(Exporter):
    """The number of rows."""

    name = "counting"
    endings = (".count",)

    def write(self, contents, path):
        path.write_text("half")
        count = len(list(contents.table()[1]))
        if count == 1:
            raise OSError("gave up")
        path.write_text(str(count))

@hookimpl
def unspin_plugins():
    return [Counting]
'''


def test_a_plugin_adds_a_format_and_leaves_no_half_written_file(cli, tmp_path):
    (tmp_path / "counting.py").write_text(EXPORTER)
    cli("simulate", "t2", "-o", "t2.npz")
    cli("invert", "t2.npz", "-o", "t2.zarr")
    assert ".csv" in cli("export", "t2.zarr", "-o", "bins.count", code=2).err
    cli("export", "t2.zarr", "-o", "bins.count", "--plugin", "counting.py")
    cli("fit", "t2.npz", "-n", 2, "-o", "two.count", "--plugin", "counting.py")
    cli("fit", "t2.npz", "-n", 1, "-o", "one.count", "--plugin", "counting.py", code=2)
    written = {file.name: file.read_text() for file in tmp_path.glob("*.count")}
    assert written == {"bins.count": "100", "two.count": "2"}
