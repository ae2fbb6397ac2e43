"""The value of a term in floats, and a bound on its rounding.

A part whose value is given counts as exact. So if all the operands of an operation are given, the
bound is that of this one operation.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from qnverify.custom import formula as f
from qnverify.symbolic.terms import Term, subterms

SIMPLE = 10_000  # 1 - 0.7 is read as 3/10: a fraction this simple is no accident within rounding
SAFETY = 16  # the bounds are of first order, and a library may sum or pivot in another order
_BILINEAR: dict[str, Any] = {"mul": np.multiply, "matmul": np.matmul, "outer": np.outer}


class Rounded(f.Evaluation):
    """As in NumPy, what has no value is infinite or NaN. `size` overrides n."""

    def __init__(self, matrix: Term, point: f.Point, size: int | None = None) -> None:
        symbols = dict(zip((matrix, f.S, f.Y, f.PHI), point, strict=True))
        super().__init__(symbols, point.M, np.float64)
        self.values[f.DIMENSION] = np.float64(size or len(point.s))
        self.given = set(self.values)
        self.errors: dict[Term, Any] = {}
        self.precision: Any = np.finfo(np.float64)

    def give(self, term: Term, value: Any) -> None:
        self.values[term] = value
        self.given.add(term)

    def compute(self, term: Term) -> Any:
        args = list(map(self, term.args))
        with np.errstate(all="ignore"):
            try:
                if term.op == "posdef":
                    return np.float64(_eigenvalues(args[0])[0] > 0)
                return super().compute(term)
            except (ArithmeticError, np.linalg.LinAlgError):
                return np.full((len(self.M),) * len(term.shape), np.nan)[()]

    def has_value(self, *terms: Term) -> bool:
        parts = (part for part in subterms(*terms) if part.op not in ("compare", "undefined"))
        return all(np.isfinite(self(part)).all() for part in parts)

    def takes(self, conditions: Iterable[Term]) -> bool:
        return all(self.holds(c) and self.has_value(c) for c in conditions)

    def is_clear(self, condition: Term) -> bool:
        """Whether no rounding could turn the comparison. Whole numbers such as n have none."""
        a, b = condition.args
        return is_on_size(condition) or abs(self(a) - self(b)) > self.allowed(a) + self.allowed(b)

    def allowed(self, term: Term) -> Any:
        """How far another computation of the term, from the same given values, may be from ours."""
        with np.errstate(all="ignore"):
            own = self.precision.eps * abs(self(term)) + self.precision.tiny
            return SAFETY * (self._error(term) + own)

    def _error(self, term: Term) -> Any:
        if term in self.given:
            return np.zeros_like(self(term))
        if term not in self.errors:
            size = abs(self(term))
            self.errors[term] = self._inherited(term, size) + self.precision.eps * size
        return self.errors[term]

    def _inherited(self, term: Term, size: Any) -> Any:
        """What the errors of the operands, and the sums within the operation, may do."""
        sizes, errors = [abs(self(arg)) for arg in term.args], list(map(self._error, term.args))
        summing = len(self.M) * float(self.precision.eps)
        match term.op, sizes, errors:
            case "number", _, _:  # a float such as 1 - 0.9999 was read as a simple fraction
                return np.finfo(float).eps * (abs(Fraction(term.name)) >= 1 / SIMPLE)
            case (("add" | "sub"), [a, b], [da, db]):
                return da + db + self.precision.eps * (a + b)
            case op, [a, b], [da, db] if op in _BILINEAR:
                own = summing * a if op == "matmul" else 0
                return _BILINEAR[op](da + own, b) + _BILINEAR[op](a + da, db)
            case "square", [a], [da]:
                return (2 * a + da) * da
            case "div", [_, b], [da, db]:
                return (da + size * db) / np.maximum(b - db, 0)
            case "root", [a, k], [da, dk]:
                spread = np.ptp(np.maximum([a - da, a + da], 0) ** (1 / self(term.args[1])))
                return spread + (size * abs(np.log(a)) * (dk + summing * k) / k**2 if a else 0)
            case "inverse", [A], [dA]:
                return size @ (dA + summing * A.max()) @ size
            case "trace", [A], [dA]:
                return np.trace(dA + summing * A)
            case "posdef", [A], [dA]:
                edge = SAFETY * len(A) * (dA + summing * A).max()
                return float(not abs(_eigenvalues(self(term.args[0]))[0]) > edge)
            case "transpose", _, [dA]:
                return dA.T
            case (("minimum" | "maximum" | "maxabs"), _, _):
                return max(map(np.max, errors))
        return sum(errors)


def _eigenvalues(A: Any) -> Any:
    return np.linalg.eigvalsh(A + A.T) / 2 if np.isfinite(A).all() else [math.nan]


def is_on_size(term: Term) -> bool:
    """Whether it depends on n, and on nothing else."""
    ops = {part.op for part in subterms(term)}
    return "dimension" in ops and "symbol" not in ops
