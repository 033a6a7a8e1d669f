"""Runs the tutorials with unspin installed outside the checkout, from a wheel and from a git URL.

Both are made from the last commit. Each new environment borrows this one's other packages through
a .pth file, so nothing is downloaded; it does not see this one's unspin, which is an editable one.
"""

import os
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

from . import DOCS, ROOT

_TUTORIALS = [DOCS / "first-inversion.md", *DOCS.glob("tutorials/*"), DOCS / "preconditioning.md"]
_OFFLINE = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]


def run_tutorials(home: Path, source: str | Path) -> None:
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": str(home), "platbase": str(home)})
    borrowed = [folder for folder in sys.path if folder.endswith("-packages")]
    Path(paths["purelib"], "borrowed.pth").write_text("\n".join(borrowed))
    python, unspin = (Path(paths["scripts"], name) for name in ("python", "unspin"))
    variables = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    is_installed = f"import unspin; assert unspin.__file__.startswith({str(home)!r})"
    for words in (
        ["-m", "pip", "install", *_OFFLINE, "--ignore-installed", source],
        ["-c", is_installed],
        ["-m", "manual", "check", *_TUTORIALS, "--program", unspin],
    ):
        subprocess.run([python, *words], cwd=ROOT, env=variables, check=True)


def main() -> None:
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
    address = f"git+{ROOT.as_uri()}@{commit}"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        wheel = [sys.executable, "-m", "pip", "wheel", *_OFFLINE, address]
        subprocess.run(wheel, cwd=folder, check=True)
        for kind, source in (("wheel", next(folder.glob("*.whl"))), ("git", f"unspin @ {address}")):
            print(f"Installed from {source}", flush=True)
            run_tutorials(folder / kind, source)


if __name__ == "__main__":
    main()
