from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest

from qnverify.arithmetic import EXACT, FLOAT64, Mpfr, Mpmath, is_finite, to_mpf, to_rational
from qnverify.formulas import UPDATES

SYSTEMS = [FLOAT64, Mpmath(200), Mpfr(200), EXACT]


@pytest.mark.parametrize("system", SYSTEMS, ids=str)
@pytest.mark.parametrize(
    "value",
    ["-0.375", "-3/8", -0.375, np.float32(-0.375), Fraction(-3, 8), mpmath.mpf(-0.375),
     gmpy2.mpfr(-0.375), gmpy2.mpq(-3, 8)],
    ids=repr,
)  # fmt: skip
def test_every_type_converts(system, value):
    assert to_rational(system.number(value)) == Fraction(-3, 8)
    assert to_rational(system.array([[value]])[0, 0]) == Fraction(-3, 8)


@pytest.mark.parametrize("system", SYSTEMS, ids=str)
def test_decimal_text_is_rounded_once(system):
    error = abs(to_rational(system.number("0.1")) * 10 - 1)
    assert error <= to_rational(system.eps) / 2


@pytest.mark.parametrize("system", SYSTEMS[:3], ids=str)
@pytest.mark.parametrize("value", [np.nan, mpmath.inf, gmpy2.mpfr("-inf")], ids=str)
def test_values_that_are_not_finite_stay_so(system, value):
    assert not is_finite(system.array([1, value]))


def test_to_mpf_keeps_every_bit():
    third = Mpfr(500).number("1/3")
    assert to_rational(to_mpf(third)) == to_rational(third)
    assert to_mpf(gmpy2.mpfr(0)) == 0


def test_contexts_are_put_back():
    before = mpmath.mp.prec, gmpy2.get_context().precision
    with pytest.raises(KeyError), Mpmath(300).context(), Mpfr(300).context():
        raise KeyError
    assert (mpmath.mp.prec, gmpy2.get_context().precision) == before


@pytest.mark.parametrize("name", UPDATES)
@pytest.mark.parametrize("form", ["inverse", "direct"])
def test_mpfr_and_mpmath_agree_to_the_bit(name, form):
    steps = np.random.default_rng(0).normal(size=(6, 4))

    def run(system):
        with system.context():
            M = system.identity(4)
            for s in system.array(steps):
                y = s * system.array([1, 2, 3, 5]) + s[::-1] ** 3 / 7
                M = UPDATES[name].apply(form, M, s, y, system.number("1/3"))
        return EXACT.array(M)

    assert (run(Mpfr(170)) == run(Mpmath(170))).all()
