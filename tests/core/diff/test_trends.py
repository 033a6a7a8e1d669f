import os

import numpy as np
import pytest
from matplotlib.figure import Figure

import unspin
from unspin import InputError

TIMES, DEGREES = 2e-3 * np.arange(1, 121), [-20, -5, 5, 10]
ROWS = [["file", "salt (mM)", "note"], *([f"gel_{t}C", 2.5 - t / 10, "ok"] for t in DEGREES)]


@pytest.fixture
def gels(tmp_path):
    (folder := tmp_path / "gels").mkdir()
    for seed, degrees in enumerate(DEGREES):
        signal = np.exp(-TIMES / (0.03 + degrees / 1000))
        table = np.c_[TIMES, signal + 2e-3 * np.random.default_rng(seed).standard_normal(120)]
        path = folder / f"gel_{degrees}C.csv"
        np.savetxt(path, table, delimiter=",", header="time (s),CPMG signal", comments="")
    return folder


def written(path, rows, separator=",", decimal=".", encoding="utf-8"):
    lines = (separator.join(str(cell).replace(".", decimal) for cell in row) for row in rows)
    path.write_bytes("\r\n".join(lines).encode(encoding))
    return path


def placed(series):
    degrees = [int(label[4:-1]) for label in series.metadata["series_labels"]]
    return degrees, series.arrays["series_values"].tolist()


def test_numbers_in_names_have_signs(gels):
    assert unspin.read(gels).metadata["series_labels"] == [f"gel_{t}C" for t in DEGREES]
    assert placed(unspin.read(gels, along="name")) == (DEGREES, DEGREES)
    for k, path in enumerate(sorted(gels.iterdir())):
        path.rename(gels / f"run-{4 * k}.csv")
    assert unspin.read(gels).metadata["series_labels"] == ["run-0", "run-4", "run-8", "run-12"]


def test_time_stamps(gels):
    for path in gels.iterdir():
        os.utime(path, (0, 1e9))
    with pytest.raises(InputError, match="saved all at once"):
        unspin.read(gels, along="time")
    for degrees in DEGREES:
        os.utime(gels / f"gel_{degrees}C.csv", (0, 1e9 - 60 * degrees))
    assert placed(unspin.read(gels, along="time")) == (DEGREES[::-1], [0, 300, 900, 1800])
    stamps = "20181022235900", "20181023000100", "2018-10-23_01-00-00", "20181024000000"
    for path, stamp in zip(sorted(gels.iterdir()), stamps, strict=True):
        path.rename(gels / f"{stamp}.csv")
    assert unspin.read(gels, along="time").arrays["series_values"].tolist() == [0, 120, 3660, 86460]


@pytest.mark.parametrize(
    "dialect", [(), (";", ",", "cp1252"), ("\t", ".", "utf-16"), (",", ".", "utf-8-sig"), "xlsx"]
)
def test_a_sheet_as_people_save_it(gels, dialect):
    rows = [["Gels at 20 °C"], [], *ROWS]
    if dialect == "xlsx":
        book = pytest.importorskip("openpyxl").Workbook()
        for row in rows:
            book.active.append(row)
        book.save(sheet := gels / "samples.xlsx")
    else:
        sheet = written(gels / "samples.csv", rows, *dialect)
    series = unspin.read(gels, sheet=sheet, along="Salt")
    assert placed(series) == (DEGREES[::-1], [1.5, 2.0, 3.0, 4.5])
    assert (series.metadata["series_name"], series.metadata["series_unit"]) == ("salt", "mM")


@pytest.mark.parametrize(
    ("rows", "along", "message"),
    [
        (ROWS[:-1], None, "no rows for gel_10C.csv"),
        ([*ROWS, ["gel_5C.csv", 1]], None, "2 rows for gel_5C.csv"),
        ([*ROWS, ["gel_7C", 1]], None, "lists gel_7C"),
        (ROWS[1:], None, "no headings"),
        ([], None, "no rows for"),
        (ROWS, "note", "'note' of gel_-20C.csv is 'ok'"),
        (ROWS, "sugar", "sugar"),
        ([*ROWS[:-1], ["gel_10C", '"1,200"']], None, "decimals or thousands"),
    ],
)
def test_a_sheet_that_does_not_fit_is_refused(gels, tmp_path, rows, along, message):
    with pytest.raises(InputError, match=message):
        unspin.read(gels, sheet=written(tmp_path / "samples.csv", rows), along=along)


def test_batch_and_fit_go_along_a_column(gels, cli):
    along, t2 = (
        ("--sheet", written(gels / "samples.csv", ROWS), "--along", "salt"),
        [0.04, 0.035, 0.025, 0.01],
    )
    cli("batch", gels, *along, "-o", "gels.zarr", "--workers", "1")
    series = unspin.load("gels.zarr")
    assert series["position"].tolist() == [1.5, 2.0, 3.0, 4.5]
    np.testing.assert_allclose(series["T2_log_mean"], t2, rtol=0.05)
    assert series.plot(Figure().subplots()).axes[0].get_xlabel() == "Salt (mM)"
    legend = series.plot().axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == [
        f"gel_{t}C.csv" for t in DEGREES[::-1]
    ]
    items = cli("fit", gels, *along, "-n", "1", "--json").json["items"]
    assert [one["position"] for one in items] == [1.5, 2.0, 3.0, 4.5]
    np.testing.assert_allclose([one["components"][0]["value"][0] for one in items], t2, rtol=0.02)
    assert "--sheet" in cli("fit", gels, "--along", "salt", code=2).err
    with pytest.raises(InputError, match="already read"):
        unspin.fit(unspin.read(gels / "gel_5C.csv"), along="name")


def test_results_overlay_under_their_labels(gels):
    axes = Figure().subplots()
    for name, grid in (("gel_5C", "1ms:1s:40"), ("gel_10C", "5ms:3s:40")):
        unspin.invert(unspin.read(gels / f"{name}.csv"), grids=[grid]).plot(ax=axes, label=name)
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["gel_5C", "gel_10C"]
    assert axes.lines[0].get_color() != axes.lines[1].get_color()
    assert axes.get_xlim()[0] < 1e-3 and axes.get_xlim()[1] > 3


def test_a_change_of_sheet_is_the_workbook_readers_option():
    changed = unspin.Pipeline(sheet="samples.csv").changed({"sheet": "Run 2"})
    assert (changed.sheet, changed.options) == ("samples.csv", {"sheet": "Run 2"})
