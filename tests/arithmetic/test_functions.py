import mpmath
import numpy as np
import pytest

from qnverify import InputError
from qnverify.arithmetic import EXACT, FLOAT64, Mpfr, Mpmath, to_mpf
from qnverify.arithmetic.functions import FUNCTIONS, absolute, exp, sign

SYSTEMS = [FLOAT64, Mpfr(200), Mpmath(200)]


@pytest.mark.parametrize("arithmetic", SYSTEMS, ids=str)
@pytest.mark.parametrize("name", FUNCTIONS)
def test_value_and_derivative(name, arithmetic):
    function, reference = FUNCTIONS[name], abs if name == "abs" else getattr(mpmath, name)
    points = {"acosh": [1.5], "log": [0.375], "sqrt": [0.375]}.get(name, [0.375, -0.625])
    with arithmetic.context():
        x = arithmetic.array(points)
        y = function(x)
        slopes = function.derivative(x, y)
        assert function(x[0]) == y[0]
    assert type(y[0]) is type(slopes[0]) is type(x[0])
    with mpmath.workprec(400):
        for at, value, slope in zip(map(mpmath.mpf, points), y, slopes, strict=True):
            assert abs(to_mpf(value) - reference(at)) <= 8 * to_mpf(arithmetic.eps)
            assert abs(to_mpf(slope) - mpmath.diff(reference, at)) <= 8 * to_mpf(arithmetic.eps)


@pytest.mark.parametrize("arithmetic", SYSTEMS, ids=str)
@pytest.mark.parametrize("name", ["log", "log1p", "sqrt", "asin", "acos", "acosh", "atanh"])
def test_outside_the_domain_is_nan(name, arithmetic):
    with arithmetic.context():
        assert np.isnan(float(FUNCTIONS[name](arithmetic.number(-2))))


@pytest.mark.parametrize("arithmetic", SYSTEMS, ids=str)
@pytest.mark.parametrize("name", FUNCTIONS)
def test_nan_stays_nan(name, arithmetic):
    with arithmetic.context():
        assert np.isnan(float(FUNCTIONS[name](arithmetic.number(np.nan))))


def test_rationals_are_never_rounded():
    x = EXACT.number("-1/3")
    assert (absolute(x), sign(x)) == (-x, -1)
    with pytest.raises(InputError, match="exp cannot"):
        exp(x)


def test_other_objects_apply_the_function_themselves():
    class Recorder:
        def apply_function(self, function):
            return function.name

    assert list(exp(np.array([Recorder(), Recorder()]))) == ["exp", "exp"]
