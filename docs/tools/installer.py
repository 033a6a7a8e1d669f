"""Installs without a network, from what the present environment already has."""

import importlib.util
import os
import sys
import sysconfig
import venv
from pathlib import Path

OFFLINE = ["--quiet", "--no-index", "--no-build-isolation", "--no-cache-dir"]


def borrowing_environment(home: Path) -> Path:
    """Make a virtual environment that borrows this one's NumPy, pip and so on; give its programs.

    It does not see this one's unspin: the folders are named in a .pth file, whose own .pth files
    are not read.
    """
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": str(home), "platbase": str(home)})
    borrowed = [folder for folder in sys.path if folder.endswith("-packages")] + spare_pip()
    Path(paths["purelib"], "borrowed.pth").write_text("\n".join(borrowed))
    return Path(paths["scripts"])


def spare_pip() -> list[str]:
    """The wheel that Python ships, for the module path, where uv or conda has left pip out."""
    if importlib.util.find_spec("pip"):
        return []
    import ensurepip

    return [str(wheel) for wheel in Path(ensurepip.__file__).parent.glob("_bundled/pip-*.whl")]
