"""Forward-mode derivatives on any number type. A dual of duals carries second derivatives."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from qnverify.arithmetic import Matrix, Scalar, Vector
from qnverify.arithmetic.functions import Function, absolute, exp, log

Formula: TypeAlias = Callable[[Vector, Callable[[Scalar], Any]], Any]


class Dual:
    """A value, and those of its partial derivatives that are not identically zero."""

    __slots__ = ("slopes", "value")

    def __init__(self, value: Any, slopes: dict[int, Any]) -> None:
        self.value, self.slopes = value, slopes

    def _chained(self, value: Any, factor: Any) -> "Dual":
        return Dual(value, {i: slope * factor for i, slope in self.slopes.items()})

    def apply_function(self, function: Function) -> "Dual":
        value = function(self.value)
        if not self.slopes:
            return Dual(value, {})
        return self._chained(value, function.derivative(self.value, value))

    def __add__(self, other: Any) -> "Dual":
        if isinstance(other, np.ndarray):
            return NotImplemented
        if not isinstance(other, Dual):
            return Dual(self.value + other, self.slopes)
        return Dual(self.value + other.value, _sum(self.slopes, other.slopes))

    def __mul__(self, other: Any) -> "Dual":
        if isinstance(other, np.ndarray):
            return NotImplemented
        if not isinstance(other, Dual):
            return self._chained(self.value * other, other)
        left, right = self._chained(None, other.value), other._chained(None, self.value)
        return Dual(self.value * other.value, _sum(left.slopes, right.slopes))

    def __truediv__(self, other: Any) -> "Dual":
        if isinstance(other, Dual | np.ndarray):
            return self * other**-1
        return Dual(self.value / other, {i: slope / other for i, slope in self.slopes.items()})

    def __pow__(self, power: Any) -> Any:
        if isinstance(power, Dual) or power != int(power):
            return exp(log(self) * power)
        k = int(power)
        return self._chained(self.value**k, self.value ** (k - 1) * k) if k else self * 0 + 1

    def __neg__(self) -> "Dual":
        return Dual(-self.value, {i: -slope for i, slope in self.slopes.items()})

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __rtruediv__(self, other: Any) -> Any:
        return self**-1 * other

    def __abs__(self) -> "Dual":
        return self.apply_function(absolute)

    def __eq__(self, other: object) -> bool:
        raise TypeError("a branch on x hides part of the function")

    def __bool__(self) -> bool:
        raise TypeError("a branch on x hides part of the function")

    __radd__ = __add__
    __rmul__ = __mul__


def _sum(left: dict[int, Any], right: dict[int, Any]) -> dict[int, Any]:
    total = left | right
    for i in left.keys() & right.keys():
        total[i] = left[i] + right[i]
    return total


def first_derivatives(
    formula: Formula, x: Vector, constant: Callable[[Scalar], Any]
) -> tuple[Any, Vector]:
    """f and its gradient, in the number type of x. `constant` converts a rational to that type."""
    zero, one = constant(0), constant(1)
    variables = np.array([Dual(value, {i: one}) for i, value in enumerate(x)])
    f = Dual(zero, {}) + formula(variables, lambda c: Dual(constant(c), {}))
    return f.value, np.array([f.slopes.get(i, zero) for i in range(len(x))])


def second_derivatives(
    formula: Formula, x: Vector, constant: Callable[[Scalar], Any]
) -> tuple[Vector, Matrix]:
    """The gradient and the Hessian, likewise."""
    zero, one = constant(0), constant(1)
    inner = [Dual(value, {i: one}) for i, value in enumerate(x)]
    _, g = first_derivatives(formula, inner, lambda c: Dual(constant(c), {}))
    hessian = [[entry.slopes.get(j, zero) for j in range(len(x))] for entry in g]
    return np.array([entry.value for entry in g]), np.array(hessian)
