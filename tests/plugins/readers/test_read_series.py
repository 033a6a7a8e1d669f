"""Samples, repeats and depths are a series: never a map, and never an average."""

import numpy as np
import pytest
import scipy.io

import unspin
from tests.reader_samples import DELAYS, ECHOES, MAP, assert_reads_as, lines
from unspin import InputError

MS, T2 = ECHOES * 1e3, np.array([1.5, 1.3, 1.6, 1.2, 1.4, 1.7])
ITEMS = np.array([900, 800, 850, 910, 780, 880])[:, None] * np.exp(-MS / T2[:, None])
FADING = ITEMS * np.geomspace(1, 0.1, 6)[:, None]
NUMBERS, DEPTHS = np.arange(1, 7), 10.5 + 2 * np.arange(6)
TOP = lines([MS], ",")


@pytest.fixture
def read(tmp_path):
    def read_text(text, **flags):
        (tmp_path / "table.csv").write_bytes(text.encode())
        return unspin.read(tmp_path / "table.csv", **flags)

    return read_text


def rows(*columns):
    return lines(np.column_stack(columns), ",")


TABLES = {
    "numbered columns": "time (ms),1,2,3,4,5,6\n" + rows(MS, ITEMS.T),
    "numbers that start over": "time (ms),1,2,3,1,2,3\n" + rows(MS, ITEMS.T),
    "numbered rows": "," + TOP + rows(NUMBERS, ITEMS),
    "the corner heads the row": "time (ms)," + TOP + rows(NUMBERS, ITEMS),
    "named rows": "time (ms),"
    + TOP
    + "".join(f"oil {k}," + rows([y]) for k, y in enumerate(ITEMS)),
    "depths": "depth (m)\\time (ms)," + TOP + rows(DEPTHS, ITEMS),
    "long form": rows(np.repeat(NUMBERS, 24), np.tile(MS, 6), ITEMS.ravel()),
    "one below the other": "t,y\n" + rows(np.tile(MS, 6), ITEMS.ravel()),
    "each time in turn": "t,y\n" + rows(np.repeat(MS, 6), ITEMS.T.ravel()),
}


@pytest.mark.parametrize("kernels", [[], ["t2"]])
@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_a_series_in_each_layout(text, kernels, read):
    found = read(text, time_unit="ms", kernels=kernels)
    assert_reads_as(found, ITEMS, [ECHOES], ["t2"])
    assert not kernels or not found.warnings


def test_items_keep_their_names_and_positions(read):
    for heading in ("1,2,3,1,2,3", "a,b,c,a,b,c"):
        grouped = read(f",dry,,,wet,,\ntime (ms),{heading}\n" + rows(MS, ITEMS.T))
        assert grouped.metadata["series_labels"][2:4] == [f"dry {heading[4]}", f"wet {heading[0]}"]
    log = read("depth (m)\\time (ms)," + TOP + rows(DEPTHS, FADING))
    assert (log.metadata["series_name"], log.metadata["series_unit"]) == ("depth", "m")
    np.testing.assert_array_equal(log.arrays["series_values"], DEPTHS)


def test_what_could_be_either_is_said_and_can_be_changed(read):
    series, mapped = ("," + TOP + rows(*parts) for parts in [(DEPTHS, FADING), (DELAYS, MAP.real)])
    for text, axes, words in ((series, 1, "6 rows are the items"), (mapped, 2, "it is a map")):
        assumed = read(text, time_unit="ms")
        assert len(assumed.axes) == axes and words in assumed.warnings[0]
        for kernels in (["t2"], ["t2", "t2"]):
            assert len(read(text, time_unit="ms", kernels=kernels).axes) == len(kernels)


def test_the_depths_of_an_array_are_no_axis(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"data": FADING.T, "t_ms": MS, "depth": DEPTHS})
    assert_reads_as(unspin.read(tmp_path / "a.mat"), FADING, [ECHOES], ["t2"])


@pytest.mark.parametrize("names", [("", "", ""), ("name,", "a,", "b,")])
def test_items_may_differ_in_their_times(names, read, tmp_path):
    parts = [(MS[:15], ITEMS[0, :15]), (MS, ITEMS[1])]
    body = (
        f"{n}{t},{y}\n" for n, part in zip(names[1:], parts, strict=True) for t, y in np.c_[part]
    )
    found = read(f"{names[0]}t (ms),y\n" + "".join(body))
    fits = unspin.fit(found, 1).items
    assert [len(fit.data) for fit in fits] == [15, 24]
    values = [fit.summary["components"][0]["value"][0] for fit in fits]
    np.testing.assert_allclose(values, T2[:2] * 1e-3, rtol=1e-4)
    series = unspin.batch(found, tmp_path / "out.zarr", weight=1e-3, workers=1)
    np.testing.assert_allclose(series["T2_log_mean"], T2[:2] * 1e-3, rtol=0.02)
    with pytest.raises(InputError, match="have no average"):
        unspin.fit(found, item="mean")
