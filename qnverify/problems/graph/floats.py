"""The operations in floating point: float64, and mpfr at the precision in force."""

import sys
from functools import partial
from typing import Any

import gmpy2
import numpy as np

from qnverify.arithmetic import Matrix, Scalar
from qnverify.arithmetic.functions import FUNCTIONS
from qnverify.errors import InputError
from qnverify.problems.graph import balls
from qnverify.problems.graph.nodes import Node
from qnverify.problems.graph.numbers import (
    Kernel,
    Numbers,
    entrywise,
    lower_factor,
    size_to_power,
    with_fixed_signs,
)
from qnverify.problems.graph.special import SPECIAL

GUARD_BITS = 32
"""Added where a ball's midpoint stands in for a rounded number."""
MAX_PERIODIC_EXPONENT = 100_000


class Doubles(Numbers):
    dtype = float

    def number(self, value: Scalar) -> Scalar:
        return np.float64(value)

    def constant(self, node: Node) -> Any:
        try:
            return np.asarray(node.datum, float)[()]
        except OverflowError:
            raise InputError("a constant in the expression is too large for float64") from None

    def square(self, node: Node) -> Kernel:
        return lambda u: u * u

    def function(self, node: Node) -> Kernel:
        if node.kind == "power":
            return lambda base, exponent: np.where(base >= 0, base**exponent, np.nan)[()]
        if node.kind not in SPECIAL:
            ufunc: Kernel = getattr(np, node.kind)
            return ufunc
        special, scipy = SPECIAL[node.kind], sys.modules.get("scipy.special")
        if scipy or not special.needs_scipy:
            return lambda *operands: special.in_floats(scipy, *operands, *node.datum)
        function = entrywise(balls.scalar_function(node), node)

        def by_balls(*operands: Any) -> Any:
            with balls.ball_precision(53 + GUARD_BITS):
                return np.asarray(function(*map(balls.to_balls, operands)), float)[()]

        return by_balls

    def solve(self, A: Matrix, B: Matrix) -> Matrix:
        return _or_nan(B.shape, np.linalg.solve, A, B)

    def determinant(self, part: str, A: Matrix) -> Scalar:
        return np.linalg.det(A) if part == "value" else np.linalg.slogdet(A)[part == "log"]

    def cholesky(self, A: Matrix) -> Matrix:
        return _or_nan(A.shape, np.linalg.cholesky, A)

    def eigh(self, A: Matrix) -> Matrix:
        def system() -> Matrix:
            values, V = np.linalg.eigh(A)
            return np.column_stack([with_fixed_signs(V, V), values])

        return _or_nan((len(A), len(A) + 1), system)

    def expm(self, A: Matrix) -> Matrix:
        return sys.modules["scipy.linalg"].expm(A)  # only SciPy's own leads here


def _or_nan(shape: tuple[int, ...], function: Kernel, *arguments: Any) -> Matrix:
    try:
        return function(*arguments)
    except np.linalg.LinAlgError:
        return np.full(shape, np.nan)


class Multiprecision(Numbers):
    @property
    def precision(self) -> int:
        return int(gmpy2.get_context().precision)

    def number(self, value: Scalar) -> Scalar:
        return gmpy2.mpfr(value)

    def constant(self, node: Node) -> Any:
        if getattr(node.datum, "dtype", None) == np.float64:
            return node.datum.astype(object) + gmpy2.mpfr(0)  # ten times faster than mpfr()
        return super().constant(node)

    def square(self, node: Node) -> Kernel:
        return lambda u: u * u

    def function(self, node: Node) -> Kernel:
        if node.kind in ("abs", "sign"):
            return FUNCTIONS[node.kind]
        if node.kind == "abs_power":
            return size_to_power(*node.datum)
        if node.kind == "atan2":  # on its jump too, where a ball is NaN
            return entrywise(gmpy2.atan2, node)
        if node.kind in SPECIAL:
            return partial(self._by_balls, balls.BALLS.function(node))
        function = _real_power if node.kind == "power" else getattr(gmpy2, node.kind)
        is_periodic = node.kind in ("sin", "cos", "tan")
        return entrywise(partial(_periodic, function) if is_periodic else function, node)

    def _by_balls(self, function: Kernel, *operands: Any) -> Any:
        with balls.ball_precision(self.precision + GUARD_BITS):
            return balls.midpoints(function(*map(balls.to_balls, operands)))

    def solve(self, A: Matrix, B: Matrix) -> Matrix:
        try:
            return super().solve(A, B)
        except ZeroDivisionError:
            return B * gmpy2.nan()

    def cholesky(self, A: Matrix) -> Matrix:
        return lower_factor(A, gmpy2.sqrt)

    def eigh(self, A: Matrix) -> Matrix:
        return self._by_balls(balls.BALLS.eigh, A)

    def expm(self, A: Matrix) -> Matrix:
        return self._by_balls(balls.BALLS.expm, A)


def _real_power(base: Scalar, exponent: Scalar) -> Scalar:
    """NaN for a negative base, even where the exponent happens to be whole."""
    return base**exponent if base >= 0 else gmpy2.nan()


def _periodic(function: Kernel, u: Scalar) -> Scalar:
    """Reducing an enormous argument would take millions of digits of π, to no purpose."""
    if gmpy2.is_regular(u) and gmpy2.get_exp(u) > MAX_PERIODIC_EXPONENT:
        return gmpy2.nan()
    return function(u)


DOUBLES = Doubles()
MULTIPRECISION = Multiprecision()
