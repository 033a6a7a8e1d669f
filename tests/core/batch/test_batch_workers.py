"""Batches on several processes and on a cluster, and what survives when they are stopped."""

import errno
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import distributed
import numpy as np
import pytest
import xarray

import unspin
from unspin import InputError

TIMES = 0.005 * np.arange(1, 49)
FLAGS = ["--grid", "2ms:1s:40", "--weight", "0.001", "--chunk", "4", "--plugin", "gate.py"]
BATCH = ["batch", "in.npz", *FLAGS, "--steps", "+gate"]
MARKED = 25
KILL = getattr(signal, "SIGKILL", signal.SIGTERM)

# A third party's step. It holds up one item for as long as the file `closed` exists.
GATE = '''
import os, time
from pathlib import Path
from unspin import sdk

class Gate(sdk.Step):
    """Doubles the signal."""

    name = "gate"

    def apply(self, measurement):
        folder = Path({folder!r})
        if measurement.signal.max() < 0.1 and (folder / "closed").exists():
            (folder / "draft").write_text(str(os.getpid()))
            (folder / "draft").replace(folder / "waiting")
            deadline = time.monotonic() + 120
            while (folder / "closed").exists() and time.monotonic() < deadline:
                time.sleep(0.02)
        return measurement.changed(signal=2 * measurement.signal)

@sdk.hookimpl
def unspin_plugins():
    return [Gate]
'''


@pytest.fixture
def expected(cli, tmp_path):
    """The uninterrupted result, from one process."""
    random = np.random.default_rng(0)
    decays = np.exp(-TIMES / random.uniform(0.02, 0.1, (40, 1)))
    decays += 0.003 * random.standard_normal(decays.shape)
    decays[MARKED] *= 0.05
    decays[3, 7] = np.nan
    np.savez("in.npz", signal=decays, axis0=TIMES, kernels=["t2"])
    Path("gate.py").write_text(GATE.format(folder=str(tmp_path)))
    cli(*BATCH, "-o", "expected.zarr", "--workers", 1, code=3)
    return xarray.open_zarr("expected.zarr", chunks=None).load()


def assert_finished_as(expected, path="out.zarr"):
    stored = xarray.open_zarr(path, chunks=None).load()
    xarray.testing.assert_equal(stored, expected)
    timeless = {"seconds": None}
    assert stored.attrs["summary"] | timeless == expected.attrs["summary"] | timeless
    assert stored.attrs["complete"] is True


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def held(expected):
    """Starts the command, and returns it and the worker that is held up, once the rest is done."""
    started = []

    def start(*arguments):
        Path("closed").touch()
        command = [sys.executable, "-m", "unspin.cli", *BATCH, "-o", "out.zarr", *arguments]
        started.append(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        wait_until(lambda: Path("waiting").exists() and len(chunks_done()) == 9)
        return started[-1], int(Path("waiting").read_text())

    yield start
    Path("closed").unlink(missing_ok=True)
    for command in started:
        command.kill()
        command.communicate()


def chunks_done():
    return {path: path.stat().st_ino for path in Path("out.zarr/status/c").glob("*")}


@pytest.fixture(scope="module")
def cluster():
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    web = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings, **web) as running:
        yield running


def test_processes_cluster_and_single_inversions_agree(cli, expected, cluster):
    cli(*BATCH, "-o", "local.zarr", "--workers", 2, code=3)
    cli(*BATCH, "-o", "dask.zarr", "--scheduler", cluster.scheduler_address, code=3)
    assert_finished_as(expected, "local.zarr")
    assert_finished_as(expected, "dask.zarr")
    for k in (0, MARKED):
        gate = ["--plugin", "gate.py", "--steps", "+gate"]
        cli("invert", "in.npz", *FLAGS[:4], *gate, "--item", k, "-o", f"{k}.zarr")
        single = unspin.load(f"{k}.zarr").distribution
        assert np.linalg.norm(expected.distribution[k] - single) <= 2e-3 * np.linalg.norm(single)


def test_a_fit_is_spread_over_a_cluster(cluster, tmp_path):
    times, values = 0.01 * np.arange(1, 9), np.linspace(0.03, 0.09, 40)
    series = unspin.Measurement(np.exp(-times / values[:, None]), [unspin.Axis(times, "t2")])
    found = unspin.fit(
        series, output=tmp_path / "fit.zarr", chunk=10, scheduler=cluster.scheduler_address
    )
    np.testing.assert_allclose(found["T2"], values, rtol=1e-6)


@pytest.mark.parametrize("where", ["cluster", "processes"])
def test_a_plugin_class_travels_to_the_workers(expected, request, where):
    spread = {"workers": 2}
    if where == "cluster":
        spread = {"scheduler": request.getfixturevalue("cluster").scheduler_address}

    class Double(unspin.sdk.Step):
        """Doubles the signal."""

        name = "double"

        def apply(self, measurement):
            return measurement.changed(signal=2 * measurement.signal)

    series = unspin.batch(
        "in.npz",
        "out.zarr",
        grids=["2ms:1s:40"],
        weight=0.001,
        steps=["+double"],
        plugins=[Double],
        **spread,
    )
    np.testing.assert_allclose(series.distribution, expected.distribution, atol=1e-9)


def test_a_killed_dask_worker_loses_nothing(expected, held, cluster):
    command, worker = held("--scheduler", cluster.scheduler_address)
    assert worker in [nanny.pid for nanny in cluster.workers.values()]
    os.kill(worker, KILL)
    Path("closed").unlink()
    assert command.wait(120) == 3
    assert_finished_as(expected)


def test_a_second_writer_is_refused_and_a_killed_command_resumes(cli, expected, held):
    command, _ = held("--workers", "2")
    done = chunks_done()
    for flag in ("--resume", "--overwrite"):
        assert "Another batch" in cli(*BATCH, "-o", "out.zarr", flag, code=2).err
    single = ["invert", "in.npz", "--item", 0, "-o", "out.zarr", "--overwrite"]
    assert "is writing to out.zarr" in cli(*single, code=2).err
    command.kill()
    # The pipe closes only once the workers have ended too.
    command.communicate(timeout=60)
    Path("closed").unlink()

    stored = xarray.open_zarr("out.zarr", chunks=None)
    assert stored.attrs["complete"] is False and "summary" not in stored.attrs
    assert stored.status[MARKED] == 0 and np.isnan(stored.distribution[MARKED]).all()
    with pytest.raises(InputError, match="9 of 10 chunks"):
        unspin.load("out.zarr")
    for reading in (["info"], ["report"], ["export", "-o", "out.csv"]):
        assert "--resume" in cli(*reading, "out.zarr", code=2).err
    assert "--resume" in cli(*BATCH, "-o", "out.zarr", code=2).err

    cli(*BATCH, "-o", "out.zarr", "--resume", "--workers", 1, code=3)
    assert_finished_as(expected)
    assert done.items() < chunks_done().items()


def test_a_killed_worker_costs_its_chunk_and_the_batch_resumes(cli, expected, held):
    command, worker = held("--workers", "2")
    os.kill(worker, KILL)
    error = command.communicate(timeout=60)[1]
    assert command.returncode == 2 and "--resume" in error and "Traceback" not in error
    assert len(chunks_done()) == 9 and "begins with item 24" in error
    Path("closed").unlink()
    cli(*BATCH, "-o", "out.zarr", "--resume", "--workers", 1, code=3)
    assert_finished_as(expected)


@pytest.fixture
def on_a_full_disk(cli, monkeypatch):
    """Runs a batch whose disk fills, half-way through a chunk's file, after this many of them."""

    def run(files, *arguments):
        write, room = Path.write_bytes, iter(range(files))

        def write_bytes(path, content):
            if path.name == ".writing" and next(room, None) is None:
                write(path, content[: len(content) // 2])
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return write(path, content)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "write_bytes", write_bytes)
            return cli(*arguments, "-o", "out.zarr", "--workers", 1, code=2).err

    return run


@pytest.mark.parametrize("files", [0, 50, 140], ids=["first chunk", "mid-chunk", "final mark"])
def test_a_full_disk_loses_nothing(cli, expected, on_a_full_disk, files):
    assert re.search("No space left.*--resume", on_a_full_disk(files, *BATCH))
    assert len(chunks_done()) == files // len(expected.data_vars)
    with pytest.raises(InputError, match="unfinished"):
        unspin.load("out.zarr")
    cli(*BATCH, "-o", "out.zarr", "--resume", "--workers", 1, code=3)
    assert_finished_as(expected)


def test_a_finished_result_stands_until_its_replacement_is_finished(cli, expected, on_a_full_disk):
    cli("batch", "in.npz", "-o", "out.zarr", "--weight", 5, "--workers", 1, code=3)
    on_a_full_disk(50, *BATCH, "--overwrite")
    assert unspin.load("out.zarr").summary["weight"] == 5
    cli(*BATCH, "-o", "out.zarr", "--resume", "--workers", 1, code=3)
    assert_finished_as(expected)
    assert [path.name for path in Path().glob("*out.zarr*")] == ["out.zarr"]


def test_resuming_mends_a_damaged_chunk(cli, expected, on_a_full_disk):
    on_a_full_disk(50, *BATCH)
    Path("out.zarr/distribution/c/1/0").write_bytes(b"")
    cli(*BATCH, "-o", "out.zarr", "--resume", "--workers", 1, code=3)
    assert_finished_as(expected)


def test_resuming_keeps_the_weight_that_was_chosen(cli, expected, on_a_full_disk):
    automatic = ["batch", "in.npz", "--grid", "2ms:1s:20", "--chunk", 10]
    cli(*automatic, "-o", "whole.zarr", "--workers", 1, code=3)
    on_a_full_disk(30, *automatic)
    cli(*automatic, "-o", "out.zarr", "--resume", "--workers", 1, code=3)
    assert_finished_as(xarray.open_zarr("whole.zarr", chunks=None))


def test_resuming_refuses_other_settings_or_input(cli, expected, on_a_full_disk):
    on_a_full_disk(50, *BATCH)
    done = chunks_done()

    def refusal(*more):
        return cli(*BATCH, "-o", "out.zarr", "--resume", *more, code=2).err

    assert "weight was 0.001 and is now 0.2" in refusal("--weight", 0.2)
    assert "tolerance was unset" in refusal("--set", "tolerance=1e-4")
    assert "summaries_only" in refusal("--summaries-only")
    np.save("mask.npy", np.arange(40) > 3)
    assert "mask changed" in refusal("--mask", "mask.npy")
    arrays = dict(np.load("in.npz"))
    arrays["signal"][MARKED, 40] += 1e-9
    np.savez("in.npz", **arrays)
    assert "other input" in refusal()
    Path("gate.py").write_text(Path("gate.py").read_text().replace("2 *", "3 *"))
    assert "plugin files changed" in refusal()
    assert chunks_done() == done
