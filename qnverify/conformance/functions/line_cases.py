"""The lines on which a line search is checked. Each objective runs in float64 and at any precision.

The six numbered functions are those of Moré and Thuente, "Line search algorithms with guaranteed
sufficient decrease", ACM TOMS 20(3), 1994.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from qnverify.arithmetic import Scalar, Vector
from qnverify.arithmetic.functions import absolute, cos, log, sign, sin, sqrt

Objective = Callable[[Vector], tuple[Scalar, list[Scalar]]]


@dataclass(frozen=True)
class Line:
    id: str
    bug: str
    objective: Objective
    x: tuple[float, ...]
    d: tuple[float, ...]
    hard: bool = False
    """Whether a sound search may run out of trials here, or have no step to find."""


BUGS = {
    "no-decrease-test": "a step is accepted without sufficient decrease",
    "no-extrapolation": "steps longer than the first trial are never tried",
    "weak-for-strong": "the slope is tested without its absolute value",
    "signed-bracket": "the zoom takes a bracket with its ends reversed for an empty one",
    "small-steps": "small steps are never tried",
    "wrong-branch": "the wrong end of the bracket is replaced",
    "negative-discriminant": "cubic interpolation takes the root of a negative number",
    "collapsed-bracket": "interpolation divides by a bracket or a curvature of zero",
    "nan-trial": "a trial point where f is not finite does not shorten the step",
    "stale-value": "the value returned is not f at the step returned",
}


def parabola(x: Vector) -> tuple[Scalar, list[Scalar]]:
    """x²/2"""
    return x[0] ** 2 / 2, [x[0]]


def steep_bowl(x: Vector) -> tuple[Scalar, list[Scalar]]:
    """500000 (x1² + x2²)"""
    return 500_000 * (x[0] ** 2 + x[1] ** 2), [10**6 * x[0], 10**6 * x[1]]


def rosenbrock(x: Vector) -> tuple[Scalar, list[Scalar]]:
    """100 (x2 − x1²)² + (1 − x1)²"""
    r = x[1] - x[0] ** 2
    return 100 * r**2 + (1 - x[0]) ** 2, [-400 * x[0] * r - 2 * (1 - x[0]), 200 * r]


def cosine(x: Vector) -> tuple[Scalar, list[Scalar]]:
    """cos x"""
    return cos(x[0]), [-sin(x[0])]


def falling_cubic(x: Vector) -> tuple[Scalar, list[Scalar]]:
    """−x − x³"""
    return -x[0] - x[0] ** 3, [-1 - 3 * x[0] ** 2]


def late_turn(x: Vector) -> tuple[Scalar, list[Scalar]]:
    """−x − x³ + x⁴/8"""
    return -x[0] - x[0] ** 3 + x[0] ** 4 / 8, [-1 - 3 * x[0] ** 2 + x[0] ** 3 / 2]


def kink(x: Vector) -> tuple[Scalar, list[Scalar]]:
    """|x|"""
    return absolute(x[0]), [sign(x[0])]


def huber(x: Vector) -> tuple[Scalar, list[Scalar]]:
    """x²/2 within ±1, and |x| − 1/2 beyond"""
    return parabola(x) if abs(x[0]) <= 1 else (abs(x[0]) - 0.5, [sign(x[0])])


def logarithmic(x: Vector) -> tuple[Scalar, list[Scalar]]:
    """x − log x, which is NaN for x < 0"""
    return (x[0] - log(x[0]), [1 - 1 / x[0]]) if x[0] > 0 else (math.nan, [math.nan])


def barrier(x: Vector) -> tuple[Scalar, list[Scalar]]:
    """x − log x, and +∞ for x ≤ 0"""
    return logarithmic(x) if x[0] > 0 else (math.inf, [math.inf])


def more_thuente_1(x: Vector) -> tuple[Scalar, list[Scalar]]:
    """−x/(x² + 2)"""
    return -x[0] / (x[0] ** 2 + 2), [(x[0] ** 2 - 2) / (x[0] ** 2 + 2) ** 2]


def more_thuente_2(x: Vector) -> tuple[Scalar, list[Scalar]]:
    """(x + 0.004)⁵ − 2 (x + 0.004)⁴"""
    t = x[0] + 0.004
    return t**5 - 2 * t**4, [t**3 * (5 * t - 8)]


def more_thuente_3(x: Vector) -> tuple[Scalar, list[Scalar]]:
    """|x − 1|, rounded within ±0.01 of 1, plus 1.98 sin(39πx/2)/39π"""
    p, (slope,) = huber([(x[0] - 1) * 100])
    w = 39 * math.pi / 2
    return (p + 0.5) / 100 + 0.99 * sin(w * x[0]) / w, [slope + 0.99 * cos(w * x[0])]


def _yanai(b1: float, b2: float) -> Objective:
    g1, g2 = (math.sqrt(1 + b * b) - b for b in (b1, b2))

    def objective(x: Vector) -> tuple[Scalar, list[Scalar]]:
        left, right = sqrt((1 - x[0]) ** 2 + b2 * b2), sqrt(x[0] ** 2 + b1 * b1)
        return g1 * left + g2 * right, [g1 * (x[0] - 1) / left + g2 * x[0] / right]

    objective.__doc__ = f"{g1} √((1 − x)² + {b2}²) + {g2} √(x² + {b1}²)"
    return objective


def _lines() -> Iterator[Line]:
    yield Line("unit-step", "stale-value", parabola, (1.0,), (-1.0,))
    yield Line("too-long", "no-decrease-test", parabola, (1.0,), (-7.0,))
    yield Line("no-decrease", "no-decrease-test", parabola, (1.0,), (-2.0,))
    yield Line("too-short", "no-extrapolation", parabola, (1.0,), (-0.02,))
    yield Line("overshoot", "weak-for-strong", parabola, (1.0,), (-1.96,))
    yield Line("flat-and-high", "no-decrease-test", cosine, (2.0,), (2 * math.pi - 2,))
    yield Line("concave-start", "no-extrapolation", cosine, (0.5,), (math.sin(0.5),))
    yield Line("rosenbrock-origin", "signed-bracket", rosenbrock, (0.0, 0.0), (2.0, 0.0))
    yield Line("rosenbrock", "wrong-branch", rosenbrock, (-1.2, 1.0), (215.6, 88.0))
    yield Line("reversed-bracket", "signed-bracket", huber, (3.0,), (-5.5,))
    yield Line("steep", "small-steps", steep_bowl, (1.0, 0.5), (-1e6, -5e5))
    yield Line("late-turn", "negative-discriminant", late_turn, (0.0,), (1.0,))
    yield Line("straight-sides", "collapsed-bracket", huber, (10.0,), (-1.5,))
    yield Line("nan-trial", "nan-trial", logarithmic, (4.0,), (-12.0,))
    yield Line("infinite-trial", "nan-trial", barrier, (4.0,), (-12.0,))
    yield Line("unbounded", "negative-discriminant", falling_cubic, (0.0,), (1.0,), hard=True)
    yield Line("kink", "collapsed-bracket", kink, (1.0,), (-math.sqrt(7),), hard=True)
    yanai = _yanai(0.001, 0.001), _yanai(0.01, 0.001), _yanai(0.001, 0.01)
    for i, objective in enumerate((more_thuente_1, more_thuente_2, more_thuente_3, *yanai), 1):
        for d in (0.001, 0.1, 10.0, 1000.0):
            yield Line(f"more-thuente-{i}-{d:g}", "wrong-branch", objective, (0.0,), (d,), True)


LINES = {line.id: line for line in _lines()}
