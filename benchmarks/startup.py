"""How long the command line takes to answer."""

import subprocess
import sys
from pathlib import Path

from ._measure import table, timed


def main() -> None:
    commands = (
        [Path(sys.executable).with_name("unspin"), "--help"],
        [sys.executable, "-c", "import pylops"],
    )
    ours, peer = (
        timed(lambda c=command: subprocess.run(c, check=True, capture_output=True), 7)[0]
        for command in commands
    )
    header = ["`unspin --help`, ms", "`import pylops`, ms", "ratio"]
    table("Start-up", header, [[1e3 * ours, 1e3 * peer, ours / peer]])
