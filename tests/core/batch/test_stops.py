"""Kills and Ctrl-C at random moments. UNSPIN_STRESS_RUNS=200 repeats each test that often."""

import _thread
import contextlib
import multiprocessing
import os
import random
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import unspin
from unspin import InputError
from unspin._batch.pool import Pool, start_method

TIMES = 0.005 * np.arange(1, 49)
BATCH = ["batch", "in.npz", "-o", "out.zarr", "--grid=2ms:1s:60", "--solver=brd", "--chunk=400"]
STOPS = ("worker", "Ctrl-C", "command", "workers", "Ctrl-C twice")
PATIENCE = 100
WINDOWS = sys.platform == "win32"


def command(folder, arguments):
    """The command, in a process and a session of its own, as if typed into a terminal."""
    from unspin.cli.__main__ import program

    os.chdir(folder)
    log = os.open("log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
    os.dup2(log, 1)
    os.dup2(log, 2)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if WINDOWS:
        threading.Thread(target=pass_on_ctrl_c, daemon=True).start()
    else:
        os.setsid()
    sys.argv = ["unspin", *arguments]
    try:
        program()
    finally:
        # What follows is the test's own way out.
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def pass_on_ctrl_c():
    """Windows can send Ctrl-C only to a whole console, which the tests share."""
    while True:
        time.sleep(0.002)
        with contextlib.suppress(OSError):
            Path("ctrl-c").unlink()
            _thread.interrupt_main()


def launcher():
    """Where it can, it starts commands from a process that has imported unspin already."""
    if WINDOWS:
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["unspin._api.series", "unspin.sdk", "unspin.cli._app", "zarr"])
    return context


def offspring(pid):
    """The living processes that a command started, even after its own end."""
    found = []
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error, OSError):
            if (
                process.pid != pid
                and (process.ppid() if WINDOWS else os.getsid(process.pid)) == pid
            ):
                found += [process] * (process.status() != psutil.STATUS_ZOMBIE)
    return found


def workers_of(running):
    with contextlib.suppress(psutil.Error):
        return [p for p in offspring(running.pid) if "tracker" not in " ".join(p.cmdline())]
    return []


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, what
        time.sleep(0.005)


def stop(running, how, seeded):
    if how == "command":
        running.kill()
    elif how.startswith("Ctrl-C"):
        for _ in range(1 + how.endswith("twice")):
            with contextlib.suppress(ProcessLookupError, PermissionError):
                Path("ctrl-c").touch() if WINDOWS else os.killpg(running.pid, signal.SIGINT)
            time.sleep(seeded.uniform(0, 0.02))
    else:
        with contextlib.suppress(psutil.Error):
            workers = workers_of(running)
            for worker in workers if how == "workers" else seeded.sample(workers, bool(workers)):
                worker.kill()


def run(arguments, how=None, after=0.0, seeded=None):
    """The exit status, and for how long the batch had its lock and its workers.

    It is stopped `after` so many seconds with the one or the other, as suits the way of stopping.
    """
    running = launcher().Process(target=command, args=(Path.cwd(), arguments))
    running.start()
    try:
        wait_until(lambda: Path(".out.zarr.lock").exists() or not running.is_alive(), "no lock")
        locked = time.monotonic()
        if how in (None, "worker", "workers"):
            wait_until(lambda: workers_of(running) or not running.is_alive(), "no workers")
        staffed = time.monotonic()
        if how:
            running.join(after)
            if running.is_alive():
                stop(running, how, seeded)
        running.join(PATIENCE)
        seconds = time.monotonic() - locked, time.monotonic() - staffed
        assert running.exitcode is not None, f"hangs after {how}"
        wait_until(lambda: not offspring(running.pid), f"a process is left after {how}")
    finally:
        for process in (running, *offspring(running.pid)):
            process.kill()
    Path("ctrl-c").unlink(missing_ok=True)
    return running.exitcode, seconds


def figures():
    series = unspin.load("out.zarr")
    return {name: series[name] for name in series.columns}, series.summary | {"seconds": None}


def test_a_batch_that_is_stopped_at_any_moment_resumes_to_the_same_figures(cli, stress_runs):
    noise = 0.01 * np.random.default_rng(0).standard_normal((2400, len(TIMES)))
    np.savez("in.npz", signal=np.exp(-TIMES / 0.05) + noise, axis0=TIMES, kernels=["t2"])
    new, seeded = [*BATCH, "--weight=0.01", "--workers=2"], random.Random(start_method())
    cli(*new, "--workers=1")
    expected = figures()
    cli(*BATCH, "--weight=1", "--workers=1", "--overwrite", "--summaries-only")
    old, template = figures(), Path("out.zarr").rename("old.zarr")
    status, seconds = run(new)
    assert status == 0
    outcomes = []
    for k in range(stress_runs or (len(STOPS) if start_method() == "fork" else 2)):
        how, replacing = STOPS[k % len(STOPS)], seeded.random() < 0.5
        shutil.rmtree("out.zarr")
        if replacing:
            shutil.copytree(template, "out.zarr")
        after = seeded.uniform(0, seconds["worker" in how])
        status, _ = run(new + ["--overwrite"] * replacing, how, after, seeded)
        log = Path("log").read_text(errors="replace")
        about = f"run {k}, {how}, status {status}: {log}"
        if how != "command":
            assert status in ((0, 130) if "Ctrl-C" in how else (0, 2)), about
            assert "Traceback" not in log or "Exception ignored" in log, about
            assert not Path(".out.zarr.lock").exists(), about
        begun = not replacing or Path("out.zarr.partial").exists()
        if replacing and (found := figures())[1]["weight"] == 1:
            np.testing.assert_equal(found, old, about)
            assert status, about
            cli(*new, "--workers=1", "--resume" if begun else "--overwrite")
        elif status:
            cli(*new, "--workers=1", "--resume")
        np.testing.assert_equal(figures(), expected, about)
        assert [path.name for path in Path().glob("out.zarr*")] == ["out.zarr"], about
        outcomes.append((how, status))
    print({outcome: outcomes.count(outcome) for outcome in sorted(set(outcomes))})


def large_results():
    """A worker of this kind spends nearly all its time in sending."""

    def setup():
        return lambda number: bytes([number]) * 4_000_000

    return setup


def test_a_worker_that_dies_while_it_sends_costs_one_task(stress_runs):
    seeded = random.Random(0)
    for _ in range(stress_runs or 2):
        before, done, fatal = set(multiprocessing.active_children()), [], seeded.randrange(10)
        with Pool(2, large_results()) as pool:
            for number, result in pool.results((k, k) for k in range(24)):
                assert result == bytes([number]) * 4_000_000
                if len(done) == fatal:
                    time.sleep(seeded.uniform(0, 0.003))
                    seeded.choice(list(set(multiprocessing.active_children()) - before)).kill()
                done.append(number)
        assert len(pool.lost) <= 1 and sorted(done + pool.lost) == list(range(24))
        assert set(multiprocessing.active_children()) <= before


def test_a_task_that_always_crashes_stops_no_other():
    with Pool(2, lambda: lambda k: os._exit(1) if k in (1, 2, 7) else k * k) as pool:
        done = dict(pool.results((k, k) for k in range(10)))
    assert sorted(pool.lost) == [1, 2, 7]
    assert done == {k: k * k for k in (0, 3, 4, 5, 6, 8, 9)}


def test_workers_that_all_crash_are_not_replaced_for_ever():
    with Pool(2, lambda: lambda _: os._exit(1)) as pool:
        assert not list(pool.results((k, k) for k in range(1000)))
    assert 2 <= len(pool.lost) < 10


def test_an_error_in_a_worker_is_raised_in_the_parent():
    with pytest.raises(ZeroDivisionError), Pool(2, lambda: lambda k: 1 / k) as pool:
        list(pool.results((k, k) for k in range(4)))


def test_a_plugin_that_cannot_be_sent_is_refused(monkeypatch):
    monkeypatch.setenv("UNSPIN_START_METHOD", "spawn")
    lock = threading.Lock()
    with pytest.raises(InputError, match="path of its file"):
        Pool(2, lambda: lock)


def run_script(folder, body, **variables):
    (folder / "script.py").write_text(f"from unspin._batch.pool import Pool\n{body}\n")
    options = {"capture_output": True, "text": True, "timeout": PATIENCE}
    environment = os.environ | variables
    return subprocess.run([sys.executable, "script.py"], cwd=folder, env=environment, **options)


def test_a_script_without_a_main_guard_is_told(tmp_path):
    body = "with Pool(2, lambda: abs) as pool: list(pool.results([(0, 0)]))"
    ran = run_script(tmp_path, body, UNSPIN_START_METHOD="spawn")
    assert "__main__" in ran.stderr.splitlines()[-1]


def test_a_program_ends_though_its_pool_was_never_closed(tmp_path):
    body = "if __name__ == '__main__': print(*Pool(2, lambda: abs).results([(0, -1)]))"
    assert run_script(tmp_path, body).stdout == "(0, 1)\n"


@pytest.mark.skipif(not os.environ.get("UNSPIN_STRESS_RUNS"), reason="starts 64 processes")
def test_more_workers_than_windows_can_wait_for():
    with Pool(64, lambda: abs) as pool:
        assert dict(pool.results((k, -k) for k in range(500))) == {k: k for k in range(500)}
