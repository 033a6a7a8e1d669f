"""What a plugin's author does first, in a new virtual environment outside the checkout."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from docs.tools.installer import OFFLINE, borrowing_environment

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    return tmp_path_factory.mktemp("author")


@pytest.fixture(scope="module")
def run(desk):
    """Runs a program of an environment in which unspin was installed from a wheel."""
    source, programs = desk / "source", borrowing_environment(desk / "venv")
    for folder in ("cli", "core", "operators", "plugins"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("*.pyc"))
    for file in ("LICENSE", "README.md", "pyproject.toml"):
        shutil.copy(ROOT / file, source)
    # Without bytecode, each of a dozen commands would compile all that it imports.
    unset = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
    environment = {key: value for key, value in os.environ.items() if key not in unset}

    def run(program, *args):
        ran = subprocess.run(
            [programs / program, *args],
            cwd=desk,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert ran.returncode == 0, ran.stdout + ran.stderr
        return ran.stdout

    run("python", "-m", "pip", "wheel", *OFFLINE, "--no-deps", source)
    shutil.rmtree(source)
    (wheel,) = desk.glob("unspin-*.whl")
    run("python", "-m", "pip", "install", *OFFLINE, "--no-deps", "-I", "--no-compile", wheel)
    return run


def scaffold_install_and_check(run, desk, name, kind):
    run("unspin", "plugins", "new", name, "--kind", kind)
    run("python", "-m", "pip", "install", *OFFLINE, f"./{name}")
    shutil.rmtree(desk / name)
    return run("unspin", "plugins", "check", name)


def test_a_new_solver_installs_passes_and_is_compared(run, desk):
    checked = scaffold_install_and_check(run, desk, "my-method", "solver")
    compared = json.loads(run("unspin", "compare", "t2", "--solver", "brd,my-method", "--json"))

    assert "my-method: solver from unspin-my-method 0.1.0" in checked
    assert "passed   optimality" in checked
    ours, theirs = compared["runs"]
    assert (ours["solver"], theirs["solver"]) == ("brd", "my-method")
    assert ours["converged"] and theirs["converged"]
    assert theirs["objective"] == pytest.approx(ours["objective"], rel=1e-4)


def test_a_new_preconditioner_installs_passes_and_is_compared(run, desk):
    checked = scaffold_install_and_check(run, desk, "my-inverse", "preconditioner")
    study = ["--solver=me-tn", "--vary=preconditioner=diagonal,my-inverse", "--conditioning"]
    studied = json.loads(run("unspin", "compare", "t2", *study, "--weight=1", "--json"))["runs"]

    assert "passed   positive-definite" in checked
    assert [row["preconditioner"] for row in studied] == ["diagonal", "my-inverse"]
    assert studied[1]["converged"] and studied[1]["condition"] < studied[0]["condition"] / 10
