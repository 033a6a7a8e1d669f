import ctypes
import json
import os
import runpy
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from docs.tools.entries import named_entry
from docs.tools.samples import DATA
from unspin._base.threads import single_thread
from unspin.cli._app import app

ROOT = Path(__file__).resolve().parents[1]

if sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version"):
    # For this process, and for those that it starts.
    runpy.run_path(str(ROOT / "tests/wine/sitecustomize.py"))
    os.environ["PYTHONPATH"] = str(ROOT / "tests/wine")

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """Tests run in several processes, whose BLAS threads would fight over the cores."""
    with single_thread():
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of measured files."""
    if not (DATA / "nmr").is_dir():
        pytest.skip("no measured data: set UNSPIN_SAMPLE_DATA")
    return DATA


@pytest.fixture(scope="session")
def stress_runs():
    """How often the tests of faults and stops repeat; None for their own quick count."""
    return int(os.environ.get("UNSPIN_STRESS_RUNS", 0)) or None


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs `unspin ARGS` in this process, in an empty folder, and checks its exit status.

    Each warning must name its entry in the manual, unless a test's own plugin may have given it.
    """
    monkeypatch.chdir(tmp_path)

    def run(*args, code=0):
        ran = CliRunner().invoke(app, [str(arg) for arg in args], catch_exceptions=False)
        assert code is None or ran.exit_code == code, ran.output
        for line in ran.stderr.splitlines() if "--plugin" not in args else ():
            assert not line.startswith("Warning: ") or named_entry(line), f"No entry: {line}"
        return Ran(ran.exit_code, ran.stdout, ran.stderr)

    return run
