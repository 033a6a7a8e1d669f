"""What the user waits for: whole commands, against the import of NumPy and `scipy.linalg`."""

import tempfile
from functools import partial
from pathlib import Path

from ._measure import DATA, in_turns, run_python, table

REPEATS = 9


def main() -> None:
    berea = DATA / "nmr" / "spinsolve-t1t2-berea"
    with tempfile.TemporaryDirectory() as name:

        def invert(**outputs: str) -> None:
            folder = Path(tempfile.mkdtemp(dir=name))
            flags = (f"--{flag}={folder / file}" for flag, file in outputs.items())
            run_python("-m", "unspin.cli", "invert", berea, *flags)

        works = {
            "`import numpy, scipy.linalg`": partial(run_python, "-c", "import numpy, scipy.linalg"),
            "`unspin --help`": partial(run_python, "-m", "unspin.cli", "--help"),
        }
        if berea.exists():
            works |= {
                "`unspin invert` on Berea": invert,
                "with a store": partial(invert, output="a.zarr"),
                "with a store and a report": partial(invert, output="a.zarr", report="a.html"),
            }
        seconds = {name: taken for name, (taken, _) in in_turns(works, REPEATS).items()}
    base = next(iter(seconds.values()))
    rows = [[name, taken, taken / base] for name, taken in seconds.items()]
    table(
        f"Whole commands; the best of {REPEATS} runs of each", ["", "seconds", "× the import"], rows
    )
