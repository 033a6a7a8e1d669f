"""Gives Wine the clock of Windows, which ticks 64 times a second.

On Windows, Dask waits for five equal readings in a row, and Wine's finer clock never gives them.
"""

import functools
import time

time.time = functools.partial(lambda clock: int(clock() * 64) / 64, time.time)
