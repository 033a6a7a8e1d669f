"""Sets up `.venv` and runs a task in it, on Linux, macOS or Windows: python dev.py TASK."""

import argparse
import os
import shlex
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / os.environ.get("VENV", ".venv")
PROGRAMS = VENV / ("Scripts" if os.name == "nt" else "bin")
PIP = "python -m pip install --quiet --no-compile"


def run(command: str, **variables: str) -> None:
    """Run one of the environment's programs, and stop if it fails."""
    print(command, flush=True)
    program, *arguments = shlex.split(command)
    # Modules are compiled when they are first used, and must then be kept.
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables
    status = subprocess.call([PROGRAMS / program, *arguments], cwd=ROOT, env=variables)
    if status:
        sys.exit(status)


def install(extras: str = "") -> None:
    if not any(PROGRAMS.glob("pip*")):
        if subprocess.call([sys.executable, "-m", "venv", VENV]):
            sys.exit(f"{VENV} could not be made. On Debian or Ubuntu, install python3-venv.")
        run(f"{PIP} --upgrade pip")
    # mypy and import-linter see the folders as one package only through a strict editable install.
    strict = f"{PIP} --config-settings editable_mode=strict --editable .{extras}"
    run(strict, PYTHONWARNINGS="ignore:Editable installation")


def demo() -> None:
    """simulate and invert a T1-T2 map, and write demo.html"""
    install()
    run("unspin demo --overwrite")


def test() -> None:
    """run the linters, the tests and the example plugins"""
    install("[dev,docs]")
    run("ruff check .")
    run("ruff format --check .")
    run("mypy")
    run("lint-imports")
    pytest = "pytest --numprocesses auto --maxprocesses 4 --quiet"
    if sys.platform == "linux":
        # Linux forks its workers; macOS and Windows spawn them. Only tests with workers need both.
        once = ("batch/test_batch.py", "batch/test_batch_inputs.py", "plugins")
        run(" ".join([pytest, *(f"--ignore tests/core/{name}" for name in once)]))
        spawned = "tests/core/batch tests/core/plugins -k 'not cluster and not dask'"
        run(f"{pytest} {spawned}", UNSPIN_START_METHOD="spawn")
    else:
        run(pytest)
    examples = "--target build/examples examples/admm examples/rsvd"
    run(f"{PIP} --no-deps --no-build-isolation --upgrade {examples}")
    run("pytest --quiet examples", PYTHONPATH="build/examples")


def docs() -> None:
    """build the manual's site, and serve it on this computer"""
    install("[docs]")
    run("python -m docs.tools.site")
    run("python -m http.server --bind 127.0.0.1 --directory build/site")


def tutorials() -> None:
    """run the tutorials outside the checkout, installed from a wheel and from a git URL"""
    install("[dev]")
    run("python -m docs.tools.installed")


def bench() -> None:
    """install the peers and run the benchmarks"""
    install("[bench,dask,formats]")
    run("python -m benchmarks")


def papers() -> None:
    """reproduce the papers' tables"""
    install()
    run("python -m benchmarks.papers")


def main() -> None:
    tasks = {task.__name__: task for task in (demo, test, docs, tutorials, bench, papers)}
    parser = argparse.ArgumentParser(description=__doc__)
    choices = parser.add_subparsers(dest="task", metavar="TASK", required=True)
    for name, task in tasks.items():
        choices.add_parser(name, help=task.__doc__)
    chosen = parser.parse_args().task
    if sys.version_info < (3, 11):  # noqa: UP036  This file is run before any check of pip's.
        sys.exit(f"unspin needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    tasks[chosen]()


if __name__ == "__main__":
    main()
