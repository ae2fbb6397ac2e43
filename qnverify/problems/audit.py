"""Checks that a user's function keeps the working precision, and that jac is its gradient."""

import inspect
import random
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from math import isfinite

import mpmath
import numpy as np

from qnverify.arithmetic import FLOAT64, Arithmetic, Mpfr, Scalar, Vector, is_finite
from qnverify.arithmetic.linear import max_norm
from qnverify.errors import InputError
from qnverify.problems.differences import Value, ValueAndGradient, exponent

REMEDY = "use mpmath's functions and numbers throughout, or pass precision='float64'"


def _probe(x: Vector, arithmetic: Arithmetic) -> tuple[Vector, Vector]:
    """A point near x that is unlikely to be special, and a direction on the scale of x."""
    draw = random.Random(0)
    weights = arithmetic.array([draw.choice((-1, 1)) * draw.uniform(0.5, 1) for _ in x])
    v = weights * np.where(x == 0, x + 1, abs(x))
    if arithmetic != FLOAT64:
        v = np.clip(v, arithmetic.number(-1), arithmetic.number(1))
    return x + abs(v) / 1000, v


@contextmanager
def _spoiled_floats() -> Iterator[list[Scalar]]:
    """Make each conversion of an mpf to float slightly wrong, and list those that happen."""
    seen: list[Scalar] = []
    honest = mpmath.mpf.__float__

    def spoiled(value: Scalar) -> float:
        seen.append(value)
        return float(honest(value)) * (1 + 2**-20)

    mpmath.mpf.__float__ = spoiled
    try:
        yield seen
    finally:
        del mpmath.mpf.__float__  # the inherited method shows again


@contextmanager
def inexact_constants() -> Iterator[list[float]]:
    """Catch the first float that the caller's code gives mpmath, and that is not as it prints."""
    seen: list[float] = []
    numbers = mpmath.ctx_mp_python
    honest = numbers.from_float

    def watched(value: float, *rounding: object) -> object:
        if not seen and isfinite(value) and Fraction(repr(float(value))) != value:
            frame = inspect.currentframe()
            while frame and frame.f_globals.get("__name__") in (__name__, numbers.__name__):
                frame = frame.f_back
            if frame and not frame.f_globals.get("__name__", "").startswith("mpmath"):
                seen.append(float(value))
        return honest(value, *rounding)

    numbers.from_float = watched
    try:
        yield seen
    finally:
        numbers.from_float = honest


def check_precision(
    value: Value, evaluate: ValueAndGradient | None, x: Vector, arithmetic: Mpfr
) -> None:
    """Raise InputError if the result depends on a float64, in however small a term.

    Converting to float is harmless in itself (to print, say), so the test is whether the result
    changes when the conversions are spoiled.
    """
    parts: dict[str, Value] = {"fun": value}
    if evaluate:
        parts["jac"] = lambda point, system: evaluate(point, system)[1]
    nearby, v = _probe(x, arithmetic)
    for name, part in parts.items():
        for point in (x, nearby):
            if _depends_on_floats(part, point, arithmetic):
                cause = "math.exp, float() or a float array, for instance"
                raise InputError(f"{name} drops to float64 ({cause}); {REMEDY}")
    if _is_staircase(value, nearby, v, arithmetic):
        raise InputError(f"fun rounds to float64 or another low precision inside; {REMEDY}")


def _depends_on_floats(part: Value, x: Vector, arithmetic: Mpfr) -> bool:
    honest = part(x, arithmetic)
    with _spoiled_floats() as seen:
        changed = part(x, arithmetic)
    if not seen or not is_finite(honest):
        return False
    # mpmath starts some iterations from floats; that effect fades as the precision rises.
    fine = Mpfr(2 * arithmetic.bits + 1100)
    with fine.context():
        honest = part(x, fine)
        with _spoiled_floats():
            changed = part(x, fine)
        return bool(np.any(abs(changed - honest) > abs(honest) * arithmetic.eps / 2**1000))


def _slope(value: Value, x: Vector, v: Vector, h: Scalar, arithmetic: Arithmetic) -> Scalar:
    with arithmetic.context():
        return (value(x + h * v, arithmetic) - value(x - h * v, arithmetic)) / (2 * h)


def _fine_slope(value: Value, x: Vector, v: Vector, bits: int, lost: int = 0) -> Scalar:
    """The slope along v, right to so many bits unless f itself cancels more than `lost`."""
    fine = Mpfr(bits * 3 // 2 + lost + max(0, exponent(max_norm(x))) + 64)
    return _slope(value, x, v, Mpfr(bits // 2).eps, fine)


def _is_staircase(value: Value, x: Vector, v: Vector, arithmetic: Mpfr) -> bool:
    """Whether coarse differences agree on one slope, and far finer ones on another."""
    h = arithmetic.number(2**-22)
    coarse, coarser = (_slope(value, x, v, step, arithmetic) for step in (h, 3 * h))
    fine = _fine_slope(value, x, v, arithmetic.bits)
    gap = abs(coarse - fine)
    if not gap > 1000 * abs(coarse - coarser) + abs(coarse) / 2**40:
        return False
    return bool(abs(_fine_slope(value, x, v, 2 * arithmetic.bits) - fine) < gap / 1000)


def check_gradient(
    value: Value, evaluate: ValueAndGradient, x: Vector, arithmetic: Arithmetic
) -> None:
    """Raise InputError if two differences of f agree with each other, but not with the gradient."""
    evaluate(x, arithmetic)  # a function that fails at x itself is reported as such
    x, v = _probe(x, arithmetic)
    f, g = evaluate(x, arithmetic)
    if not (is_finite(f) and is_finite(g)):
        return
    scale = abs(g) @ abs(v)
    if isinstance(arithmetic, Mpfr):
        lost = max(0, exponent(f) - exponent(scale))
        floor = scale * arithmetic.eps * 2**32
        first = _fine_slope(value, x, v, arithmetic.bits, lost)
        if not abs(g @ v - first) > floor:
            return
        fine = Mpfr(2 * arithmetic.bits)
        second = _fine_slope(value, x, v, fine.bits, lost)
        with fine.context():  # the gradient may have cancelled, too
            slope = evaluate(x, fine)[1] @ v
        doubt = abs(first - second) + abs(slope - g @ v)
    else:
        # Loose enough for a function that works in float32.
        first, second = (_slope(value, x, v, h, arithmetic) for h in (1e-4, 2.3e-5))
        slope, floor = g @ v, scale / np.sqrt(len(x)) / 1000 + abs(f) * 1e-10
        doubt = abs(first - second) if second else np.inf
    if abs(slope - second) > 1000 * doubt + floor:
        _reject(slope, second, scale)


def _reject(claimed: Scalar, measured: Scalar, scale: Scalar) -> None:
    if abs(claimed - measured) < scale / 10**12:
        gap = abs(claimed - measured) / scale
        cause = (
            f"jac differs from the gradient of fun by {gap:.0e}, as if a constant were a float64"
        )
        raise InputError(f"{cause}; {REMEDY}")
    raise InputError(
        f"jac is not the gradient of fun: along one direction it gives the slope {claimed:.6g}, "
        f"and differences of fun give {measured:.6g}"
    )
