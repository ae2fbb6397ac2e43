"""The language of the catalogue: vector expressions, recorded once and run in any arithmetic.

Every value is a one-dimensional array; a scalar has length 1. A constant is an integer or comes
from `exact`, and a float is refused, so no rounded literal can spoil a run at high precision.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, reduce
from itertools import count
from typing import Any, TypeAlias

import numpy as np

from qnverify.arithmetic import Vector, to_rational
from qnverify.arithmetic.functions import Function

Operand: TypeAlias = "Term | int"


@dataclass(frozen=True)
class Operation:
    """`value(*arguments)`, and for each argument `pull(w, value, *arguments)`: the vector-Jacobian
    product with w."""

    value: Callable[..., Vector]
    pulls: tuple[Callable[..., Vector], ...]


@dataclass(frozen=True, eq=False)
class Term:
    """An operation on earlier terms, a vector of exact constants, or (with neither) x itself."""

    size: int
    operation: Operation | None = None
    arguments: tuple["Term", ...] = ()
    constants: tuple[Any, ...] | None = None
    serial: int = field(default_factory=count().__next__)  # a term follows its arguments

    def __len__(self) -> int:
        return self.size

    def __add__(self, other: Operand) -> "Term":
        return _elementwise(_ADD, self, other)

    def __sub__(self, other: Operand) -> "Term":
        return _elementwise(_SUBTRACT, self, other)

    def __rsub__(self, other: int) -> "Term":
        return _elementwise(_SUBTRACT, other, self)

    def __mul__(self, other: Operand) -> "Term":
        return _elementwise(_MULTIPLY, self, other)

    def __truediv__(self, other: Operand) -> "Term":
        return _elementwise(_DIVIDE, self, other)

    def __rtruediv__(self, other: int) -> "Term":
        return _elementwise(_DIVIDE, other, self)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Term":
        return _elementwise(_NEGATE, self)

    def __pow__(self, k: int) -> "Term":
        """By squaring: NumPy's general power is slow, and rounds differently on different CPUs."""
        if not isinstance(k, int) or k < 1:
            raise TypeError("an exponent must be a positive integer")
        if k == 1:
            return self
        square = _elementwise(_SQUARE, self ** (k // 2))
        return square * self if k % 2 else square

    def __getitem__(self, where: int | slice) -> "Term":
        chosen = range(self.size)[where]
        if isinstance(chosen, int):
            chosen = range(chosen, chosen + 1)
        part = slice(chosen.start, chosen.stop, chosen.step)
        take = Operation(lambda a: a[part], (lambda w, _, a: _scatter(w, part, len(a)),))
        return Term(len(chosen), take, (self,))

    def apply_function(self, function: Function) -> "Term":
        return _elementwise(_applying(function), self)


def exact(values: str | int) -> Term:
    """An integer, or decimals and fractions separated by spaces: "0.1", "1/3", "1.5 2.25"."""
    constants = tuple(map(to_rational, values.split() if isinstance(values, str) else [values]))
    return Term(len(constants), constants=constants)


def indices(first: int, last: int) -> Term:
    """The vector (first, ..., last)."""
    return Term(last - first + 1, constants=tuple(range(first, last + 1)))


def total(v: Term) -> Term:
    return Term(1, _TOTAL, (v,))


def squares(*residuals: Term) -> Term:
    """The sum of the squares of every entry of every residual."""
    return reduce(Term.__add__, (total(r**2) for r in residuals))


def running_total(v: Term) -> Term:
    """Entry i is v₁ + ... + vᵢ."""
    return Term(len(v), _RUNNING_TOTAL, (v,))


def product(v: Term) -> Term:
    return Term(1, _PRODUCT, (v,))


def shifted(v: Term, by: int) -> Term:
    """Entry i is v[i + by], or 0 where there is none."""
    shift = Operation(lambda a: _shift(a, by), (lambda w, *_: _shift(w, -by),))
    return Term(len(v), shift, (v,))


def _elementwise(operation: Operation, *operands: Operand) -> Term:
    if not all(isinstance(operand, Term | int) for operand in operands):
        raise TypeError('write a constant as an integer or as exact("0.1")')
    terms = tuple(operand if isinstance(operand, Term) else exact(operand) for operand in operands)
    (size,) = np.broadcast_shapes(*(len(term) for term in terms))
    return Term(size, operation, terms)


@cache
def _applying(function: Function) -> Operation:
    return Operation(function, (lambda w, y, a: w * function.derivative(a, y),))


def _scatter(w: Vector, part: slice, size: int) -> Vector:
    spread = np.zeros(size, w.dtype)
    spread[part] = w
    return spread


def _shift(a: Vector, by: int) -> Vector:
    kept = max(len(a) - abs(by), 0)
    head, tail = slice(kept), slice(len(a) - kept, None)
    return _scatter(a[tail], head, len(a)) if by > 0 else _scatter(a[head], tail, len(a))


def _products_of_the_others(a: Vector) -> Vector:
    """Without dividing, since an entry may be zero."""
    before, after = np.ones(len(a), a.dtype), np.ones(len(a), a.dtype)
    before[1:] = np.cumprod(a[:-1])
    after[:-1] = np.cumprod(a[:0:-1])[::-1]
    return before * after


_ADD = Operation(np.add, (lambda w, y, a, b: w, lambda w, y, a, b: w))
_SUBTRACT = Operation(np.subtract, (lambda w, y, a, b: w, lambda w, y, a, b: -w))
_MULTIPLY = Operation(np.multiply, (lambda w, y, a, b: w * b, lambda w, y, a, b: w * a))
_DIVIDE = Operation(np.divide, (lambda w, y, a, b: w / b, lambda w, y, a, b: -w * y / b))
_NEGATE = Operation(np.negative, (lambda w, y, a: -w,))
_SQUARE = Operation(lambda a: a**2, (lambda w, y, a: (w + w) * a,))
_TOTAL = Operation(lambda a: np.add.reduce(a, keepdims=True), (lambda w, y, a: w.repeat(len(a)),))
_RUNNING_TOTAL = Operation(np.cumsum, (lambda w, y, a: np.cumsum(w[::-1])[::-1],))
_PRODUCT = Operation(
    lambda a: np.prod(a, keepdims=True), (lambda w, y, a: w * _products_of_the_others(a),)
)
