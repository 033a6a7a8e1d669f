"""What the user waits for: whole commands, against the import of the libraries that they need."""

import tempfile
from functools import partial
from pathlib import Path

from ._measure import DATA, in_turns, run_python, table

REPEATS = 9
FEW = "import numpy, scipy.linalg"
ALL = f"{FEW}, zarr, matplotlib.figure"


def main() -> None:
    berea = DATA / "nmr" / "spinsolve-t1t2-berea"
    with tempfile.TemporaryDirectory() as name:

        def invert(*more: str, **outputs: str) -> None:
            folder = Path(tempfile.mkdtemp(dir=name))
            flags = (f"--{flag}={folder / file}" for flag, file in outputs.items())
            run_python("-m", "unspin.cli", "invert", berea, *more, *flags)

        # Each command, with the import that it is set against.
        commands = {"`unspin --help`": (partial(run_python, "-m", "unspin.cli", "--help"), FEW)}
        if berea.exists():
            commands |= {
                "`unspin invert` on Berea": (invert, FEW),
                "with `--terms none`": (partial(invert, "--terms=none"), FEW),
                "with a store and a report": (
                    partial(invert, output="a.zarr", report="a.html"),
                    ALL,
                ),
            }
        works = {code: partial(run_python, "-c", code) for code in (FEW, ALL)}
        works |= {name: work for name, (work, _) in commands.items()}
        seconds = {name: taken for name, (taken, _) in in_turns(works, REPEATS).items()}
    rows = [
        [name, seconds[name], f"`{code}`", seconds[code], seconds[name] / seconds[code]]
        for name, (_, code) in commands.items()
    ]
    header = ["command", "seconds", "against", "seconds", "ratio"]
    table(f"Whole commands; the best of {REPEATS} runs of each", header, rows)
