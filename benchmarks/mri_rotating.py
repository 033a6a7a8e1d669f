"""The rotating field with total variation on fine pixels, as whole commands with all defaults."""

import json
import tempfile
import time
from pathlib import Path

from ._measure import in_new_process, table

_COMMAND = """
import contextlib, sys
from unspin.cli import main
sys.argv = ["unspin", *{!r}]
with contextlib.suppress(SystemExit):
    main()
"""


def main(sizes: tuple[int, ...] = (64, 128, 256)) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        scan = str(Path(folder) / "scan.npz")
        in_new_process(_COMMAND.format(["simulate", "halbach", "-o", scan]))
        for size in sizes:
            began, words = time.perf_counter(), ["mri", scan, "--pixels", str(size), "--json"]
            megabytes, lines = in_new_process(_COMMAND.format(words))
            seconds, summary = time.perf_counter() - began, json.loads("".join(lines))
            figures = [summary["weight"], f"{summary['objective']:.7g}", summary["converged"]]
            rows.append([f"{size}²", seconds, megabytes, *figures])
    header = ["image", "seconds", "peak MB", "weight", "objective", "converged"]
    table("`unspin mri` on `halbach`", header, rows)
