"""Finds a pip to run, since environments that uv or conda made may have none."""

import importlib.util
from pathlib import Path


def spare_pip() -> list[str]:
    """What the module path needs for `python -m pip`: nothing, or the wheel that Python ships."""
    if importlib.util.find_spec("pip"):
        return []
    import ensurepip

    return [str(wheel) for wheel in Path(ensurepip.__file__).parent.glob("_bundled/pip-*.whl")]
