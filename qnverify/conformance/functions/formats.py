"""The machine formats that a checked function may work in, and what their rounding allows."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any

import numpy as np

from qnverify.arithmetic import EXACT, Matrix, Mpfr, is_finite
from qnverify.arithmetic.linear import max_norm
from qnverify.errors import InputError

SAFETY = 256
"""The tolerance, in units of the largest rounding error seen in the reference's own forms."""
_TRIALS = 3


@dataclass(frozen=True)
class Format:
    name: str
    bits: int
    digits: int
    """How many decimal digits identify a number."""
    extreme: float
    """A scale whose sixth power is still in range, so that no algebraic form overflows."""
    vanishing: float
    """A scale whose square underflows to zero."""
    narrow: float
    """A cosine between s and y so small that H₊ is barely invertible."""

    @property
    def eps(self) -> float:
        return 2.0 ** (1 - self.bits)

    def underflows(self, value: Any) -> bool:
        """Whether the number is zero once rounded to this format."""
        return bool(abs(value) < float(np.finfo(self.name).smallest_subnormal))

    def holds(self, values: Matrix) -> bool:
        with np.errstate(over="ignore"):
            return bool(np.array_equal(values, values.astype(self.name), equal_nan=True))

    def tolerance(
        self, forms: Iterable[Callable[..., Matrix]], inputs: Sequence[Matrix], expected: Matrix
    ) -> float:
        """How far a correct result may lie from the exact one, in any entry.

        Each form of the computation runs at this precision, on inputs moved by one unit in the
        last place. Raises ZeroDivisionError if rounding makes one of them divide by zero.
        """
        arithmetic, random = Mpfr(self.bits), Random(0)
        worst = self.eps * float(max_norm(expected))
        for form in forms:
            for _ in range(_TRIALS):
                nudges = [[random.random() * 2 - 1 for _ in a.flat] for a in inputs]
                moved = [
                    arithmetic.array(a * EXACT.array(1 + self.eps * np.reshape(u, a.shape)))
                    for a, u in zip(inputs, nudges, strict=True)
                ]
                with arithmetic.context():
                    result = form(*moved)
                if not is_finite(result):
                    raise ZeroDivisionError
                worst = max(worst, float(max_norm(EXACT.array(result) - expected)))
        return SAFETY * worst


FLOAT64 = Format("float64", 53, 17, 2.0**100, 2.0**-565, 2.0**-10)
FLOAT32 = Format("float32", 24, 9, 2.0**16, 2.0**-85, 2.0**-4)


def find_format(name: object) -> Format:
    for candidate in (FLOAT64, FLOAT32):
        if name in (candidate.name, np.dtype(candidate.name).type):
            return candidate
    raise InputError(f"precision must be 'float64' or 'float32', not {name!r}")
