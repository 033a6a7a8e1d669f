"""The accelerated proximal gradient method, for a smooth part that is quadratic."""

import math
from collections.abc import Callable, Iterator

from unspin.sdk import Array


def fista(
    evaluate: Callable[[Array], tuple[float, Array]],
    proximal: Callable[[Array], Array],
    x: Array,
    bound: float,
    *,
    restart: bool = False,
) -> Iterator[tuple[Array, float, Array]]:
    """Yield the start and each iterate, with the value and the gradient that `evaluate` gives.

    A step is x ← `proximal`(v − gradient(v)/`bound`), where `bound` lies above the Hessian, and v
    is extrapolated with the momentum (tⱼ − 1)/tⱼ₊₁. With `restart`, the momentum is dropped
    whenever it points uphill.
    """
    value, gradient = evaluate(x)
    t, landing = 1.0, x - gradient / bound
    ahead, v = landing, x
    while True:
        yield x, value, gradient
        last, x = x, proximal(ahead)
        value, gradient = evaluate(x)
        if restart and (v - x) @ (x - last) > 0:
            t = 1.0
        t, earlier = (1 + math.sqrt(1 + 4 * t * t)) / 2, t
        momentum = (earlier - 1) / t
        # The gradient is affine, so the step from v is the same extrapolation of those from x.
        before, landing = landing, x - gradient / bound
        ahead = landing + momentum * (landing - before)
        v = x + momentum * (x - last) if restart else x
