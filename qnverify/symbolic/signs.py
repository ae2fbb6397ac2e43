"""Signs that can be read from the form of a term: sums, products, squares, quadratic forms."""

from dataclasses import dataclass, field
from enum import IntEnum
from fractions import Fraction

from qnverify.symbolic.algebra import Algebra
from qnverify.symbolic.terms import Term, unnamed


class Sign(IntEnum):
    """For a matrix, these mean semidefinite and definite."""

    UNKNOWN = 0
    NONNEGATIVE = 1
    POSITIVE = 2


@dataclass
class Signs:
    algebra: Algebra
    given: list[tuple[Term, Sign]] = field(default_factory=list)
    nonzero: list[Term] = field(default_factory=list)

    def of(self, term: Term) -> Sign:
        assumed = [sign for known, sign in self.given if self._same(term, known)]
        return max([self._from_form(unnamed(term)), *assumed])

    def _from_form(self, term: Term) -> Sign:
        match term.op, term.args:
            case "number", _:
                return Sign.POSITIVE if Fraction(term.name) > 0 else Sign.UNKNOWN
            case "add", (a, b) if a.shape == b.shape:
                signs = self.of(a), self.of(b)
                return max(signs) if all(signs) else Sign.UNKNOWN
            case (("mul" | "minimum"), (a, b)) if not term.shape:
                return min(self.of(a), self.of(b))
            case "div", (a, b) if not term.shape and self.of(b) == Sign.POSITIVE:
                return self.of(a)
            case "inverse", (A,) if self.of(A) == Sign.POSITIVE:
                return Sign.POSITIVE
            case "square", (a,):
                return self._of_square(a)
            case "matmul", (u, v) if not term.shape:
                return self._of_inner(unnamed(u), v)
        return Sign.UNKNOWN

    def _of_inner(self, u: Term, v: Term) -> Sign:
        """vᵀv, or vᵀMv."""
        if self._same(u, v):
            return self._of_square(v)
        if u.op == "matmul" and self._same(u.args[0], v):
            return min(self.of(u.args[1]), self._of_square(v))
        return Sign.UNKNOWN

    def _of_square(self, term: Term) -> Sign:
        return Sign.POSITIVE if self._is_nonzero(term) else Sign.NONNEGATIVE

    def _is_nonzero(self, term: Term) -> bool:
        if any(self._same(term, known) for known in self.nonzero):
            return True
        term = unnamed(term)
        if term.op == "mul" and self._same(*term.args):  # y∘y vanishes only with y
            return self._is_nonzero(term.args[0])
        return not term.shape and self.of(term) == Sign.POSITIVE

    def _same(self, a: Term, b: Term) -> bool:
        return a is b or (a.shape == b.shape and self.algebra.is_zero(a - b))
