"""Numbers that count the operations done on them, and how many of them are alive."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qnverify.arithmetic import Vector
from qnverify.formulas.limited import two_loop


@dataclass
class Meter:
    products: int = 0
    """Multiplications and divisions."""
    sums: int = 0
    """Additions and subtractions."""
    alive: int = 0

    def ones(self, *shape: int) -> Any:
        numbers = [_Counted(self) for _ in range(int(np.prod(shape)))]
        return np.array(numbers, dtype=object).reshape(shape)[()]


class _Counted:
    """It has no value: the formulas never branch on one."""

    def __init__(self, meter: Meter | int) -> None:
        # A constant, such as an entry of I, is made from an integer and is not counted.
        self.meter = meter if isinstance(meter, Meter) else None
        if self.meter:
            self.meter.alive += 1

    def __del__(self) -> None:
        if self.meter:
            self.meter.alive -= 1

    def _count(self, other: object, kind: str) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented  # NumPy calls back, once for each entry
        meter = self.meter or getattr(other, "meter", None)
        if meter:
            setattr(meter, kind, getattr(meter, kind) + 1)
        return _Counted(meter or 0)

    def __add__(self, other: object) -> Any:
        return self._count(other, "sums")

    def __mul__(self, other: object) -> Any:
        return self._count(other, "products")

    __radd__ = __sub__ = __rsub__ = __add__
    __rmul__ = __truediv__ = __rtruediv__ = __mul__


class Cost(NamedTuple):
    products: int
    sums: int
    held: int
    """How many numbers the recursion keeps between its loops."""


def count_two_loop(m: int, n: int, diagonal: bool) -> Cost:
    meter, held = Meter(), []
    g, D = meter.ones(n), meter.ones(n)
    pairs = [(meter.ones(n), meter.ones(n), meter.ones()) for _ in range(m)]
    inputs = meter.alive

    def initial(q: Vector) -> Vector:
        held.append(meter.alive - inputs)
        return D * q if diagonal else q

    two_loop(g, pairs, initial)
    return Cost(meter.products, meter.sums, *held)
