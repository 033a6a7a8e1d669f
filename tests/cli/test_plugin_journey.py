"""What a plugin's author does first, in a new virtual environment outside the checkout.

The environment borrows this one's NumPy, pip and so on, which saves downloading them. It does not
see this one's unspin: the folders are named in a .pth file, whose own .pth files are not read.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from manual.installer import spare_pip

ROOT = Path(__file__).resolve().parents[2]
OFFLINE = ["--quiet", "--no-index", "--no-build-isolation", "--no-cache-dir"]


def test_wheel_new_install_check_compare(tmp_path):
    source, home = tmp_path / "source", tmp_path / "venv"
    for folder in ("cli", "core", "operators", "plugins"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("*.pyc"))
    for file in ("LICENSE", "README.md", "pyproject.toml"):
        shutil.copy(ROOT / file, source)
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": str(home), "platbase": str(home)})
    borrowed = [folder for folder in sys.path if folder.endswith("-packages")] + spare_pip()
    Path(paths["purelib"], "borrowed.pth").write_text("\n".join(borrowed))
    # Without bytecode, each of a dozen commands would compile all that it imports.
    unset = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
    environment = {key: value for key, value in os.environ.items() if key not in unset}

    def run(program, *args):
        ran = subprocess.run(
            [Path(paths["scripts"], program), *args],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert ran.returncode == 0, ran.stdout + ran.stderr
        return ran.stdout

    run("python", "-m", "pip", "wheel", *OFFLINE, "--no-deps", source)
    shutil.rmtree(source)
    (wheel,) = tmp_path.glob("unspin-*.whl")
    run("python", "-m", "pip", "install", *OFFLINE, "--no-deps", "-I", "--no-compile", wheel)
    run("unspin", "plugins", "new", "my-method", "--kind", "solver")
    run("unspin", "plugins", "new", "my-inverse", "--kind", "preconditioner")
    run("python", "-m", "pip", "install", *OFFLINE, "./my-method", "./my-inverse")
    shutil.rmtree(tmp_path / "my-method")
    checked = run("unspin", "plugins", "check", "my-method")
    compared = json.loads(run("unspin", "compare", "t2", "--solver", "brd,my-method", "--json"))
    checked += run("unspin", "plugins", "check", "my-inverse")
    study = ["--solver=me-tn", "--vary=preconditioner=diagonal,my-inverse", "--conditioning"]
    studied = json.loads(run("unspin", "compare", "t2", *study, "--weight=1", "--json"))["runs"]

    assert "my-method: solver from unspin-my-method 0.1.0" in checked
    assert "passed   optimality" in checked
    ours, theirs = compared["runs"]
    assert (ours["solver"], theirs["solver"]) == ("brd", "my-method")
    assert ours["converged"] and theirs["converged"]
    assert theirs["objective"] == pytest.approx(ours["objective"], rel=1e-4)
    assert "passed   positive-definite" in checked
    assert [run["preconditioner"] for run in studied] == ["diagonal", "my-inverse"]
    assert studied[1]["converged"] and studied[1]["condition"] < studied[0]["condition"] / 10
