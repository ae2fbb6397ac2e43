"""Evaluated points, and the objective along a line as a line search sees it."""

from dataclasses import dataclass

from qnverify.arithmetic import Arithmetic, Matrix, Mpfr, Scalar, Vector, is_finite
from qnverify.problems.differences import exponent
from qnverify.problems.objective import Objective
from qnverify.traces.policies import VALUE_NOISE

MAX_EXPONENT = 2**20
"""An f beyond 2 to this power counts as overflow, so that a run that diverges comes to an end."""


@dataclass(frozen=True, eq=False)
class Point:
    x: Vector
    f: Scalar
    g: Vector

    @property
    def finite(self) -> bool:
        return is_finite(self.f) and is_finite(self.g)


class Evaluator:
    """An objective in one arithmetic. It remembers the lowest point that it has seen.

    With `guard` bits, the objective works in a higher precision than the method, and f keeps it.
    """

    def __init__(self, objective: Objective, arithmetic: Arithmetic, guard: int = 0) -> None:
        self.objective, self.arithmetic = objective, arithmetic
        self.fine = arithmetic
        if guard and isinstance(arithmetic, Mpfr):
            self.fine = Mpfr(arithmetic.bits + guard)
        self.eps = arithmetic.eps
        self.value_noise = VALUE_NOISE * self.fine.eps
        self.best: Point | None = None
        self.calls = 0

    def __call__(self, x: Vector) -> Point:
        self.calls += 1
        if self.fine is self.arithmetic:
            f, g = self.objective.evaluate(x, self.fine)
        else:
            with self.fine.context():
                f, g = self.objective.evaluate(x, self.fine)
            g = +g  # this rounds
        if isinstance(self.fine, Mpfr) and exponent(f) > MAX_EXPONENT:
            f = f * float("inf")
        point = Point(x, f, g)
        if (self.best is None or point.f < self.best.f) and point.finite:
            self.best = point
        return point

    def hessian(self, x: Vector) -> Matrix:
        with self.fine.context():
            return self.objective.hessian(x, self.fine)


@dataclass(frozen=True, eq=False)
class Trial:
    """A step α, with φ(α) = f(x + αd) − f(x) and φ′(α)."""

    alpha: Scalar
    value: Scalar
    slope: Scalar
    point: Point

    @property
    def finite(self) -> bool:
        return is_finite(self.value) and is_finite(self.slope)


class Line:
    """The ray from a point along d, and the Wolfe conditions on it."""

    def __init__(
        self, evaluate: Evaluator, point: Point, d: Vector, c1: Scalar = None, c2: Scalar = None
    ) -> None:
        self.evaluate, self.d, self.c1, self.c2 = evaluate, d, c1, c2
        zero = evaluate.arithmetic.number(0)
        self.start = Trial(zero, zero, point.g @ d, point)

    def __call__(self, alpha: Scalar) -> Trial:
        alpha, start = self.evaluate.arithmetic.number(alpha), self.start
        point = self.evaluate(start.point.x + self.d * alpha)
        value, slope = point.f - start.point.f, point.g @ self.d
        noise = self.evaluate.value_noise * abs(start.point.f)
        if noise and abs(value) <= noise:
            # Differences of f vanish at half the digits of x. The slopes still tell.
            value = alpha * (start.slope + slope) / 2
        return Trial(alpha, value, slope, point)

    def decreases(self, trial: Trial) -> bool:
        """The Armijo condition. A step to where f or g is undefined does not meet it."""
        return trial.finite and bool(trial.value <= self.c1 * trial.alpha * self.start.slope)

    def flattens(self, trial: Trial) -> bool:
        """The weak curvature condition."""
        return bool(trial.slope >= self.c2 * self.start.slope)

    def flattens_strongly(self, trial: Trial) -> bool:
        return bool(abs(trial.slope) <= -self.c2 * self.start.slope)


def coincide(a: Trial, b: Trial) -> bool:
    """Whether two steps round to the same point."""
    return bool((a.point.x == b.point.x).all())
