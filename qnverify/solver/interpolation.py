"""Moré and Thuente's choice of the next trial step, from cubic and quadratic interpolants."""

import gmpy2
import mpmath

from qnverify.arithmetic import Scalar, is_finite
from qnverify.solver.line import Trial

SHRINK = 0.66


def next_step(best: Trial, trial: Trial, other: Trial | None, reach: int, first: bool) -> Scalar:
    """The next step; None if the interpolants give none. `other` is None until there is a bracket.

    Without a bracket, the step grows by between 1.1 and `reach` times the last advance.
    """
    cubic, a, t = _cubic(best, trial), best.alpha, trial.alpha
    if trial.value > best.value:  # higher: a minimiser lies between
        quadratic = _quadratic(best, trial)
        if cubic is None or quadratic is None:
            return quadratic
        return cubic if abs(cubic - a) < abs(quadratic - a) else (cubic + quadratic) / 2
    if trial.slope * (a - t) < 0:  # lower, and the slope has turned
        secant = secant_step(best, trial)
        return cubic if cubic is not None and abs(cubic - t) > abs(secant - t) else secant
    limit = t + reach * (t - a) if other is None else other.alpha
    if abs(trial.slope) >= abs(best.slope):  # lower, and no flatter
        return limit if other is None else _cubic(trial, other)
    if cubic is None or (cubic - t) * (t - a) <= 0:  # lower and flatter
        cubic = limit
    nearer, farther = sorted((cubic, secant_step(best, trial)), key=lambda step: abs(step - t))
    if other is None:
        return max(min(farther, limit), 0 if first else t + 1.1 * (t - a))
    return min(nearer, t + SHRINK * (limit - t), key=lambda step: abs(step - t))


def _cubic(a: Trial, b: Trial) -> Scalar:
    """The local minimiser of the cubic with both values and slopes, or None if it has none."""
    h = b.alpha - a.alpha
    if not (h and a.finite and b.finite):
        return None
    theta = a.slope + b.slope - 3 * (b.value - a.value) / h
    scale = max(abs(theta), abs(a.slope), abs(b.slope))  # keeps the squares in range
    discriminant = scale and (theta / scale) ** 2 - (a.slope / scale) * (b.slope / scale)
    if not discriminant > 0:
        return None
    gamma = scale * square_root(discriminant) * (1 if h > 0 else -1)
    denominator = 2 * gamma - a.slope + b.slope
    step = a.alpha + h * ((gamma - a.slope + theta) / denominator) if denominator else None
    return step if step is not None and is_finite(step) else None


def _quadratic(a: Trial, b: Trial) -> Scalar:
    """The minimiser of the parabola with both values and a's slope."""
    h = b.alpha - a.alpha
    bend = h and (b.value - a.value) / h - a.slope
    return a.alpha - h * (a.slope / bend) / 2 if bend else None


def secant_step(a: Trial, b: Trial) -> Scalar:
    """The zero of the line through both slopes."""
    return b.alpha + (a.alpha - b.alpha) * (b.slope / (b.slope - a.slope))


def square_root(value: Scalar) -> Scalar:
    """In the value's own type. That of a rational is approximate, which a step length may be."""
    if isinstance(value, float):
        return value**0.5
    if isinstance(value, mpmath.mpf):
        return mpmath.sqrt(value)
    return type(value)(gmpy2.sqrt(value))
