"""The arguments of `minimize`, checked and put into the solver's own terms."""

import copy
from collections.abc import Mapping, Set
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import mpmath
import numpy as np

from qnverify.arithmetic import EXACT, FLOAT64, Arithmetic, Mpfr, Scalar, Vector, bits_for
from qnverify.arithmetic.convert import is_finite, to_rational
from qnverify.errors import InputError
from qnverify.problems.callables import UserFunction
from qnverify.problems.expression import Expression
from qnverify.problems.graph import MAX_MAGNITUDE
from qnverify.problems.objective import Objective, Tally
from qnverify.problems.parser import parse_number
from qnverify.problems.traced import TracedFunction
from qnverify.solver.run import public

MAX_DIGITS = 100_000


def objective_from(
    fun: Any, jac: Any, args: Any, maxfev: int | None, traced: bool = False, checks_jac: bool = True
) -> Objective:
    """With `traced`, a Python function is turned into a graph where it can be."""
    args = args if isinstance(args, tuple) else (args,)
    symbolic = isinstance(fun, str) or hasattr(fun, "free_symbols")
    if not symbolic and callable(fun):
        objective: Objective = (
            TracedFunction(fun, jac, args, checks_jac) if traced else UserFunction(fun, jac, args)
        )
    elif not symbolic and not isinstance(fun, Objective):
        raise InputError(f"fun must be a callable or an expression, not {type(fun).__name__}")
    elif jac or args:
        raise InputError("jac and args are for a callable; an expression brings its own gradient")
    else:
        objective = Expression(fun) if symbolic else copy.copy(fun)
    objective.tally = Tally(whole("maxfev", maxfev, least=1))
    return objective


def whole(name: str, value: Any, least: int = 1, most: int | None = None) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}")
    if most is not None and int(value) > most:
        raise InputError(f"{name} may be at most {most}")
    return int(value)


def exact(name: str, value: Any) -> Scalar:
    """The exact value of a number, or of decimal text."""
    try:
        if isinstance(value, str | Decimal):
            return parse_number(str(value))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    real = isinstance(value, Real) or hasattr(value, "_mpf_")
    if not real or not is_finite(value):
        raise InputError(f"{name} must be real and finite, not {value!r}")
    if hasattr(value, "_mpf_") and abs(sum(value._mpf_[2:])) > bits_for(MAX_MAGNITUDE):
        raise InputError(f"{name} lies beyond 1e±{MAX_MAGNITUDE}")
    return to_rational(value)


def parameter(name: str, value: Any) -> Fraction | None:
    """A constant such as c1. A float stands for the decimal that it prints as."""
    if value is None:
        return None
    fraction: Fraction = public(exact(name, str(value) if isinstance(value, float) else value))
    return fraction


def start_from(x0: Any, objective: Objective) -> Vector:
    """x0 as a vector: of float64 if it is that already, and otherwise of exact rationals."""
    if isinstance(x0, str):
        x0 = x0.strip()
        x0 = x0[1:-1] if x0[:1] + x0[-1:] in ("[]", "()") else x0
        x0 = x0.split(",") if "," in x0 else x0.split()
    if isinstance(x0, Mapping | Set):
        raise InputError(f"x0 must list its values in order, not be a {type(x0).__name__}")
    if getattr(x0, "dtype", None) == np.float64 and np.isfinite(x0).all():
        x = np.array(x0, ndmin=1)
    else:
        x = np.array(list(x0) if isinstance(x0, mpmath.matrix) else x0, dtype=object, ndmin=1)
    if x.ndim != 1 or not len(x):
        raise InputError(f"x0 must be a vector, not of shape {x.shape}")
    names = objective.variables
    if names is not None and len(names) != len(x):
        shown = ", ".join(names if len(names) <= 10 else (*names[:9], "..."))
        shown += " (write exp(x) for e^x)" if "e" in names and len(names) == len(x) + 1 else ""
        raise InputError(f"x0 has length {len(x)}, but the variables number {len(names)}: {shown}")
    return x if x.dtype != object else np.array([exact("x0", entry) for entry in x])


def rounded(x0: Vector, arithmetic: Arithmetic) -> Vector:
    try:
        return arithmetic.array(x0)
    except OverflowError:
        raise InputError("x0 is too large for float64") from None


def arithmetic_from(precision: Any) -> tuple[Arithmetic, Scalar]:
    """The arithmetic of a plain run, and its default gtol."""
    if precision == "float64":
        return FLOAT64, Fraction(1, 10**6)
    if precision == "exact":
        return EXACT, 0
    if isinstance(precision, str):
        raise InputError(f"precision must be 'float64', 'exact' or digits, not {precision!r}")
    digits = whole("precision", precision, most=MAX_DIGITS) or 1
    return Mpfr(bits_for(digits)), Fraction(1, 10 ** (digits // 2))
