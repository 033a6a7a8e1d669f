"""Every kind of store: under any name, with a flipped bit, and after xarray has saved it again."""

import shutil
import socket
from pathlib import Path

import numpy as np
import pytest
import xarray

import unspin
from unspin import Axis, InputError, Measurement

TIMES = 0.005 * np.arange(1, 25)
SIGNAL = np.exp(-TIMES / 0.03) + 0.01 * np.random.default_rng(0).standard_normal((3, 24))
SETTINGS = {"grids": ["2ms:1s:12"], "weight": 0.01}
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


def decay(scale=1):
    return Measurement(scale * SIGNAL[0], [Axis(TIMES, "t2")], arrays={"zeros": np.zeros(4)})


def series(scale=1):
    described = {"series_labels": ["a", "b", "c"]}
    return Measurement(scale * SIGNAL, [Axis(TIMES, "t2")], metadata=described)


WRITERS = {
    "measurement": lambda path, scale=1: unspin.convert(decay(scale), path),
    "result": lambda path, scale=1: unspin.invert(decay(scale), **SETTINGS).save(path),
    "series": lambda path, scale=1: unspin.batch(series(scale), path, workers=1, **SETTINGS),
}


def contents(path, kind):
    if kind == "measurement":
        read = unspin.read(path)
        return [read.signal, read.axes[0].values, read.arrays]
    loaded = unspin.load(path)
    if kind == "series":
        return [loaded.grids, {name: loaded[name].tolist() for name in loaded.columns}]
    measured = [loaded.measurement.signal, loaded.measurement.arrays]
    return [loaded.grids, loaded.distribution, loaded.residual, loaded.history, measured]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_flipped_bit_in_any_chunk_is_noticed(kind):
    WRITERS[kind]("a.zarr")
    chunks = [p for p in Path("a.zarr").rglob("*") if p.is_file() and p.name != "zarr.json"]
    assert len(chunks) >= 3
    for chunk in chunks:
        whole = chunk.read_bytes()
        flipped = bytearray(whole)
        flipped[-min(len(whole) // 3, 20)] ^= 4
        chunk.write_bytes(flipped)
        with pytest.raises(InputError, match="damaged"):
            contents("a.zarr", kind)
        chunk.write_bytes(whole)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_name_is_never_taken_for_a_url(kind):
    WRITERS[kind]("plug.zarr")
    WRITERS[kind]("plain.zarr", 2)
    expected = contents("plain.zarr", kind)
    WRITERS[kind]("Core #3/t2.zarr", 2)
    np.testing.assert_equal(contents("Core #3/t2.zarr", kind)[:2], expected[:2])
    for name in ("plug.zarr#2", "plug.zarr;2", "plug.zarr?2", "plug.zarr::2", "a%20b.zarr"):
        try:
            shutil.copytree("plain.zarr", name)
        except OSError:
            continue  # Windows has no such names.
        np.testing.assert_equal(contents(name, kind), expected)


@pytest.mark.parametrize("kind", WRITERS)
def test_what_xarray_has_saved_again_opens(kind):
    WRITERS[kind]("a.zarr")
    xarray.open_zarr("a.zarr", chunks=None).to_zarr("b.zarr")
    np.testing.assert_equal(contents("b.zarr", kind), contents("a.zarr", kind))


@pytest.mark.parametrize(
    ("dtype", "mark"), [("f8", -999.0), ("f4", -999.9), ("i2", -999), ("c16", -999 + 0j)]
)
def test_a_fill_value_of_xarray_is_no_signal(dtype, mark):
    if dtype == "c16":
        pytest.importorskip("xarray", "2026.4")  # An earlier one cannot write this.
    signal = np.round(1000 * SIGNAL).astype(complex if dtype == "c16" else float)
    signal[1, 5] = np.nan
    foreign = xarray.Dataset({"signal": (("item", "axis0"), signal)}, {"axis0": TIMES})
    foreign.to_zarr("in.zarr", encoding={"signal": {"dtype": dtype, "_FillValue": mark}})
    Path("in.zarr").rename("in#1.zarr")
    np.testing.assert_array_equal(unspin.read("in#1.zarr").signal, signal)


def test_an_array_that_the_reader_does_not_know_is_passed_on():
    arrays = {"signal": ("axis0", SIGNAL[0]), "flip_angles": ("pulse", [90.0, 160.0])}
    xarray.Dataset(arrays, {"axis0": TIMES}).to_zarr("in.zarr")
    assert unspin.read("in.zarr").arrays["flip_angles"].tolist() == [90, 160]


@pytest.mark.parametrize("url", ["s3://bucket/a", "memory://a", "file:///a", "zip::memory://a"])
def test_an_output_that_is_a_url_is_refused(cli, monkeypatch, url):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("It tried to connect."))
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: pytest.fail("It sought a host."))
    for write in WRITERS.values():
        with pytest.raises(InputError, match="is a URL"):
            write(f"{url}.zarr")
    for command in ("invert", "batch", "mri"):
        assert "is a URL" in cli(command, "absent.npz", "-o", f"{url}.zarr", code=2).err
    assert "is a URL" in cli("invert", "absent.npz", "--report", f"{url}.html", code=2).err
    assert not list(Path().iterdir())
