import sys
from pathlib import Path

from .._measure import machine, run_modules

if __name__ == "__main__":
    print(machine())
    run_modules("benchmarks.papers", Path(__file__).parent, sys.argv[1:])
