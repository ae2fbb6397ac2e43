"""An update multiplied out, in a form that holds in every dimension.

There is one matrix M, which is symmetric, and there are two vectors. So every vector is a
combination of words Mᵏs and Mᵏy, and every matrix is a combination of powers Mᵏ and of outer
products of words. The coefficients are rational functions of the inner products of words.
A maximum, a root, a trace or a largest entry is one more unknown.
"""

import operator
from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

from qnverify.custom import formula as f
from qnverify.custom.deciding.ratios import (
    ONE,
    RING,
    UNKNOWNS,
    ZERO,
    Ratio,
    invariants,
    shifted,
    times,
)
from qnverify.formulas.operations import inverse
from qnverify.symbolic.terms import Term, as_term

Word: TypeAlias = tuple[int, str]
"""(k, "s") is Mᵏs."""
Combination: TypeAlias = dict[Any, Ratio]
"""Of words, for a vector. For a matrix, of powers k and of pairs of words."""
MAX_PARTS = 100  # of a matrix; published updates have at most 10
OF_ARRAYS = ("maxabs", "posdef")


class Unsupported(Exception):
    """The formula has no normal form."""


class Unknown(NamedTuple):
    op: str
    args: tuple[Any, ...] = ()
    """For "inner", (k, "s", "y") is sᵀMᵏy. For "trace", the power. For those in OF_ARRAYS, the
    parts of the array, and then for "maxabs" its squared norm. Otherwise ratios."""


class Condition(NamedTuple):
    """`value` stands in `relation` to 0. With no value, M is invertible."""

    value: Ratio | None
    relation: str
    shown: Term
    is_branch: bool = False
    """Whether it chooses the branch. Otherwise the formula needs it, to have a value."""


class Branch(NamedTuple):
    """One case of a formula, multiplied out."""

    conditions: list[Condition]
    matrix: Combination
    result: Term

    def given(self, before: int | None = None) -> list[tuple[Ratio, str]]:
        return [(c.value, c.relation) for c in self.conditions[:before] if c.value is not None]


def combine(parts: Iterable[tuple[Any, Ratio]]) -> Combination:
    total: Combination = {}
    for key, c in parts:
        total[key] = total[key] + c if key in total else c
        if len(total) > MAX_PARTS:
            raise f.TooLarge(f"multiplied out, it has over {MAX_PARTS} outer products")
    return {key: c for key, c in total.items() if c}


def scaled(c: Ratio, A: Combination) -> Combination:
    return combine((key, c * a) for key, a in A.items())


def difference(A: Combination, B: Combination) -> Combination:
    return combine([*A.items(), *((key, -b) for key, b in B.items())])


def transposed(A: Combination) -> Combination:
    return {key if isinstance(key, int) else key[::-1]: c for key, c in A.items()}


def split(A: Combination) -> tuple[dict[int, Ratio], dict[tuple[Word, Word], Ratio]]:
    """The powers of M, and the outer products."""
    powers = {key: c for key, c in A.items() if isinstance(key, int)}
    return powers, {key: c for key, c in A.items() if key not in powers}


class Algebra:
    """The unknowns that the formulas of one problem share."""

    def __init__(self, matrix: Term) -> None:
        self.matrix = matrix
        self.unknowns: list[Unknown] = []
        self.written: dict[Unknown, Term] = {}
        """The term of each unknown that is a function of an array."""

    def unknown(self, op: str, *args: Any) -> Ratio:
        if Unknown(op, args) not in self.unknowns:
            if len(self.unknowns) == UNKNOWNS:
                raise f.TooLarge(f"it has over {UNKNOWNS} different inner products")
            self.unknowns.append(Unknown(op, args))
        return Ratio.of(RING.gen(self.unknowns.index(Unknown(op, args))))

    def inner(self, u: Word, v: Word, k: int = 0) -> Ratio:
        """uᵀMᵏv."""
        return self.unknown("inner", u[0] + v[0] + k, *sorted((u[1], v[1])))

    def apply(self, A: Combination, v: Combination) -> Combination:
        return combine(
            self._applied(key, word, a * c) for key, a in A.items() for word, c in v.items()
        )

    def _applied(self, key: Any, word: Word, c: Ratio) -> tuple[Word, Ratio]:
        if isinstance(key, int):
            return (word[0] + key, word[1]), c
        return key[0], c * self.inner(key[1], word)

    def product(self, A: Combination, B: Combination) -> Combination:
        def part(left: Any, right: Any, c: Ratio) -> tuple[Any, Ratio]:
            if not isinstance(right, int):
                word, c = self._applied(left, right[0], c)
                return (word, right[1]), c
            if isinstance(left, int):
                return left + right, c
            return (left[0], self._applied(right, left[1], c)[0]), c

        return combine(part(p, q, a * b) for p, a in A.items() for q, b in B.items())

    def low_rank(self, A: Combination) -> tuple[int, Ratio, list[Word], Any, Any]:
        """A as τMᵏ + UCUᵀ: k, τ, the columns of U, C, and the Gram matrix G = UᵀM⁻ᵏU."""
        powers, outers = split(A)
        if len(powers) != 1:
            raise Unsupported("it inverts a matrix that is not one power of H plus outer products")
        ((k, tau),) = powers.items()
        U = sorted({word for pair in outers for word in pair})
        C = [[outers.get((u, v), ZERO) for v in U] for u in U]
        return k, tau, U, C, [[self.inner(u, v, -k) for v in U] for u in U]

    def as_term(self, c: Ratio) -> Term:
        """A coefficient, written out again for a reader."""
        if c and not c.unknowns:
            return as_term(Fraction(int(c.p.coeffs()[0]), int(c.q.coeffs()[0])))
        top = self._polynomial(c.p)
        return top if c.q.is_one() else top / self._polynomial(c.q)

    def _polynomial(self, p: Any) -> Term:
        total = as_term(0)
        for powers, c in sorted(p.terms(), key=lambda monomial: monomial[1] < 0):
            factors = [self._term(self.unknowns[i]) for i, d in enumerate(powers) for _ in range(d)]
            size = [as_term(abs(int(c)))] if abs(c) != 1 or not factors else []
            term = reduce(operator.mul, size + factors)
            if total.op == "zero":
                total = term if c > 0 else -term
            else:
                total = total + term if c > 0 else total - term
        return total

    def _term(self, unknown: Unknown) -> Term:
        match unknown:
            case "inner", (k, u, v):
                left, right = ({"s": f.S, "y": f.Y}[name] for name in (u, v))
                M = self.matrix if k > 0 else inverse(self.matrix)
                return reduce(operator.matmul, [left, *[M] * abs(k), right])
            case "trace", (k,):
                return Term("trace", (f.power(self.matrix, Fraction(k)),))
            case "symbol", _:
                return f.PHI
            case op, _ if op in OF_ARRAYS:
                return self.written[unknown]
        return Term(unknown.op, tuple(map(self.as_term, unknown.args)))


def is_zero(term: Term, matrix: Term) -> bool:
    """Whether an array is shown to be zero wherever it has a value."""
    try:
        return not Expansion(Algebra(matrix))(term)
    except (Unsupported, ZeroDivisionError):
        return False


class Expansion:
    """Multiplies terms out, and lists in order what it had to assume on the way."""

    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self.conditions: list[Condition] = []
        self._values: dict[Term, Any] = {}

    def follow(self, comparisons: Iterable[Term]) -> "Expansion":
        for comparison in comparisons:
            a, b = map(self, comparison.args)
            self.conditions.append(Condition(a - b, comparison.name, comparison, is_branch=True))
        return self

    @property
    def given(self) -> list[tuple[Ratio, str]]:
        return [(c.value, c.relation) for c in self.conditions if c.value is not None]

    def __call__(self, term: Term) -> Any:
        if term not in self._values:
            self._values[term] = self._compute(term, *map(self, term.args))
        return self._values[term]

    def _need(self, value: Ratio, relation: str, term: Term) -> None:
        self.conditions.append(Condition(value, relation, f.compare(term, relation, as_term(0))))

    def _compute(self, term: Term, *args: Any) -> Any:
        algebra = self.algebra
        match term.op, [len(arg.shape) for arg in term.args], args:
            case _ if f.is_entrywise(term):
                raise Unsupported("it works entry by entry")
            case "symbol", _, _ if term.shape:
                return {1: ONE} if len(term.shape) == 2 else {(0, term.name): ONE}
            case "dimension", _, _:
                return algebra.unknown("dimension")
            case "identity", _, _:
                return {0: ONE}
            case (("number" | "zero"), _, _):
                return Ratio.of(*Fraction(term.name or 0).as_integer_ratio())
            case "div", [rank, _], (a, b):
                self._need(b, "!=", term.args[1])
                return scaled(ONE / b, a) if rank else a / b
            case (("add" | "sub" | "mul" | "neg"), ranks, _) if not any(ranks):
                return getattr(operator, term.op)(*args)
            case "square", _, (a,):
                return a * a
            case "add", _, (A, B):
                return combine([*A.items(), *B.items()])
            case "sub", _, (A, B):
                return difference(A, B)
            case "neg", _, (A,):
                return difference({}, A)
            case "mul", [rank, _], (a, b):
                return scaled(b, a) if rank else scaled(a, b)
            case "transpose", _, (A,):
                return transposed(A)
            case "outer", _, (u, v):
                return combine(((p, q), a * b) for p, a in u.items() for q, b in v.items())
            case "matmul", [1, 1], (u, v):
                parts = (a * b * algebra.inner(p, q) for p, a in u.items() for q, b in v.items())
                return sum(parts, ZERO)
            case "matmul", [1, 2], (u, A):
                return algebra.apply(transposed(A), u)
            case "matmul", [2, rank], (A, B):
                return algebra.apply(A, B) if rank == 1 else algebra.product(A, B)
            case "inverse", _, (A,):
                return self._inverse(A)
            case "trace", _, (A,):
                return sum((c * self._trace(key) for key, c in A.items()), ZERO)
            case "root", _, (a, k):
                is_whole = k.q.is_one() and not k.unknowns and k.p.leading_coefficient() > 0
                self._need(a, ">=" if is_whole else ">", term.args[0])
                self._need(k, "!=", term.args[1])
            case op, _, (A,) if op in OF_ARRAYS:
                norm = [self(f.squared_norm(term.args[0]))] if op == "maxabs" else []
                args = (frozenset(A.items()), *norm)
                algebra.written[Unknown(op, args)] = term
            case "triu", _, _:
                raise Unsupported("it treats the two triangles of a matrix differently")
        return algebra.unknown(term.op, *args)

    def _trace(self, key: Any) -> Ratio:
        if not isinstance(key, int):
            return self.algebra.inner(*key)
        return self.algebra.unknown("trace", key) if key else self.algebra.unknown("dimension")

    def _inverse(self, A: Combination) -> Combination:
        """Woodbury: (τMᵏ + UCUᵀ)⁻¹ = (M⁻ᵏ − M⁻ᵏU K⁻¹C UᵀM⁻ᵏ)/τ, where K = τI + CG."""
        k, tau, U, C, G = self.algebra.low_rank(A)
        sums, adjugate = invariants(shifted(times(C, G), tau))
        if k:
            self.conditions.append(Condition(None, "!=", self.algebra.matrix))
        for value in (tau, *sums[-1:]):
            self._need(value, "!=", self.algebra.as_term(Ratio.of(value.p)))
        X, W = times(adjugate, C), [(power - k, name) for power, name in U]
        rest = (((u, v), -X[i][j] / sums[-1]) for i, u in enumerate(W) for j, v in enumerate(W))
        return scaled(ONE / tau, combine([(-k, ONE), *rest]))
