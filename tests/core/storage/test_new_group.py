"""What is written without zarr is what zarr would write, and what it reads."""

import json

import numpy as np
import pytest
import zarr

from unspin._storage.new_group import new_group

RANDOM = np.random.default_rng(0)
ARRAYS = {
    "scalar": np.array(2.5),
    "empty": np.zeros((0, 3)),
    "flags": RANDOM.random(7) > 0.5,
    "swapped": np.arange(6, dtype=">i4").reshape(2, 3).T,
    "complex": (RANDOM.random((3, 4)) + 1j).astype(np.complex64),
    "chunks": RANDOM.random((3, 301, 1001)),
    "text": np.array(["a", "γ", ""], object),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_zarr_reads_an_array_back_and_would_describe_it_alike(name, tmp_path):
    values = ARRAYS[name]
    dimensions = [f"d{k}" for k in range(values.ndim)]
    with new_group(tmp_path / "ours", "test", {}) as group:
        group.put(name, values, dimensions, unit="s")
    array = zarr.open_consolidated(tmp_path / "ours")[name]
    assert np.array_equal(array[...], values)
    assert not values.size or array.nchunks_initialized == array.nchunks
    zarr.create_array(
        tmp_path / "theirs",
        shape=values.shape,
        chunks=array.chunks,
        dtype=str if name == "text" else values.dtype.newbyteorder("<"),
        dimension_names=dimensions,
        attributes={"unit": "s"},
    )
    ours, theirs = (tmp_path / folder / "zarr.json" for folder in (f"ours/{name}", "theirs"))
    usual = {"dimension_names": []}
    assert json.loads(ours.read_text()) == usual | json.loads(theirs.read_text())


def test_an_unusual_array_is_left_to_zarr(tmp_path):
    with new_group(tmp_path / "g", "test", {}) as group:
        group.put("plain", np.ones(2), ["d"])
        group.put("D/D0", np.arange(2.0), ["d"])
    stored = zarr.open_consolidated(tmp_path / "g")
    assert [stored[name][...].tolist() for name in ("plain", "D/D0")] == [[1, 1], [0, 1]]
