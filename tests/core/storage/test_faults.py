"""Every writer, with a failure at one of its file operations.

Publishing itself is tried at every operation. Each real writer is tried at a few, drawn with a
seed; UNSPIN_STRESS_RUNS=200 tries it at every one of its operations, and at least that often.
"""

import contextlib
import errno
import functools
import gzip
import os
import random
import re
import shutil
import signal
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import unspin
from unspin import Axis, InputError, Measurement
from unspin._plugins.registry import Registry
from unspin._present.export.csv import write_table
from unspin._present.export.formats import export
from unspin._present.report.page import write_page
from unspin._storage import atomic, disk
from unspin.cli._scaffold import write_package
from unspin.sdk import Contents, Volume

EVENTS = {"open", "os.listdir", "os.mkdir", "os.remove", "os.rename", "os.rmdir", "os.scandir"}
# What is left when every operation from one on fails is also what a kill at that one leaves.
FAULTS = ("full disk", "refused", "disk gone", "Ctrl-C", "exception")
ERRORS = {"full disk": errno.ENOSPC, "refused": errno.EACCES, "disk gone": errno.EIO}
TIMES = 0.005 * np.arange(1, 25)
OLD, NEW = 1, 2


class Saboteur:
    """Counts the file operations inside one folder, and makes one of them fail."""

    folder = None

    def __init__(self):
        sys.addaudithook(self._audit)

    def _audit(self, event, arguments):
        if self.folder and event in EVENTS and not isinstance(arguments[0], int):
            # shutil.rmtree names files relative to their folder, which is then a descriptor.
            name = os.fsdecode(arguments[0] or "")
            if not os.path.isabs(name) or name.startswith(self.folder):  # noqa: PTH117
                self.operate()

    def operate(self):
        if not self.folder:
            return
        self.count += 1
        if self.fault == "disk gone" and self.count > self.at:
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        if self.count != self.at + 1:
            return
        if self.fault in ERRORS:
            raise OSError(ERRORS[self.fault], os.strerror(ERRORS[self.fault]))
        if self.fault == "Ctrl-C":
            signal.raise_signal(signal.SIGINT)
        elif threading.current_thread() is threading.main_thread():
            raise Stopped
        else:
            raise MemoryError

    @contextlib.contextmanager
    def at_work(self, folder, fault=None, at=-1):
        self.folder, self.fault, self.at, self.count = str(folder), fault, at, 0
        try:
            yield
        finally:
            self.folder = None


class Stopped(BaseException):
    """Unlike Ctrl-C, it cannot be put off."""


@functools.cache
def the_saboteur():
    return Saboteur()


@pytest.fixture
def saboteur(monkeypatch):
    """Flushing only counts here, since no test cuts the power."""
    one = the_saboteur()
    monkeypatch.setattr(os, "fsync", lambda _: one.operate())
    monkeypatch.setattr(disk, "PATIENCE_SECONDS", 0)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield one
    signal.signal(signal.SIGINT, usual)


def decay(scale, items=()):
    noise = 0.01 * np.random.default_rng(0).standard_normal((*items, len(TIMES)))
    return Measurement(scale * (np.exp(-TIMES / 0.03) + noise), [Axis(TIMES, "t2")])


@functools.cache
def result(scale):
    return unspin.invert(decay(scale), grids=["2ms:1s:12"], weight=0.01)


def folder_of_two(path, version):
    with atomic.written_aside(path, overwrite=True) as draft:
        draft.mkdir()
        (draft / "zarr.json").write_text(
            f'{{"attributes": {{"unspin": "result"}}, "v": {version}}}'
        )
        (draft / "data").write_text(str(version))


def batch(path, version, **more):
    settings = {"grids": ["2ms:1s:12"], "weight": 0.01, "chunk": 2, "workers": 1}
    unspin.batch(decay(version, [4]), path, **settings, **{"overwrite": True, **more})


def files(path):
    atomic.recover(path)
    inner = sorted(path.rglob("*")) if path.is_dir() else [path]
    return [file.read_bytes() for file in inner if file.is_file()]


def stored(path):
    loaded = unspin.load(path)
    if isinstance(loaded, unspin.Series):
        return [repr(loaded[name].tolist()) for name in loaded.columns]
    return [array.tolist() for array in (loaded.distribution, loaded.data, loaded.residual)]


def signal_of(path):
    atomic.recover(path)
    return unspin.read(path).signal.tolist()


def converted(path, version):
    unspin.convert(decay(version), path, overwrite=True)


def exported(path, version):
    result(version).export(path, overwrite=True)


def reported(path, version):
    write_page(path, page(version), True)


@functools.cache
def page(version):
    from unspin._present.report.subjects import page_of

    return page_of(result(version))


# For each name: what writes a version of it, and what reads it back.
WRITERS = {
    "result.zarr": (lambda path, v: result(v).save(path, overwrite=True), stored),
    "series.zarr": (batch, stored),
    "measurement.zarr": (converted, signal_of),
    "measurement.npz": (converted, signal_of),
    "table.csv": (lambda path, v: write_table(path, ["λ"], [[v]], True), files),
    "result.mat": (exported, lambda path: scipy.io.loadmat(path)["distribution"].tolist()),
    "figure.png": (exported, files),
    "report.html": (reported, files),
    "map.nii.gz": (
        lambda path, v: export(
            Contents(volumes={"": lambda: Volume(np.full((2, 2, 2), 1.0 * v), np.eye(4))}),
            path,
            True,
        ),
        lambda path: gzip.decompress(path.read_bytes()),
    ),
    "package": (lambda path, _: write_package(path.name, "solver", Registry()), files),
}


class Trial:
    """One writer, on an empty folder or over an old version."""

    def __init__(self, root, saboteur, name, write, read, replacing):
        self.saboteur, self.write, self.read = saboteur, write, read
        self.start, self.folder = root / "start", root / "work"
        self.path = self.folder / name
        self.start.mkdir(parents=True)
        self.old = None
        if replacing:
            write(self.start / name, OLD)
            self.old = read(self.start / name)
        assert self._attempt(None, -1) is None
        self.operations, self.new = saboteur.count, read(self.path)
        assert self.new != self.old and list(self.folder.iterdir()) == [self.path]

    def _attempt(self, fault, at):
        shutil.rmtree(self.folder, ignore_errors=True)
        shutil.copytree(self.start, self.folder)
        with contextlib.chdir(self.folder), self.saboteur.at_work(self.folder, fault, at):
            try:
                self.write(self.path, NEW)
            except (InputError, KeyboardInterrupt, MemoryError, Stopped) as error:
                return error
            finally:
                settle_zarr()
        return None

    def run(self, fault, at):
        error = self._attempt(fault, at)
        about = f"{fault} at operation {at}: {error!r}"
        for whole, place in re.findall(
            r"(new one|there) is whole at (.+?)(?:, and|\. )", str(error)
        ):
            assert self.read(Path(place)) == (self.old if whole == "there" else self.new), about
        atomic.recover(self.path)
        found = self._found()
        assert found in ([self.old, self.new] if error else [self.new]), about
        if "is unchanged" in str(error):
            assert found == self.old, about
        if self.write is batch and found != self.new:
            begun = self.old is None or self.path.with_name(f"{self.path.name}.partial").exists()
            batch(self.path, NEW, resume=begun, overwrite=not begun)
            assert self.read(self.path) == self.new, about
        # The next writer finds its way clear, and clears away what the last could not.
        with atomic.claimed(self.path):
            pass
        hidden = [left.name for left in self.folder.glob(f".{self.path.name}.*")]
        assert all(re.search(r"\.attempt$|\.partial\.", name) for name in hidden), about
        return found

    def _found(self):
        """None if there is nothing, or only a batch that says that it is unfinished."""
        try:
            return self.read(self.path) if self.path.exists() else None
        except InputError as error:
            assert "unfinished batch" in str(error)
            return None


def settle_zarr():
    """zarr writes several files at once, and reports a failure before the others are done."""
    import asyncio

    from zarr.core.sync import sync

    async def others():
        while running := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(running)

    sync(others())


@pytest.mark.parametrize("how", ["new", "exchanged", "renamed twice"])
def test_publishing_survives_each_fault_at_each_operation(tmp_path, saboteur, monkeypatch, how):
    if how == "renamed twice":
        monkeypatch.setattr(disk, "exchange", lambda *_: False)
    trial = Trial(tmp_path, saboteur, "out", folder_of_two, files, replacing=how != "new")
    for fault in FAULTS:
        found = [trial.run(fault, at) for at in range(trial.operations)]
        assert trial.old in found and trial.new in found


@pytest.mark.parametrize("name", WRITERS)
def test_every_writer_leaves_the_old_or_the_new(tmp_path, saboteur, stress_runs, name):
    seeded = random.Random(name)
    # A plugin's package replaces nothing.
    ways = [False] if name == "package" else [True, False] if stress_runs else [True]
    for replacing in ways:
        trial = Trial(tmp_path / str(replacing), saboteur, name, *WRITERS[name], replacing)
        points = seeded.sample(range(trial.operations), trial.operations)
        count = 2
        if stress_runs:
            count = max(stress_runs // len(ways), len(points) * (replacing == ways[0]))
        for k in range(count):
            trial.run(seeded.choice(FAULTS), points[k % len(points)])
        print(f"{name}: {trial.operations} operations, {count} runs")
