"""Two writers at one path, a path that is held, and names that the system refuses."""

import contextlib
import errno
import os
import shutil
import stat
import sys
import threading
import time
from pathlib import Path

import filelock
import numpy as np
import pytest

import unspin
from unspin import Axis, InputError, Measurement
from unspin._storage import atomic, disk
from unspin._storage.checked import one_command
from unspin._storage.groups import stored_kind

TIMES = 0.005 * np.arange(1, 25)
SIGNAL = np.exp(-TIMES / 0.03) + 0.01 * np.random.default_rng(0).standard_normal((4, 24))
SETTINGS = {"grids": ["2ms:1s:12"], "weight": 0.01}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def result():
    return unspin.invert(Measurement(SIGNAL[0], [Axis(TIMES, "t2")]), **SETTINGS)


def batch(output="out.zarr", meanwhile=None, **more):
    """`meanwhile` is called once, after the first chunk."""
    due = [meanwhile] if meanwhile else []

    def progress(text):
        if "items" in text and due:
            due.pop()()

    series = Measurement(SIGNAL, [Axis(TIMES, "t2")])
    return unspin.batch(series, output, chunk=2, workers=1, progress=progress, **SETTINGS | more)


def write(path, text, overwrite=False):
    with atomic.written_aside(path, overwrite) as draft:
        draft.write_text(text)


def names():
    return sorted(path.name for path in Path().iterdir())


def symlink(source, name):
    with contextlib.suppress(OSError):
        Path(name).symlink_to(source)
    if not Path(name).is_symlink():
        pytest.skip("Windows lets only some users make symbolic links, and Wine makes none")


def interrupt():
    raise KeyboardInterrupt


def test_of_writers_that_race_one_wins_and_the_rest_are_told(stress_runs):
    def race(path, text):
        start.wait()
        try:
            write(path, text)
            winners.append(text)
        except InputError as error:
            told.append(str(error))

    for k in range(stress_runs or 20):
        start, winners, told = threading.Barrier(4), [], []
        threads = [threading.Thread(target=race, args=(f"{k}.txt", text)) for text in "abcd"]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        assert winners == [Path(f"{k}.txt").read_text()]
        assert len(told) == 3 and all("exists" in t or "is writing" in t for t in told), told


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("rival", ["is done", "is at work"])
def test_a_command_whose_output_was_taken_during_its_work_keeps_both(overwrite, rival):
    with one_command(), contextlib.ExitStack() as stack:
        atomic.check_outputs([Path("out.txt")], overwrite)
        Path("out.txt").write_text("theirs")
        if rival == "is at work":
            stack.enter_context(atomic.claimed(Path("out.txt")))
        with pytest.raises(InputError, match=r"new one is whole at .*new-out\.txt"):
            write("out.txt", "ours", overwrite)
    assert [Path(name).read_text() for name in names()] == ["ours", "theirs"]


@pytest.mark.parametrize("replacing", [False, True])
def test_nothing_is_saved_over_a_running_batch(result, replacing):
    def save():
        with pytest.raises(InputError, match=r"is writing to out\.zarr"):
            result.save("out.zarr", overwrite=True)

    if replacing:
        result.save("out.zarr")
    assert batch(meanwhile=save, overwrite=replacing).summary["items"] == 4
    assert names() == ["out.zarr"]


@pytest.mark.parametrize("replacing", [False, True])
def test_a_batch_spares_what_was_copied_to_its_path_meanwhile(result, replacing):
    def copy():
        # Windows deletes no file while the batch is flushing it.
        deadline = time.monotonic() + disk.PATIENCE_SECONDS
        while Path("out.zarr").exists() and time.monotonic() < deadline:
            with contextlib.suppress(PermissionError):
                shutil.rmtree("out.zarr")
        shutil.copytree("other.zarr", "out.zarr")

    result.save("other.zarr")
    if replacing:
        batch(weight=5)
    with pytest.raises(
        InputError, match=r"whole at out\.zarr\.partial" if replacing else "replaced"
    ):
        batch(meanwhile=copy, overwrite=replacing)
    np.testing.assert_array_equal(unspin.load("out.zarr").distribution, result.distribution)
    assert not replacing or unspin.load("out.zarr.partial").summary["weight"] == 0.01


def test_resuming_spares_a_result_that_was_saved_since_the_stop(result):
    batch(weight=5)
    with pytest.raises(KeyboardInterrupt):
        batch(meanwhile=interrupt, overwrite=True)
    result.save("out.zarr", overwrite=True)
    with pytest.raises(InputError, match="`overwrite`"):
        batch(resume=True)
    assert isinstance(unspin.load("out.zarr"), unspin.Result)
    assert batch(resume=True, overwrite=True).summary["weight"] == 0.01


@pytest.fixture
def held(monkeypatch):
    """Refuses, as Windows does while a program has it open, so many renames of or onto a name."""

    def hold(name, times):
        left, replace = [times], Path.replace

        def refusing(source, target):
            if left[0] and Path(name).resolve() in (source.resolve(), target.resolve()):
                left[0] -= 1
                raise PermissionError(errno.EACCES, "Access is denied")
            return replace(source, target)

        monkeypatch.setattr(Path, "replace", refusing)
        return left

    monkeypatch.setattr(disk, "PATIENCE_SECONDS", 0.5)
    return hold


def test_a_file_that_is_held_for_a_moment_is_waited_for(held):
    write("out.csv", "old")
    held("out.csv", 2)
    write("out.csv", "new", overwrite=True)
    assert (names(), Path("out.csv").read_text()) == (["out.csv"], "new")


def test_a_file_that_stays_held_gets_the_new_one_beside_it(held):
    write("out.csv", "old")
    held("out.csv", 10**6)
    for kept in ("new-out.csv", "new2-out.csv"):
        with pytest.raises(InputError, match=f"whole at .*{kept}. Close any program"):
            write("out.csv", kept, overwrite=True)
        assert (Path("out.csv").read_text(), Path(kept).read_text()) == ("old", kept)


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows refuses this")
def test_a_file_that_is_open_on_windows(monkeypatch):
    monkeypatch.setattr(disk, "PATIENCE_SECONDS", 0.2)
    write("out.csv", "old")
    with Path("out.csv").open(), pytest.raises(InputError, match=r"whole at .*new-out\.csv"):
        write("out.csv", "new", overwrite=True)
    assert (Path("out.csv").read_text(), Path("new-out.csv").read_text()) == ("old", "new")


def test_a_finished_batch_that_cannot_take_its_place_is_kept(held):
    batch(weight=5)
    left = held("out.zarr", 10**6)
    with pytest.raises(InputError, match=r"whole at out\.zarr\.partial.*`resume`"):
        batch(overwrite=True)
    assert [unspin.load(name).summary["weight"] for name in names()] == [5, 0.01]
    left[0] = 0
    assert batch(resume=True, meanwhile=pytest.fail).summary["weight"] == 0.01
    assert names() == ["out.zarr"]


@pytest.mark.parametrize("writer", ["result", "batch"])
def test_every_file_is_on_the_disk_before_it_counts(result, monkeypatch, writer):
    def fsync(descriptor):
        if not stat.S_ISDIR((status := os.fstat(descriptor)).st_mode):
            flushed[status.st_ino] = stored_kind(Path("out.zarr"))

    flushed = {}
    monkeypatch.setattr(os, "fsync", fsync)
    result.save("out.zarr") if writer == "result" else batch()
    files = [file for file in Path("out.zarr").rglob("*") if file.is_file()]
    assert {flushed[file.stat().st_ino] for file in files} <= {None, "partial series"}


def test_flushing_keeps_the_byte_that_ends_a_text_on_windows():
    write("out.bin", "data\x1a")
    assert Path("out.bin").read_bytes() == b"data\x1a"


@pytest.mark.parametrize("link", [os.link, symlink])
def test_an_input_under_another_name_is_no_output(link):
    Path("in.csv").write_text("measured")
    link("in.csv", "other.csv")
    for output, source in (("other.csv", "in.csv"), ("in.csv", "other.csv")):
        with pytest.raises(InputError, match="also an input"):
            atomic.check_outputs([Path(output)], True, [source])


def test_letter_case_counts_as_the_file_system_has_it():
    Path("Runs").mkdir()
    Path("Runs/In.csv").touch()
    for output in (Path("runs/in.CSV"), Path("RUNS")):
        if output.exists():
            with pytest.raises(InputError, match="also an input"):
                atomic.check_outputs([output], True, ["Runs/In.csv"])
        else:
            atomic.check_outputs([output], True, ["Runs/In.csv"])


@pytest.mark.parametrize("name", ["x" * 300 + ".zarr", "new/" + "x" * 300 + "/out.zarr"], ids=len)
def test_a_name_that_is_too_long_is_refused_before_the_work(cli, name):
    for command in (["invert", "absent.csv"], ["batch", "absent.npz"], ["simulate", "t2"]):
        assert "shorter name" in cli(*command, "-o", name, code=2).err
    for command in ("invert", "info", "report", "run"):
        assert cli(command, name, code=2).err.startswith("Error: ")
    assert not names()


def test_the_longest_name_is_written_and_replaced():
    name = "x" * 250 + ".zarr"
    try:
        batch(name, weight=5)
    except InputError as error:
        assert sys.platform == "win32" and "shorter name" in str(error) and not names()
        return
    assert batch(name, overwrite=True).summary["weight"] == 0.01
    assert len(names()) == 1


def test_a_folder_that_cannot_be_written_is_refused_at_once(cli, monkeypatch):
    """`os.access` would say yes, as it does on Windows."""

    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "mkdir", refuse)
    assert "no writable folder" in cli("invert", "absent.csv", "-o", "out.zarr", code=2).err


def test_a_draft_lies_in_no_private_folder_whose_rights_it_could_inherit():
    Path("usual").mkdir()
    with atomic.written_aside("out") as draft:
        assert draft.parent.stat().st_mode == Path("usual").stat().st_mode
        draft.mkdir()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="Windows has no pipes among its files")
def test_a_pipe_is_not_replaced():
    os.mkfifo("pipe.csv")
    with pytest.raises(InputError, match="a pipe"):
        write("pipe.csv", "text", overwrite=True)


def test_a_batch_grows_where_a_link_leads():
    batch("drive/out.zarr", weight=5)
    symlink("drive/out.zarr", "out.zarr")
    batch(overwrite=True, meanwhile=Path("drive/out.zarr.partial").stat)
    assert unspin.load("drive/out.zarr").summary["weight"] == 0.01


def test_a_share_without_locks_still_has_one_writer(monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    with atomic.written_aside("out.txt") as draft:
        draft.write_text("first")
        with pytest.raises(InputError, match="is writing"):
            write("out.txt", "second")
    assert (names(), Path("out.txt").read_text()) == (["out.txt"], "first")
