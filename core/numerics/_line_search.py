"""Step lengths along a descent direction."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.types import Array

# Nearer than this to the boundary, rounding could put a step on it.
_INSIDE = 1 - 1e-12


def longest_step(x: Array, direction: Array) -> float:
    """The step at which the first entry of a positive x reaches zero; infinite if none falls."""
    speed = -float((direction / x).min())
    return 1 / speed if speed > 0 else math.inf


def majorize_minimize(
    x: Array, direction: Array, slope: float, curvature: float, weight: float, steps: int = 1
) -> float:
    """A step for a quadratic plus `weight` Σ x log x, by minimizing `steps` majorants in turn.

    `slope` is the derivative of the whole at step 0, and `curvature` the second derivative of the
    quadratic. Each majorant is a parabola plus a logarithmic barrier at the boundary ahead, so the
    step keeps x positive and lowers the objective. See Chouzenoux et al., "Efficient Maximum
    Entropy Reconstruction of Nuclear Magnetic Resonance T1-T2 Spectra", eq. 45–49; the step of
    eq. 48 is taken against the sign of the slope.
    """
    ratio, step, limit = direction / x, 0.0, _INSIDE * longest_step(x, direction)
    for _ in range(steps):
        here = slope
        if step:
            here += step * curvature + weight * float(direction @ np.log1p(step * ratio))
        if not here:
            break
        sign = -math.copysign(1.0, here)
        rates = sign * ratio / (1 + step * ratio)
        bends = weight * sign * direction * rates
        m, barrier = curvature + float(bends[rates > 0].sum()), float(bends[rates < 0].sum())
        # Eq. 48–49 divided by the distance to the boundary, which may be infinite.
        nearness = max(-float(rates.min()), 0.0)
        b = m + barrier + abs(here) * nearness
        short = abs(here) / b
        step += sign * 2 * short / (1 + math.sqrt(max(1 - 4 * short * nearness * m / b, 0.0)))
        if step >= limit:
            return limit
    return step


class _Point(NamedTuple):
    step: float
    value: float
    slope: float


def more_thuente(
    line: Callable[[float], tuple[float, float]],
    *,
    limit: float = math.inf,
    decrease: float = 1e-3,
    curvature: float = 0.9,
) -> float:
    """A step of at most `limit` that meets the strong Wolfe conditions, or else the best one tried.

    `line(step)` gives the value and the derivative. `decrease` and `curvature` are the conditions'
    c₁ and c₂. The method is that of Moré and Thuente: cubic and quadratic interpolation inside an
    interval that closes on an acceptable step.
    """
    origin = _Point(0.0, *line(0.0))
    best = other = origin
    # Until a step has gone far enough, the line of sufficient decrease is taken off the function.
    tilt, bracketed, widths = decrease * origin.slope, False, [math.inf, math.inf]
    step = min(1.0, limit)
    for _ in range(50):
        trial = _Point(step, *line(step))
        sufficient = trial.value <= origin.value + decrease * step * origin.slope
        flat = abs(trial.slope) <= -curvature * origin.slope
        if sufficient and (flat or (step == limit and trial.slope < 0)):
            return step
        if sufficient and trial.slope >= tilt:
            tilt = 0.0
        low, new, far = (
            _Point(p.step, p.value - tilt * p.step, p.slope - tilt) for p in (best, trial, other)
        )
        step = _interpolate(low, new, far if bracketed else None)
        if new.value > low.value:
            other, bracketed = trial, True
        elif new.slope * low.slope < 0:
            best, other, bracketed = trial, best, True
        else:
            best = trial
        if bracketed:
            widths.append(abs(other.step - best.step))
            if widths[-1] > 0.66 * widths[-3] or (step - best.step) * (step - other.step) >= 0:
                step = (best.step + other.step) / 2
        step = min(step, limit)
        if step in (best.step, other.step):
            break
    return best.step


def _interpolate(low: _Point, new: _Point, far: _Point | None) -> float:
    """The next trial from the best point, the latest, and the interval's other end, if any."""
    span, cubic = new.step - low.step, _cubic(low, new)
    if new.value > low.value:
        quadratic = low.step - low.slope * span**2 / (new.value - low.value - low.slope * span) / 2
        cubic = quadratic if cubic is None else cubic
        nearer = abs(cubic - low.step) < abs(quadratic - low.step)
        return cubic if nearer else (cubic + quadratic) / 2
    reach = far.step if far else new.step + 4 * span
    if new.slope * low.slope >= 0 and abs(new.slope) >= abs(low.slope):
        return (_cubic(new, far) if far else None) or reach
    secant = new.step - new.slope * span / (new.slope - low.slope)
    if new.slope * low.slope < 0:
        return max(cubic or secant, secant, key=lambda step: abs(step - new.step))
    beyond = cubic if cubic is not None and (cubic - new.step) * span > 0 else reach
    near, distant = sorted((abs(beyond - new.step), abs(secant - new.step)))
    if far:
        return new.step + math.copysign(min(near, 0.66 * abs(reach - new.step)), span)
    return new.step + min(max(distant, 1.1 * span), 4 * span)


def _cubic(a: _Point, b: _Point) -> float | None:
    """The local minimum of the cubic through two points with their slopes, if it has one."""
    span = b.step - a.step
    theta = a.slope + b.slope - 3 * (b.value - a.value) / span
    scale = max(abs(theta), abs(a.slope), abs(b.slope)) or 1.0
    square = (theta / scale) ** 2 - (a.slope / scale) * (b.slope / scale)
    root = math.copysign(scale * math.sqrt(max(square, 0.0)), span)
    divisor = b.slope - a.slope + 2 * root
    return b.step - span * (b.slope + root - theta) / divisor if square > 0 and divisor else None
