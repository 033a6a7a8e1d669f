"""Arrays that other programs wrote: their units and packing hold, and limits come before memory."""

import struct
import tracemalloc
import zlib

import numpy as np
import pytest
import scipy.io
import zarr

import unspin
from tests.reader_samples import DECAY, ECHOES, assert_reads_as
from unspin import Axis, InputError

REAL = DECAY.real


def refused_in_little_memory(words, work):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=words):
            work()
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("unit", "size", "si"),
    [("ms", 1e-3, "s"), ("µs", 1e-6, "s"), ("Milliseconds", 1e-3, "s"), ("s/mm²", 1e6, "s/m²")],
)
def test_an_axis_is_converted_from_its_unit(unit, size, si):
    axis = Axis([1, 2], unit=unit, grid=np.array([3.0, 4.0]))
    assert axis.unit == si
    np.testing.assert_allclose(axis.values, [size, 2 * size])
    np.testing.assert_allclose(axis.grid, np.array([3, 4]) * (size if si == "s" else 1 / size))


def test_a_fit_does_not_depend_on_the_unit_of_its_axis():
    in_ms = unspin.Measurement(REAL, [Axis(ECHOES * 1e3, "t2", unit="ms")])
    assert unspin.fit(in_ms, 1).summary["components"][0]["value"] == pytest.approx([1.5e-3], 1e-4)
    with pytest.raises(InputError, match="'ticks', and the kernel 't2' needs s"):
        unspin.fit(unspin.Measurement(REAL, [Axis(ECHOES, "t2", unit="ticks")]))


def test_matlab_objects_are_passed_over(tmp_path):
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    numbers = element(6, struct.pack("<II", 13, 0)) + element(5, struct.pack("<2i", 1, 1))
    numbers = element(14, numbers + element(1, b"") + element(6, bytes(4)))
    scipy.io.savemat(tmp_path / "a.mat", {"t_ms": ECHOES * 1e3, "signal": REAL})
    with (tmp_path / "a.mat").open("ab") as file:
        for name in (b"when", b"who"):
            names = b"".join(element(1, text) for text in (name, b"MCOS", b"string"))
            file.write(element(14, element(6, struct.pack("<II", 17, 0)) + names + numbers))
    assert_reads_as(unspin.read(tmp_path / "a.mat"), REAL, [ECHOES])


def test_a_mat_is_refused_by_the_size_that_it_states(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {})
    packed = zlib.compress(struct.pack("<II", 14, 2**30 + 8) + bytes(2**26), 1)
    with (tmp_path / "a.mat").open("ab") as file:
        file.write(struct.pack("<II", 15, len(packed)) + packed)
    refused_in_little_memory("when unpacked", lambda: unspin.read(tmp_path / "a.mat"))


def packed_store(path, zarr_format=3):
    xarray = pytest.importorskip("xarray")
    signal = np.outer([1, 1, 0.5, 0.25], REAL)
    signal[1, 3] = np.nan
    times = ("time", ECHOES * 1e3, {"units": "milliseconds"})
    packing = {"dtype": "i2", "scale_factor": 0.05, "add_offset": 400, "_FillValue": -32768}
    xarray.Dataset({"signal": (("item", "time"), signal)}, {"time": times}).to_zarr(
        path,
        encoding={"signal": packing | {"chunks": (2, 12)}},
        zarr_format=zarr_format,
        consolidated=False,
    )
    return signal


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_foreign_zarr_is_unpacked_as_xarray_does(zarr_format, tmp_path):
    signal = packed_store(tmp_path / "a.zarr", zarr_format)
    read = unspin.read(tmp_path / "a.zarr")
    np.testing.assert_allclose(read.signal, signal, atol=0.03)
    np.testing.assert_allclose(read.axes[0].values, ECHOES)
    assert not read.warnings


def test_a_missing_chunk_is_reported(cli, tmp_path):
    packed_store(tmp_path / "a.zarr")
    (tmp_path / "a.zarr/signal/c/1/1").unlink()
    assert "1 of the 4 chunks" in cli("info", "a.zarr").err
    flags = ["--kernel", "t2", "--weight", 1, "--workers", 1]
    assert "1 of the 4 chunks" in cli("batch", "a.zarr", "-o", "b.zarr", *flags, code=3).err
    (tmp_path / "a.zarr/time/c/0").unlink()
    assert "An axis is incomplete" in cli("info", "a.zarr", code=2).err


@pytest.mark.parametrize(
    ("axis", "signal", "chunks"),
    [(10**10, (2, 10**10), 10**6), (24, (10**12, 24), 24), (24, (2, 24), 10**10)],
)
def test_a_huge_zarr_is_refused_unread(axis, signal, chunks, tmp_path):
    group = zarr.create_group(tmp_path / "a.zarr")
    group.create_array("signal", shape=signal, chunks=(1, chunks), dtype=float)
    group.create_array("axis0", shape=(axis,), chunks=(24,), dtype=float)[:24] = ECHOES
    refused_in_little_memory("the limit is", lambda: unspin.read(tmp_path / "a.zarr"))
    refused_in_little_memory(
        "the limit is", lambda: unspin.batch(tmp_path / "a.zarr", tmp_path / "b.zarr")
    )


@pytest.mark.parametrize(
    ("axis", "grids", "words"),
    [
        (Axis(ECHOES * 1e6, "t2"), (), "T2 axis end at 4800 s, which is far more"),
        (Axis(ECHOES * 1e-3, "t2"), (), "far less than in any usual"),
        (Axis(ECHOES * 2e5, "diffusion"), (), "b_unit"),
        (Axis(ECHOES, "t2"), ("0.1:1000:30",), "lies mostly outside"),
        (Axis(ECHOES, "t2"), ("1e-5:10:30",), ""),
    ],
    ids=range(5),
)
def test_an_axis_or_a_grid_in_the_wrong_unit_is_doubted(axis, grids, words):
    summary = unspin.invert(unspin.Measurement(REAL, [axis]), grids=grids, weight=1.0).summary
    said = [text for text in summary["warnings"] if "Check the" in text and "unit" in text]
    assert [words in text for text in said] == [True] * bool(words)


@pytest.mark.parametrize("ending", ["npz", "mat"])
def test_unknown_arrays_are_passed_on(ending, tmp_path):
    path, times = tmp_path / f"a.{ending}", np.arange(1.0, 21)
    known = {"t_ms": times, "y": np.exp(-times / 5)}

    def read(**more):
        np.savez(path, **known, **more) if ending == "npz" else scipy.io.savemat(path, known | more)
        return unspin.read(path, kernels=["t2"])

    found = read(b1_map=np.eye(3), gain=2.0, noise=np.ones(4))
    assert {name: array.shape for name, array in found.arrays.items()} == {
        "b1_map": (3, 3),
        "gain": (),
    }
    assert not found.warnings and "b1_map" in found.notes[-1]
    assert "brine" in read(brine=np.exp(-times / 9)).warnings[0]
