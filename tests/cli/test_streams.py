"""The command's output into a closed pipe, onto a full disk, and in an old encoding."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import unspin
from unspin.cli import _streams


def start(folder, *arguments, encoding="utf-8", **streams):
    command = [sys.executable, "-m", "unspin.cli", *arguments]
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    return subprocess.run(command, cwd=folder, env=environment, timeout=100, **streams)


def test_a_closed_pipe_stops_no_work(tmp_path):
    unspin.invert(unspin.simulate("t2"), weight=1).save(tmp_path / "r.zarr")
    reader, writer = os.pipe()
    os.close(reader)
    outputs = ["-o", "a.csv", "-o", "b.csv"]
    ran = start(tmp_path, "export", "r.zarr", *outputs, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (0, b"")
    assert (tmp_path / "b.csv").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_output_that_is_lost_on_a_full_disk_is_an_error(tmp_path):
    with Path("/dev/full").open("w") as full:
        ran = start(tmp_path, "--version", stdout=full, stderr=subprocess.PIPE, text=True)
    assert ran.returncode == 2
    assert ran.stderr.startswith("Error: What was printed is incomplete (No space left")


def test_greek_is_spelled_out_in_cp1252(tmp_path):
    ran = start(tmp_path, "batch", "--help", encoding="cp1252", capture_output=True)
    assert ran.returncode == 0 and b"gamma" in ran.stdout


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("cp1252", "lambda = 10^-3 m²/s ± 2 µs, Delta <= 10^-12, é r \\u6c34"),
        ("ascii", "lambda = 10^-3 m^2/s +/- 2 us, Delta <= 10^-12, e r \\u6c34"),
    ],
)
def test_what_an_encoding_lacks_keeps_its_meaning(encoding, shown):
    text = "λ = 10⁻³ m²/s ± 2 µs, Δ ≤ 10⁻¹², é ř 水"
    assert text.encode(encoding, _streams._SPELLED).decode(encoding) == shown
