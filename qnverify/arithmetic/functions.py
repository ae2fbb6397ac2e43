"""The elementary functions and their derivatives, on every number type and on arrays of them.

Results are real: outside a function's domain the value is NaN, in every system. Any other object
takes part through a method `apply_function(function)`, which is how expressions are recorded.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Rational
from typing import Any

import gmpy2
import mpmath
import numpy as np

from qnverify.arithmetic.convert import Scalar
from qnverify.errors import InputError

FUNCTIONS: dict[str, "Function"] = {}


@dataclass(frozen=True, eq=False)
class Function:
    """A function of one real variable, under its name in mpmath.

    `derivative(x, y)` is the slope at x, where y is the value at x. It uses only arithmetic,
    integers and these functions, so it too runs on numbers, arrays and recorded expressions.
    """

    name: str
    derivative: Callable[[Any, Any], Any] = field(repr=False)

    def __post_init__(self) -> None:
        FUNCTIONS[self.name] = self

    def __call__(self, x: Any) -> Any:
        if isinstance(x, np.ndarray) and x.dtype == object:
            return np.frompyfunc(self, 1, 1)(x)
        if isinstance(x, float | np.floating | np.ndarray):
            return getattr(np, self.name)(x)
        if not isinstance(x, gmpy2.mpfr | mpmath.mpf | Rational):
            return x.apply_function(self)
        if self.name == "abs":
            return abs(x)
        if self.name == "sign":
            return _sign(x)
        if isinstance(x, Rational):
            raise InputError(f"{self.name} cannot be computed in exact rational arithmetic")
        if isinstance(x, gmpy2.mpfr):
            return getattr(gmpy2, self.name)(x)
        return _real(getattr(mpmath, self.name)(x))


def _sign(x: Scalar) -> Scalar:
    return x if x != x else type(x)((x > 0) - (x < 0))


def _real(value: Scalar) -> Scalar:
    """mpmath continues a function into the complex plane, where the others give NaN."""
    return mpmath.nan if isinstance(value, mpmath.mpc) else value


exp: Function = Function("exp", lambda x, y: y)
expm1: Function = Function("expm1", lambda x, y: exp(x))
log: Function = Function("log", lambda x, y: 1 / x)
log1p: Function = Function("log1p", lambda x, y: 1 / (1 + x))
sqrt: Function = Function("sqrt", lambda x, y: 1 / (2 * y))
sin: Function = Function("sin", lambda x, y: cos(x))
cos: Function = Function("cos", lambda x, y: -sin(x))
tan: Function = Function("tan", lambda x, y: 1 + y**2)
asin: Function = Function("asin", lambda x, y: 1 / sqrt((1 - x) * (1 + x)))
acos: Function = Function("acos", lambda x, y: -1 / sqrt((1 - x) * (1 + x)))
atan: Function = Function("atan", lambda x, y: 1 / (1 + x**2))
sinh: Function = Function("sinh", lambda x, y: cosh(x))
cosh: Function = Function("cosh", lambda x, y: sinh(x))
tanh: Function = Function("tanh", lambda x, y: 1 / cosh(x) ** 2)  # 1 − y² cancels for large x
asinh: Function = Function("asinh", lambda x, y: 1 / sqrt(x**2 + 1))
acosh: Function = Function("acosh", lambda x, y: 1 / sqrt((x - 1) * (x + 1)))
atanh: Function = Function("atanh", lambda x, y: 1 / ((1 - x) * (1 + x)))
absolute: Function = Function("abs", lambda x, y: sign(x))
sign: Function = Function("sign", lambda x, y: 0 * y)
