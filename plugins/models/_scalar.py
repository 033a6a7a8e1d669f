"""The minimum and the root of a costly function of one number.

SciPy has both, but importing them takes longer than the fit of γ that they serve.
"""

import math
from collections.abc import Callable

_GOLDEN = (3 - math.sqrt(5)) / 2


def least_point(function: Callable[[float], float], low: float, high: float, near: float) -> float:
    """Where it is least between the ends, to within `near`.

    Brent, "Algorithms for Minimization without Derivatives", chapter 5: step to the vertex of the
    parabola through the three best points for as long as such steps shrink, and else by the golden
    section. `function` is asked again for values that it has given, and should remember them.
    """
    best = second = third = low + _GOLDEN * (high - low)
    step, earlier, least = 0.0, 0.0, near / 3
    while max(best - low, high - best) > 2 * least:
        wider = high - best if high - best > best - low else low - best
        a = (best - second) * (function(best) - function(third))
        b = (best - third) * (function(best) - function(second))
        vertex = ((best - second) * a - (best - third) * b) / (2 * (b - a)) if a != b else math.inf
        if least < abs(earlier) > 2 * abs(vertex) and low < best + vertex < high:
            cramped = min(best + vertex - low, high - best - vertex) < 2 * least
            earlier, step = step, math.copysign(least, wider) if cramped else vertex
        else:
            earlier, step = wider, _GOLDEN * wider
        new = best + math.copysign(max(abs(step), least), step)
        if function(new) <= function(best):
            low, high = (best, high) if new > best else (low, best)
            best, second, third = new, best, second
            continue
        low, high = (low, new) if new > best else (new, high)
        if function(new) <= function(second) or second == best:
            second, third = new, second
        elif function(new) <= function(third) or third in (best, second):
            third = new
    return best


def root(function: Callable[[float], float], below: float, above: float, near: float) -> float:
    """Where it passes zero, to within `near`, between points where it is `below` and `above` that.

    This is false position, in which an end that has stayed twice counts half (the Illinois method).
    """
    ends, values, last = [below, above], [function(below), function(above)], None
    while abs(span := ends[1] - ends[0]) > near:
        margin = near / 2 / abs(span)
        new = ends[0] + span * min(max(values[0] / (values[0] - values[1]), margin), 1 - margin)
        side = int((value := function(new)) > 0)
        values[1 - side] /= 2 if side == last else 1
        ends[side], values[side], last = new, value, side
    return min(ends, key=lambda end: abs(function(end)))
