"""Interval arithmetic on MPFR, whose every operation can be rounded down or up correctly."""

from functools import cache
from numbers import Rational
from typing import Any

import gmpy2

from qnverify.arithmetic import Scalar, to_rational
from qnverify.arithmetic.functions import Function

INCREASING = {"exp", "expm1", "log", "log1p", "sqrt", "asin", "atan", "sinh", "tanh"}
INCREASING |= {"asinh", "acosh", "atanh"}


class NotEnclosed(ArithmeticError):
    """The function is undefined, unbounded or not smooth somewhere on the interval."""


@cache
def _directed(bits: int) -> tuple[Any, Any]:
    down, up = gmpy2.RoundDown, gmpy2.RoundUp
    return gmpy2.context(precision=bits, round=down), gmpy2.context(precision=bits, round=up)


def _rounding() -> tuple[Any, Any]:
    """Contexts that round down and up, at the current precision."""
    return _directed(gmpy2.get_context().precision)


class Interval:
    """Every real number from `low` to `high`. Operands may be rationals or floats, as exact."""

    __slots__ = ("high", "low")

    def __init__(self, low: Scalar, high: Scalar) -> None:
        if not (gmpy2.is_finite(low) and gmpy2.is_finite(high)):
            raise NotEnclosed
        self.low, self.high = low, high

    @staticmethod
    def of(value: Any) -> "Interval":
        if isinstance(value, Interval):
            return value
        # An mpf or mpfr inside a user's function is most likely a constant already rounded.
        if not isinstance(value, Rational | float):
            raise TypeError(f"a {type(value).__name__} has no known enclosure")
        exact, (down, up) = to_rational(value), _rounding()
        return Interval(gmpy2.mpfr(exact, 0, down), gmpy2.mpfr(exact, 0, up))

    def __add__(self, other: Any) -> "Interval":
        b, (down, up) = Interval.of(other), _rounding()
        return Interval(down.add(self.low, b.low), up.add(self.high, b.high))

    def __neg__(self) -> "Interval":
        down, up = _rounding()
        return Interval(down.minus(self.high), up.minus(self.low))

    def __sub__(self, other: Any) -> "Interval":
        return self + -Interval.of(other)

    def __rsub__(self, other: Any) -> "Interval":
        return Interval.of(other) - self

    def __mul__(self, other: Any) -> "Interval":
        b, (down, up) = Interval.of(other), _rounding()
        lefts, rights = (self.low, self.low, self.high, self.high), (b.low, b.high, b.low, b.high)
        return Interval(min(map(down.mul, lefts, rights)), max(map(up.mul, lefts, rights)))

    def __truediv__(self, other: Any) -> "Interval":
        b, (down, up) = Interval.of(other), _rounding()
        if b.holds_zero():
            raise NotEnclosed
        return self * Interval(down.div(1, b.high), up.div(1, b.low))

    def __rtruediv__(self, other: Any) -> "Interval":
        return Interval.of(other) / self

    def __pow__(self, k: int) -> "Interval":
        if k < 0:
            return 1 / self**-k
        base, (down, up) = self if k % 2 else self._magnitudes(), _rounding()
        return Interval(down.pow(base.low, k), up.pow(base.high, k))

    __radd__ = __add__
    __rmul__ = __mul__

    def holds_zero(self) -> bool:
        return bool(self.low <= 0 <= self.high)

    def magnitude(self) -> Scalar:
        """The largest absolute value, rounded up."""
        return max(self.high, _rounding()[1].minus(self.low))

    def _magnitudes(self) -> "Interval":
        least = max(self.low, _rounding()[0].minus(self.high), gmpy2.mpfr(0))
        return Interval(least, self.magnitude())

    def apply_function(self, function: Function) -> "Interval":
        name, (down, up) = function.name, _rounding()
        if name == "abs":
            return self._magnitudes()
        if name == "sign" and not self.holds_zero():
            return Interval.of(1 if self.low > 0 else -1)
        if name in ("sin", "cos"):
            # Neither changes faster than its argument.
            width = up.sub(self.high, self.low)
            return self._image(name, self.low, self.low) + Interval(down.minus(width), width)
        if name == "tan" and up.sub(self.high, self.low) < 3:
            # Within less than a period, a pole shows as ends in the wrong order.
            image = self._image(name, self.low, self.high)
            if image.low <= image.high:
                return image
        if name == "cosh":
            return self._image(name, self._magnitudes().low, self.magnitude())
        if name == "acos":
            return self._image(name, self.high, self.low)
        if name in INCREASING:
            return self._image(name, self.low, self.high)
        raise NotEnclosed

    @staticmethod
    def _image(name: str, least_at: Scalar, greatest_at: Scalar) -> "Interval":
        down, up = _rounding()
        with gmpy2.context(down):
            low = getattr(gmpy2, name)(least_at)
        with gmpy2.context(up):
            return Interval(low, getattr(gmpy2, name)(greatest_at))
