"""Runs the tutorials with unspin installed outside the checkout, from a wheel and from a git URL.

Both are made from the last commit, and nothing is downloaded.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from . import DOCS, ROOT
from .installer import OFFLINE, borrowing_environment

_TUTORIALS = [DOCS / "first-inversion.md", *DOCS.glob("tutorials/*"), DOCS / "preconditioning.md"]


def run_tutorials(home: Path, source: str | Path) -> None:
    programs = borrowing_environment(home)
    python, unspin = programs / "python", programs / "unspin"
    variables = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    is_installed = f"import unspin; assert unspin.__file__.startswith({str(home)!r})"
    for words in (
        ["-m", "pip", "install", *OFFLINE, "--no-deps", "--ignore-installed", source],
        ["-c", is_installed],
        ["-m", "docs.tools", "check", *_TUTORIALS, "--program", unspin],
    ):
        subprocess.run([python, *words], cwd=ROOT, env=variables, check=True)


def main() -> None:
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
    address = f"git+{ROOT.as_uri()}@{commit}"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        wheel = [sys.executable, "-m", "pip", "wheel", *OFFLINE, "--no-deps", address]
        subprocess.run(wheel, cwd=folder, check=True)
        for kind, source in (("wheel", next(folder.glob("*.whl"))), ("git", f"unspin @ {address}")):
            print(f"Installed from {source}", flush=True)
            run_tutorials(folder / kind, source)


if __name__ == "__main__":
    main()
