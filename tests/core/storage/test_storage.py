import dataclasses
import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray

import unspin
from unspin import InputError
from unspin._storage import atomic, disk
from unspin.sdk import Diagnostic


@pytest.fixture(scope="module")
def result():
    return unspin.invert(unspin.simulate("t1t2"), grids=["1ms:10s:12", "1ms:3s:14"])


@pytest.fixture(scope="module")
def template(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("stored") / "result.zarr"
    result.save(path)
    return path


@pytest.fixture
def store(template, tmp_path):
    return shutil.copytree(template, tmp_path / "result.zarr")


def fields(value):
    if dataclasses.is_dataclass(value):
        return {f.name: fields(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {key: fields(item) for key, item in value.items()}
    return [fields(item) for item in value] if isinstance(value, tuple | list) else value


def test_a_result_comes_back_whole(result, store):
    np.testing.assert_equal(fields(unspin.load(store)), fields(result))


@pytest.mark.parametrize("kind", ["measurement", "result"])
def test_a_measurement_keeps_its_variance_and_its_warnings(tmp_path, kind):
    made = unspin.simulate("t2")
    guess = Diagnostic("guess", "A guess.", "notice", assumption=True, values={"factor": 1e-3})
    variance = np.linspace(1, 2, made.signal.size)
    made = made.changed(variance=variance, warnings=(guess, "A plugin's sentence."))
    path = tmp_path / "stored.zarr"
    unspin.invert(made).save(path) if kind == "result" else unspin.convert(made, path)
    back = unspin.load(path).measurement if kind == "result" else unspin.read(path)
    np.testing.assert_array_equal(back.variance, variance)
    assert back.warnings == made.warnings
    assert back.warnings[0].to_dict() == guess.to_dict()
    assert xarray.open_zarr(path, chunks=None).signal.attrs["warnings"] == list(made.warnings)


def test_a_drive_without_hard_links_takes_a_store(result, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(1, "Operation not permitted")

    monkeypatch.setattr(os, "link", refuse)
    result.save(tmp_path / "out.zarr")
    np.testing.assert_equal(fields(unspin.load(tmp_path / "out.zarr")), fields(result))


def test_a_grid_may_have_a_slash_in_its_name(result, tmp_path):
    first, second = result.dimensions
    renamed = (dataclasses.replace(first, name="D/D0"), second)
    dataclasses.replace(result, dimensions=renamed).save(tmp_path / "out.zarr")
    np.testing.assert_equal(fields(unspin.load(tmp_path / "out.zarr").dimensions), fields(renamed))


def test_xarray_opens_it_with_named_coordinates(result, store):
    dataset = xarray.open_zarr(store, chunks=None)
    assert dataset.distribution.dims == ("T1", "T2")
    np.testing.assert_array_equal(dataset.distribution, result.distribution)
    np.testing.assert_array_equal(dataset.T2, result.grids[1])
    assert {"signal", "residual", "curve_weight", "history_objective"} <= set(dataset)
    assert {"format_version", "summary", "pipeline", "versions", "checksum"} <= set(dataset.attrs)


def test_nothing_is_replaced_unasked(result, store, tmp_path):
    with pytest.raises(InputError, match="`overwrite`"):
        result.save(store)
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes" / "mine.txt").touch()
    with pytest.raises(InputError, match="did not write"):
        result.save(tmp_path / "notes", overwrite=True)
    assert (tmp_path / "notes" / "mine.txt").exists()


def test_a_lost_chunk_is_not_read_as_zeros(store):
    shutil.rmtree(store / "distribution" / "c")
    with pytest.raises(InputError, match="damaged"):
        unspin.load(store)


def test_a_later_format_is_refused(store):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["format_version"] += 1
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(InputError, match="Upgrade unspin"):
        unspin.load(store)


def die_at_file_operation(count):
    left = [count]

    def hook(event, _):
        if event in ("open", "os.mkdir", "os.rename", "os.remove", "os.rmdir"):
            left[0] -= 1
            if left[0] < 0:
                os._exit(9)

    sys.addaudithook(hook)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("can_exchange", [True, False])
def test_a_kill_at_any_point_leaves_the_old_folder_or_the_new(tmp_path, monkeypatch, can_exchange):
    if not can_exchange:
        monkeypatch.setattr(disk, "exchange", lambda *_: False)

    def write(path, word):
        with atomic.written_aside(path, overwrite=True) as draft:
            draft.mkdir()
            (draft / "zarr.json").write_text('{"attributes": {"unspin": "result"}}')
            for name in "ab":
                (draft / name).write_text(word)

    seen, status = [], 1
    while status:
        target = tmp_path / f"{len(seen)}.zarr"
        write(target, "old")
        if (child := os.fork()) == 0:
            try:
                die_at_file_operation(len(seen))
                write(target, "new")
            finally:
                os._exit(0)
        status = os.waitpid(child, 0)[1]
        atomic.recover(target)
        seen.append("+".join(Path(target, name).read_text() for name in "ab"))
    assert set(seen) == {"old+old", "new+new"}
    assert seen[-1] == "new+new"


def test_a_failed_write_leaves_the_old_result(result, store, monkeypatch):
    def fail(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("unspin._storage.results.put_named", fail)
    with pytest.raises(InputError, match="No space left"):
        dataclasses.replace(result, distribution=0 * result.distribution).save(
            store, overwrite=True
        )
    np.testing.assert_array_equal(unspin.load(store).distribution, result.distribution)
    assert list(store.parent.iterdir()) == [store]
