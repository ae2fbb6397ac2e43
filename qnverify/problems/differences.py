"""Derivatives by differences, taken with enough extra bits to be right to the working precision."""

from collections.abc import Callable
from typing import TypeAlias

import gmpy2
import numpy as np

from qnverify.arithmetic import FLOAT64, Arithmetic, Matrix, Mpfr, Scalar, Vector

Value: TypeAlias = Callable[[Vector, Arithmetic], Scalar]
ValueAndGradient: TypeAlias = Callable[[Vector, Arithmetic], tuple[Scalar, Vector]]

GUARD_BITS = 32
MAX_SCALE_BITS = 2048


def bits_of(arithmetic: Arithmetic) -> int:
    """The precision of an arithmetic; 0 for exact rationals."""
    return getattr(arithmetic, "bits", 53 if arithmetic == FLOAT64 else 0)


def exponent(value: Scalar) -> int:
    """About log₂|value| for an mpfr, and 0 for zero, infinity and NaN."""
    return int(gmpy2.get_exp(value)) if gmpy2.is_regular(value) else 0


def _step(coordinate: Scalar, depth: int) -> tuple[Scalar, int]:
    """A step that is 2^-depth of both |xᵢ| and 1, and the bits that a difference then cancels.

    f may vary on either of those scales, and nothing tells which.
    """
    scale = max(exponent(coordinate), -MAX_SCALE_BITS)
    return gmpy2.mul_2exp(gmpy2.mpfr(1), min(scale, 0) - depth), depth + abs(scale)


def _finer(bits: int) -> Mpfr:
    # Whole words cost no more, and objectives keep their constants for each precision.
    return Mpfr(-(-(bits + GUARD_BITS) // 64) * 64)


def _moved(x: Vector, i: int, h: Scalar) -> Vector:
    point = x.copy()
    point[i] += h
    return point


def float64_steps(x: Vector) -> Vector:
    return FLOAT64.eps ** (1 / 3) * np.maximum(abs(x), 1e-2)


def central_gradient(value: Value, x: Vector, arithmetic: Arithmetic) -> Vector:
    """The gradient from 2n values. float64 has no more bits to give, and keeps two thirds."""
    if arithmetic == FLOAT64:
        return np.array([_slope(value, x, i, h, FLOAT64) for i, h in enumerate(float64_steps(x))])
    bits, slopes = bits_of(arithmetic), []
    x = Mpfr(bits).array(x)
    for i, coordinate in enumerate(x):
        h, lost = _step(coordinate, bits // 2)
        fine = _finer(bits + lost)
        with fine.context():
            slopes.append(_slope(value, x, i, h, fine))
    return arithmetic.array(slopes)


def _slope(value: Value, x: Vector, i: int, h: Scalar, arithmetic: Arithmetic) -> Scalar:
    after, before = _moved(x, i, h), _moved(x, i, -h)
    return (value(after, arithmetic) - value(before, arithmetic)) / (after[i] - before[i])


def one_sided_hessian(
    evaluate: ValueAndGradient, x: Vector, arithmetic: Arithmetic, side: int
) -> Matrix:
    """The Hessian from n + 1 gradients. The two sides differ where f has no second derivative."""
    fine: Arithmetic = FLOAT64
    if arithmetic == FLOAT64:
        steps = FLOAT64.eps**0.5 * np.maximum(abs(x), 1e-2)
    else:
        bits = bits_of(arithmetic)
        x = Mpfr(bits).array(x)
        steps, losses = zip(*(_step(coordinate, bits) for coordinate in x), strict=True)
        fine = _finer(bits + max(losses))
    with fine.context():
        g = evaluate(x, fine)[1]
        rows = [(evaluate(_moved(x, i, side * h), fine)[1] - g) for i, h in enumerate(steps)]
        A = np.array([row / (2 * side * h) for row, h in zip(rows, steps, strict=True)])
        A = A + A.T
    return +A if isinstance(arithmetic, Mpfr) else arithmetic.array(A)  # either rounds
