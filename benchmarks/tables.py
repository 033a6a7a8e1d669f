"""Text tables read in time linear in their size, tidy or not."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import unspin

from ._measure import table, timed

ROWS = (10_000, 100_000, 1_000_000)
#: The heading and a row of each. A column of text takes the reader off NumPy's parser.
STYLES = {
    "CSV": ("Time (ms),Signal\n", "{0:.4f},{1:.6f}\n"),
    "semicolons, decimal commas, UTF-16": ("Zeit (ms);Signal\r\n", "{0:.4f};{1:.6f}\r\n"),
    "a column of text, unsorted": ("Time (ms),Signal,Name\n", "{0:.4f},{1:.6f},rock\n"),
}


def _write(path: Path, style: str, count: int) -> np.ndarray:
    random = np.random.default_rng(0)
    times = 0.05 * np.arange(1, count + 1)
    signal = np.exp(-5 * times / times[-1]) + random.normal(0, 0.01, count)
    order = random.permutation(count) if "unsorted" in style else np.arange(count)
    heading, row = STYLES[style]
    text = heading + "".join(map(row.format, times[order].tolist(), signal[order].tolist()))
    path.write_bytes(
        text.replace(".", ",").encode("utf-16") if "UTF-16" in style else text.encode()
    )
    return signal


def main(sizes: tuple[int, ...] = ROWS) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "decay.csv")
        for style in STYLES:
            for count in sizes:
                signal = _write(path, style, count)
                seconds, read = timed(partial(unspin.read, path, kernels=["t2"]), repeats=2)
                ratio = "n/a"
                if style == "CSV":
                    ratio = seconds / timed(partial(np.loadtxt, path, delimiter=",", skiprows=1))[0]
                error = float(np.abs(read.signal - signal).max())
                rows.append((style, f"{count:,}", seconds, 1e6 * seconds / count, ratio, error))
    header = ("table", "rows", "s", "µs a row", "× numpy.loadtxt", "largest error")
    table("Reading text tables", header, rows)


if __name__ == "__main__":
    main()
