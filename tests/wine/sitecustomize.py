"""Works around two ways in which Wine 8 differs from Windows. Both show without unspin."""

import asyncio
import functools
import selectors
import time

# On Windows, Dask waits for five equal readings of a clock that ticks 64 times a second.
# Wine's finer clock never gives them.
time.time = functools.partial(lambda clock: int(clock() * 64) / 64, time.time)


# Wine loses about one in a few thousand of the signals by which a thread wakes an event loop, and
# zarr then waits for ever. So no loop sleeps for long.
def _wakeful(select):
    return lambda self, timeout=None: select(self, 0.05 if timeout is None else min(timeout, 0.05))


for _waiter in (asyncio.IocpProactor, selectors.SelectSelector):
    _waiter.select = _wakeful(_waiter.select)
