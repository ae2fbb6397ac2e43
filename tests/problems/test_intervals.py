import operator
import random
from fractions import Fraction

import gmpy2
import pytest

from qnverify.arithmetic import EXACT, Mpfr, to_rational
from qnverify.arithmetic.functions import FUNCTIONS
from qnverify.problems import duals
from qnverify.problems.expression import Expression
from qnverify.problems.intervals import Interval, NotEnclosed

COARSE, FINE = Mpfr(8), Mpfr(300)  # so few bits that a wrong rounding shows at once


def draw(source):
    """An interval whose ends have more bits than the context, and points in it."""
    low = source.uniform(-4, 4)
    high = low + source.choice([0, source.random() / 100, 4 * source.random()])
    points = [FINE.number(v) for v in (low, high, min(high, source.uniform(low, high)))]
    return Interval(points[0], points[1]), points


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_operations_enclose_the_exact_result(operation):
    source, checked = random.Random(0), 0
    for _ in range(300):
        (a, us), (b, vs) = draw(source), draw(source)
        if operation is operator.truediv and b.holds_zero():
            continue
        with COARSE.context():
            c = operation(a, b)
        assert all(
            c.low <= operation(to_rational(u), to_rational(v)) <= c.high for u in us for v in vs
        )
        checked += 1
    assert checked > 200


POWERS = {f"power{k}": lambda u, k=k: u**k for k in (-3, -2, 0, 2, 3)}


@pytest.mark.parametrize("name", [*FUNCTIONS, *POWERS])
def test_functions_enclose_their_values(name):
    function, source, checked = (FUNCTIONS | POWERS)[name], random.Random(1), 0
    for _ in range(300):
        a, points = draw(source)
        try:
            with COARSE.context():
                image = function(a)
        except NotEnclosed:
            continue
        with FINE.context():
            assert all(image.low <= function(u) <= image.high for u in points)
        checked += 1
    assert checked > 30


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("log", 0, 1),
        ("sqrt", -1, 1),
        ("tan", 1, 2),
        ("tan", 0, 3.5),
        ("sign", 0, 1),
        ("asin", 0, 2),
    ],
)
def test_a_pole_a_jump_or_an_edge_is_refused(name, low, high):
    with pytest.raises(NotEnclosed):
        FUNCTIONS[name](Interval(gmpy2.mpfr(low), gmpy2.mpfr(high)))


def test_a_rational_is_enclosed_and_a_rounded_constant_is_refused():
    with COARSE.context():
        third = Interval.of(Fraction(1, 3))
    assert third.low < gmpy2.mpq(1, 3) < third.high
    with pytest.raises(TypeError):
        third + gmpy2.mpfr(1) / 3


def test_duals_give_the_exact_hessian():
    formula = Expression("x^3*y - x/y + 7").formula
    g, A = duals.second_derivatives(formula, EXACT.array([2, 3]), EXACT.number)
    assert g.tolist() == [Fraction(107, 3), Fraction(74, 9)]
    assert A.tolist() == [[36, Fraction(109, 9)], [Fraction(109, 9), Fraction(-4, 27)]]
