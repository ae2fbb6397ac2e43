"""Functions for mpmath: traced where they can be, and black boxes where not."""

import cmath
import math
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest

from qnverify import InputError, minimize


def f(x, a=2):
    return mpmath.exp(x[0]) - a * x[0] + (x[1] - x[0]) ** 2 + 3


def black_box(fun):
    """The same function, which now reads mpmath's precision and so cannot be traced."""
    return lambda x, *args: fun(x, *args) if mpmath.mp.prec else None


def g(x, a=2):
    return [mpmath.exp(x[0]) - a - 2 * (x[1] - x[0]), 2 * (x[1] - x[0])]


@pytest.mark.parametrize(
    ("fun", "jac"),
    [
        (f, None),
        (f, g),
        (lambda x, a: (f(x, a), g(x, a)), True),
        (lambda x, a: f(x, a) + mpmath.mpf(10) ** 200, None),
        (lambda x, a: f(x, a) / 10**200, g and (lambda x, a: mpmath.matrix(g(x, a)) / 10**200)),
    ],
    ids=["differences", "jac", "both", "offset", "tiny"],
)
@pytest.mark.parametrize("traced", [True, False])
def test_a_callable_gets_all_its_digits(fun, jac, traced):
    r = minimize(
        fun if traced else black_box(fun), [0, 0], jac, digits=100, args=(5,), certify=True
    )
    assert r.success and r.certified == traced
    assert ("black box, as it uses mp.prec at line" in r.message) != traced
    with mpmath.workdps(120):
        assert max(abs(r.x - mpmath.log(5))) < 1e-100


def test_a_black_box_sees_mpf_at_a_raised_precision_and_the_caller_keeps_theirs():
    seen = []

    def watched(x):
        seen.append((type(x[0]), mpmath.mp.dps))
        return f(x)

    with mpmath.workdps(7), gmpy2.context(precision=11, round=gmpy2.RoundUp):
        r = minimize(watched, [0, 0], digits=40)
        assert (mpmath.mp.dps, gmpy2.get_context().precision) == (7, 11)
    # The other calls compare it with itself on floats, and leave it at the answer.
    assert r.success and r.nfev < len(seen) < r.nfev + 40
    assert sum(kind is mpmath.mpf and dps > 40 for kind, dps in seen) >= r.nfev
    with mpmath.workdps(60):
        assert abs(r.x[0] - mpmath.log(2)) < 1e-40
        assert abs(r.fun - f(r.x)) < 1e-40


def rounded_inside(x):
    with mpmath.workdps(15):
        term = mpmath.exp(x[0])
    return term - 2 * x[0] + x[1] ** 2


def sets_precision(x):
    mpmath.mp.dps = 15
    return f(x)


def float_buffer(x):
    buffer = np.zeros(2)
    buffer[:] = g(x)
    return buffer


@pytest.mark.parametrize(
    ("fun", "jac", "cause"),
    [
        (lambda x: math.exp(x[0]) - 2 * x[0] + x[1] ** 2, None, "fun drops to float64"),
        (lambda x: float(f(x)), g, "fun drops to float64"),
        (lambda x: f(x) + mpmath.mpf("1e-60") * math.sin(x[0]), None, "fun drops to float64"),
        (lambda x: f(x) + (math.cos(x[0]) / 10**9 if x[0] > 0.6 else 0), None, "float64"),
        (lambda x: np.sum(np.exp(x) - 2 * x), None, "NumPy function that works in float64"),
        (lambda x: np.sum(np.asarray(x, float) ** 2), None, "float64"),
        (lambda x: f([mpmath.mpf(float(str(v))) for v in x]), None, "float64"),
        (lambda x: f(x) + cmath.exp(1j * x[0]).imag / 10**16, None, "fun drops to float64"),
        (lambda x: f(x) + mpmath.workdps(50)(mpmath.exp)(x[0]), None, "low precision"),
        (lambda x: f(x) + float(np.float32(float(x[0]))) ** 2, None, "low precision"),
        (f, lambda x: [math.exp(x[0]) - 2 - 2 * (x[1] - x[0]), g(x)[1]], "jac drops to float64"),
        (f, float_buffer, "jac drops to float64"),
        (lambda x: f(x, mpmath.mpf(7) / 3), lambda x: g(x, 7 / 3), "constant were a float64"),
        (rounded_inside, None, "low precision"),
        (sets_precision, None, "lowers mp.dps"),
    ],
)
def test_a_drop_to_float64_in_a_black_box_is_an_error_that_names_it(fun, jac, cause):
    with pytest.raises(InputError, match=cause):
        minimize(black_box(fun), [0, 0], jac, digits=100)
    assert mpmath.mp.dps == 15 and float(mpmath.mpf(1)) == 1


def test_a_loop_may_wait_for_more_digits_than_float64_has():
    def kepler(x):
        E, step = x[0], 1
        while abs(step) > mpmath.mpf("1e-45"):
            step = (E - mpmath.sin(E) / 2 - x[0]) / (1 - mpmath.cos(E) / 2)
            E -= step
        return (E - 1) ** 2

    r = minimize(kepler, [1.5])
    with mpmath.workdps(40):
        assert r.success and abs(r.x[0] - (1 - mpmath.sin(1) / 2)) < 1e-30


def test_a_constant_of_mpmath_is_not_rounded_to_the_callers_precision():
    r = minimize(lambda x: (x[0] - mpmath.euler * 2) ** 2, [0])
    with mpmath.workdps(40):
        assert r.success and abs(r.x[0] - 2 * mpmath.euler) < 1e-30


def test_harmless_floats_are_let_through():
    def logged(x):
        assert math.isfinite(x[0])
        return (mpmath.lambertw(x[0]).real - 1) ** 2 + 0.5 * (x[1] - 0.25) ** 2

    r = minimize(logged, [2, 0], digits=40)
    with mpmath.workdps(60):
        assert r.success and abs(r.x[0] - mpmath.e) < 1e-40


@pytest.mark.parametrize("precision", [None, "float64", 40])
@pytest.mark.parametrize("wrong", [lambda x: -2 * x, lambda x: x, lambda x: 2 * x - 1])
@pytest.mark.parametrize("fun", [lambda x: x @ x, black_box(lambda x: x @ x)])
def test_a_wrong_gradient_is_blamed_first(fun, wrong, precision):
    with pytest.raises(InputError, match="jac is not the gradient"):
        minimize(fun, [1, 2], wrong, precision=precision)


def test_a_gradient_that_is_wrong_only_near_the_end_gives_no_success():
    def jac(x):
        return 2 * (x - 1) + (mpmath.mpf("1e-20") if abs(x[0] - 1) < 1e-5 else 0)

    def fun(x):
        return (x[0] - 1) ** 2

    assert not minimize(black_box(fun), [5], jac).success
    assert minimize(fun, [5], jac).x[0] == 1  # the graph's own gradient is used


@pytest.mark.parametrize(
    ("fun", "jac", "cause"),
    [
        (lambda x: x[2], None, "fails at x0, of length 2"),
        (lambda x: x, None, "must return a number"),
        (lambda x: None, None, "must return a number"),
        (f, lambda x: [1], "gradient has length 1"),
        (f, True, "the pair"),
        (f, "2-point", "jac must be"),
    ],
)
def test_a_malformed_callable_is_an_input_error(fun, jac, cause):
    with pytest.raises(InputError, match=cause):
        minimize(fun, [1, 2], jac)


def test_a_function_may_overwrite_its_argument():
    def spoiling(x):
        value = f(x)
        x[:] = 0
        return value

    assert abs(minimize(spoiling, [0, 0]).x[0] - math.log(2)) < 1e-15


@pytest.mark.parametrize("method", ["bfgs", "newton"])
def test_a_callable_runs_in_rationals_with_exact_derivatives(method):
    def quadratic(x):
        return 3 * x[0] ** 2 + x[0] * x[1] + x[1] ** 2 - x[0] / 7

    r = minimize(quadratic, [1, 1], method=method, precision="exact", line_search="exact")
    assert r.x.tolist() == [Fraction(2, 77), Fraction(-1, 77)]


def test_float64_differences_that_vanish_are_no_success():
    r = minimize(lambda x: (x[0] - 1) ** 2 + 1e20, [3], precision="float64")
    assert not r.success and "give jac" in r.message
