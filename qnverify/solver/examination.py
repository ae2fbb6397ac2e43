"""Whether a point lies at a strict local minimiser, and how far from it.

A small gradient or a small step shows neither. Newton's correction A⁻¹g is the distance to a
minimiser provided that the Hessian A is positive definite, and does not change over that distance
(Kantorovich's condition). Both are tested at rising precision, so that rounding cannot pass for
either. No test depends on the scale of f or on a constant added to it.
"""

from dataclasses import dataclass

import numpy as np

from qnverify.arithmetic import Matrix, Mpfr, Scalar, Vector, bits_for, is_finite
from qnverify.arithmetic.linear import max_norm
from qnverify.problems.objective import Objective
from qnverify.solver.factors import Factors

ZERO_DIGITS = 330
"""A component is zero if it is below 10^-(digits + this), which is past the range of float64."""
SPARE_DIGITS = 8
MAX_NEWTON_STEPS = 12
MAX_DRIFT = 1e-6
MAX_EXTRA_BITS = 100_000


@dataclass(frozen=True)
class Finding:
    minimiser: Vector | None = None
    """A strict local minimiser near the point, right to the digits asked for and more."""
    error: Vector | None = None
    """The error of `minimiser`. Without one, the distance to a degenerate stationary point."""
    hessian: Matrix | None = None
    """That at the point itself, if it is finite."""


def examine(objective: Objective, x: Vector, digits: int, bits: int, sizes: Vector) -> Finding:
    """`bits` resolves x and f. `sizes` are the scales, at most 1, on which zero is judged."""
    first = previous = None
    corrections: list[Vector] = []
    for count in range(MAX_NEWTON_STEPS):
        arithmetic = Mpfr(bits + 64 * (count + 1))
        with arithmetic.context():
            A = objective.hessian(x, arithmetic, side=(-1) ** count)
            if not is_finite(A):
                break
            factors = Factors(A)
            first = A if first is None else first
            if not factors.definite:
                break
            drift = _drift(factors, previous)
            if drift < MAX_DRIFT:
                found = _refined(objective, x, factors, digits, arithmetic.bits, sizes)
                return Finding(*found, first) if found else Finding(hessian=first)
            if count >= 4 and drift > 0.1:
                return Finding(error=_geometric_sum(corrections), hessian=first)
            corrections.append(factors.solve(objective.evaluate(x, arithmetic)[1]))
            x, previous = x - corrections[-1], factors
    return Finding(hessian=first)


def _drift(factors: Factors, previous: Factors | None) -> Scalar:
    """The relative change in the Hessian, seen in its pivots so that the weakest counts fully."""
    if previous is None:
        return 1
    return max_norm(np.array(factors.pivots) / np.array(previous.pivots) - 1)


def _geometric_sum(corrections: list[Vector]) -> Vector | None:
    """Where A is singular at the limit, the corrections shrink only by a constant ratio."""
    before, last = (max_norm(correction) for correction in corrections[-2:])
    if last and not last < 0.98 * before:
        return None
    tail = last and last / (1 - last / before)
    return 2 * (sum(abs(correction) for correction in corrections) + tail)


def _refined(
    objective: Objective, x: Vector, factors: Factors, digits: int, bits: int, sizes: Vector
) -> tuple[Vector, Vector] | None:
    """Newton steps with one Hessian, until each component is either resolved or zero."""
    deep = bits + bits_for(ZERO_DIGITS)
    with Mpfr(64).context():
        tolerance = Mpfr(64).number(10) ** -(digits + SPARE_DIGITS)
        zero = sizes * tolerance / 10**ZERO_DIGITS
    settled, setbacks, least, working = 0, 0, None, bits
    while setbacks < 8 and working < deep + MAX_EXTRA_BITS:
        working = max(working + 64, min(working + bits // 2, deep))
        arithmetic = Mpfr(working)
        with arithmetic.context():
            correction = factors.solve(objective.evaluate(x, arithmetic)[1])
            if not is_finite(correction):
                return None
            x, error = x - correction, abs(correction)
            resolved = error <= abs(x) * tolerance
            settled = settled + 1 if (resolved | (abs(x) + error <= zero)).all() else 0
            if settled >= (2 if resolved.all() else 4):
                error = error + _hidden_error(objective, x, factors, arithmetic)
                resolved = error <= abs(x) * tolerance
                if (resolved | (abs(x) + error <= zero)).all():
                    return np.where(resolved, x, 0 * error), np.where(resolved, error, zero)
                settled, setbacks, least, working = 0, setbacks + 1, None, 2 * working
            elif settled == 1:
                x = np.where(resolved, x, 0 * error)  # from 0, a tiny component shows at once
            elif not settled:
                size = max_norm(error)
                if least is not None and not size < least / 2:
                    setbacks, working = setbacks + 1, working + working // 2
                least = size
    return None


def _hidden_error(objective: Objective, x: Vector, factors: Factors, arithmetic: Mpfr) -> Scalar:
    """What the corrections cannot see: the effect on x of an error in the gradient itself."""
    error = objective.gradient_error(x, arithmetic)
    if error is None:
        return 0
    signs = np.array([1 + i % 2 * -3 for i in range(len(x))], dtype=object)
    return abs(factors.solve(error)) + abs(factors.solve(error * signs))
