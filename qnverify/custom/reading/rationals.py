"""Numbers on which a user's own function runs exactly, though it has floats and roots in it."""

import operator
from collections.abc import Callable
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from flint import arb, fmpq

from qnverify.arithmetic import Scalar
from qnverify.custom.deciding.counterexamples import Unusable, root
from qnverify.custom.reading.operand import constant, refuse


def _arithmetic(op: Callable[[Any, Any], Any], is_reflected: bool = False) -> Any:
    def method(self: "Exact", other: Any) -> Any:
        if not isinstance(other, Exact | Real):
            return NotImplemented
        a, b = self.value, value_of(other)
        return Exact(op(b, a) if is_reflected else op(a, b))

    return method


def _comparison(op: Callable[[Any, Any], Any]) -> Any:
    def method(self: "Exact", other: Any) -> Any:
        if not isinstance(other, Exact | Real):
            return NotImplemented
        gap = self.value - value_of(other)
        if not (gap < 0 or gap == 0 or gap > 0):
            refuse("a ball leaves a comparison open")
        return bool(op(gap, 0))

    return method


def _power(a: Scalar, k: Scalar) -> Scalar:
    if isinstance(k, fmpq) and k.q == 1:
        return a ** int(k.p)
    try:
        return root(a, 1 / k)
    except Unusable:
        refuse("a root has no value")


class Exact:
    """A rational, or a ball around a root. A float that it meets counts as it does in a formula."""

    def __init__(self, value: Scalar) -> None:
        self.value = value

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, True)
    __pow__, __rpow__ = _arithmetic(_power), _arithmetic(_power, True)
    __lt__, __le__, __eq__ = map(_comparison, (operator.lt, operator.le, operator.eq))
    __gt__, __ge__, __ne__ = map(_comparison, (operator.gt, operator.ge, operator.ne))

    def __neg__(self) -> "Exact":
        return Exact(-self.value)

    def __abs__(self) -> "Exact":
        return Exact(abs(self.value))

    def __bool__(self) -> bool:
        return bool(self != 0)

    def conjugate(self) -> "Exact":
        return self

    def sqrt(self) -> "Exact":
        return Exact(_power(self.value, fmpq(1, 2)))

    def __float__(self) -> NoReturn:
        refuse("it would round")

    def exported(self) -> float:
        return float(self.value)

    def __reduce__(self) -> Any:
        return float, (self.exported(),)

    def __deepcopy__(self, memo: Any = None) -> "Exact":
        return self

    __copy__ = __deepcopy__

    def __format__(self, style: str) -> str:
        return format(self.exported(), style)

    def __repr__(self) -> str:
        return format(self)


def value_of(number: Any) -> Scalar:
    if isinstance(number, Exact):
        return number.value
    return number if isinstance(number, fmpq | arb) else fmpq(*constant(number).as_integer_ratio())


as_exact, values_of = np.frompyfunc(Exact, 1, 1), np.frompyfunc(value_of, 1, 1)
