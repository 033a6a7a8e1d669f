"""Timing, memory and Markdown tables, for every benchmark."""

import importlib
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
import scipy.linalg
from threadpoolctl import threadpool_info

K, T = TypeVar("K"), TypeVar("T")
DATA = Path(os.environ.get("UNSPIN_SAMPLE_DATA", Path(__file__).parents[2] / "shared" / "data"))

# A child's ru_maxrss starts from its parent's size, so Linux's own high-water mark comes first.
_PRINT_PEAK = """
import pathlib, re, resource
_status = pathlib.Path("/proc/self/status")
_mark = _status.exists() and re.search(r"VmHWM:\\s*(\\d+)", _status.read_text())
_usage = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(int(_mark[1]) * 1024 if _mark else _usage * (1024 if _status.exists() else 1))
"""


def timed(work: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """The least wall time of `repeats` calls, and what the last one returned."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        value = work()
        seconds.append(time.perf_counter() - began)
    return min(seconds), value


def in_turns(works: Mapping[K, Callable[[], T]], repeats: int) -> dict[K, tuple[float, T]]:
    """`timed` for each. They take turns, so that a drift in the machine's speed falls on all."""
    found: dict[K, tuple[float, T]] = {}
    for _ in range(repeats):
        for name, work in works.items():
            seconds, value = timed(work, 1)
            found[name] = (min(seconds, found[name][0]) if name in found else seconds), value
    return found


def run_python(*arguments: object) -> None:
    """With bytecode kept, as it is for any package that pip has installed."""
    kept = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    command = [sys.executable, *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True, env=kept)


def in_new_process(code: str) -> tuple[float, list[str]]:
    """Run Python code; return its peak resident memory in MB, and the lines that it printed."""
    command = [sys.executable, "-c", code + _PRINT_PEAK]
    *lines, peak = subprocess.check_output(command, text=True).splitlines()
    return int(peak) / 1e6, lines


def distance(x: np.ndarray, reference: np.ndarray) -> float:
    return float(np.linalg.norm(x.ravel() - reference.ravel()) / np.linalg.norm(reference))


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table; floats get three figures."""
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(_cell, row)) + " |", flush=True)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e6 else f"{value:.3g}"


def machine() -> str:
    pools = {
        f"{p['internal_api']} {p['version']} ({p.get('architecture')} kernel, "
        f"{p['num_threads']} threads)"
        for p in threadpool_info()
        if p["user_api"] == "blas"
    }
    return (
        f"{platform.machine()}, {os.cpu_count()} cores; Python {platform.python_version()}, "
        f"NumPy {np.__version__}, SciPy {scipy.__version__}; {', '.join(sorted(pools))}"
    )


def run_modules(package: str, folder: Path, names: Sequence[str]) -> None:
    """Call `main` of the named modules of a folder, or of all its public ones."""
    for name in names or sorted(path.stem for path in folder.glob("[a-z]*.py")):
        print(f"\n## {name}", flush=True)
        importlib.import_module(f"{package}.{name}").main()
