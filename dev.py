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
# mypy and import-linter see the folders as one package only through a strict editable install.
EDITABLE = "--config-settings editable_mode=strict --editable"
IN_PARALLEL = "--numprocesses auto --maxprocesses 4"
# For each end of the range: the Python, and how uv picks the versions of our dependencies. The
# newest Python is the last for which they all have wheels.
ENDS = {"oldest": ("3.11", "lowest-direct"), "newest": ("3.14", "highest")}


def run(command: str, advice: str = "", /, **variables: str) -> None:
    """Run one of the environment's programs. If it fails, stop with the `advice`."""
    print(command, flush=True)
    program, *arguments = shlex.split(command)
    # Modules are compiled when they are first used, and must then be kept.
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables
    status = subprocess.call([PROGRAMS / program, *arguments], cwd=ROOT, env=variables)
    if status:
        sys.exit(advice or status)


def install(extras: str = "") -> None:
    if not any(PROGRAMS.glob("pip*")):
        if subprocess.call([sys.executable, "-m", "venv", VENV]):
            sys.exit(f"{VENV} could not be made. On Debian or Ubuntu, install python3-venv.")
        run(f"{PIP} --upgrade pip")
    run(f"{PIP} {EDITABLE} .{extras}", PYTHONWARNINGS="ignore:Editable installation")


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
    pytest = f"pytest {IN_PARALLEL} --quiet"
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


def versions() -> None:
    """run the tests on the oldest Python and libraries that unspin allows, and on the newest"""
    install()
    run(f"{PIP} uv")
    for end, (python, resolution) in ENDS.items():
        folder = f"build/{end}"
        run(
            f"uv venv --quiet --clear --seed --no-python-downloads --python {python} {folder}",
            f"This task needs python{python} on the PATH. Install it, for instance with conda or "
            f"with `uv python install {python}`.",
        )
        # The tools of the tests are always the newest.
        pinned = f"{folder}/pinned.txt"
        pip = f"--quiet --python {folder}"
        users = " ".join(f"--extra {name}" for name in ("dask", "formats", "notebook", "view"))
        choice = f"--resolution {resolution} --only-binary :all: {users}"
        run(f"uv pip compile {pip} {choice} --output-file {pinned} pyproject.toml")
        run(f"uv pip install {pip} --constraint {pinned} {EDITABLE} .[dev,docs]")
        programs = ROOT / folder / PROGRAMS.name
        run(f"{shlex.quote(str(programs / 'pytest'))} {IN_PARALLEL} --quiet")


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
    tasks = {task.__name__: task for task in (demo, test, versions, docs, tutorials, bench, papers)}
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
