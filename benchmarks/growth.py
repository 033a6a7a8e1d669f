"""How time and memory grow with the echoes and with the grid. Each case has a process to itself."""

from ._measure import in_new_process, table

CASES = ((10_000, 100, 101), (100_000, 100, 101), (10_000, 316, 320))
SOLVE = """
import numpy as np, unspin
from benchmarks._measure import timed
large = unspin.simulate("large")
(delays, t1), (_, t2) = ((axis.values, axis.grid) for axis in large.axes)
echoes = 3.5 / {0} * np.arange(1, {0} + 1)
rows = (1 - 2 * np.exp(-delays[:, None] / t1)) @ large.arrays["truth"]
signal = np.hstack([rows @ np.exp(-part / t2[:, None]) for part in np.array_split(echoes, 20)])
signal += 1e-3 * np.random.default_rng(0).standard_normal(signal.shape)
seconds, result = timed(lambda: unspin.invert(
    signal, axes=[delays, echoes], kernels=["ir", "t2"], grids=["0.01:10:{1}", "0.01:10:{2}"],
    **{3},
).summary)
print(seconds, result["converged"], sep="\\n")
"""


def main() -> None:
    for way in ("`brd` at a given weight", "the defaults"):
        rows: list[list] = []
        for echoes, *bins in CASES:
            # The same smoothing as λ = 1 gives the first case.
            weight = echoes / 10_000 * bins[0] * bins[1] / 10_100
            settings = {"solver": "brd", "weight": weight, "raw": True} if "brd" in way else {}
            megabytes, (seconds, converged) = in_new_process(SOLVE.format(echoes, *bins, settings))
            figures = [1e3 * float(seconds), megabytes]
            first = rows[0][2:4] if rows else figures
            growth = [figure / base for figure, base in zip(figures, first, strict=True)]
            sizes = f"50 × {echoes:,}", f"{bins[0]} × {bins[1]}"
            rows.append([*sizes, *figures, *growth, converged])
        header = ["data", "bins", "ms", "peak MB", "time ×", "memory ×", "converged"]
        table(f"Ten times the echoes and the bins of `large`, by {way}", header, rows)
