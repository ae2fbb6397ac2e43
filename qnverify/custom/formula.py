"""A user's update as a term, and how that term is run in any arithmetic.

Beyond what our own formulas use, it may branch. The branches stand at the top of the term.
"""

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple, Protocol

import numpy as np

from qnverify.arithmetic import Matrix, Scalar, Vector, linear
from qnverify.errors import InputError
from qnverify.formulas import Form, operations
from qnverify.symbolic.terms import Term, as_term, square, substitute, subterms, symbol

SQUARE = ("n", "n")
MATRICES: dict[Form, Term] = {
    "inverse": symbol("H", SQUARE, symmetric=True),
    "direct": symbol("B", SQUARE, symmetric=True),
}
S, Y, PHI = symbol("s", ("n",)), symbol("y", ("n",)), symbol(r"\phi")
IDENTITY, DIMENSION = Term("identity", (), SQUARE), Term("dimension")
UNDEFINED = Term("undefined", (), SQUARE)
"""The result of a branch that raises."""

RELATIONS = {
    "<": operator.lt, "<=": operator.le, "==": operator.eq,
    ">=": operator.ge, ">": operator.gt, "!=": operator.ne,
}  # fmt: skip
OPPOSITE = {"<": ">=", "<=": ">", "==": "!=", ">=": "<", ">": "<=", "!=": "=="}

# Published updates have under 150 operations, 4 branches and powers of 3. These leave ample room.
MAX_OPERATIONS = 400
MAX_BRANCHES = 32
MAX_EXPONENT = 12
MAX_WRITTEN_OUT = 20_000  # operations on one branch, with every name replaced by what it stands for

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": operator.abs,
    "matmul": operator.matmul,
    "square": lambda a: a * a,
    "transpose": lambda A: A.T,
    "triu": np.triu,
    "maxabs": linear.max_norm,
    **{
        name: getattr(operations, name)
        for name in ("outer", "inverse", "minimum", "maximum", "root", "trace")
    },
}


class TooLarge(InputError):
    def __init__(self, what: str) -> None:
        super().__init__(f"the formula is too large: {what}")


def compare(a: Term, relation: str, b: Term) -> Term:
    return Term("compare", (a, b), name=relation)


def negated(condition: Term) -> Term:
    return Term("compare", condition.args, name=OPPOSITE[condition.name])


def branch(condition: Term, then: Term, otherwise: Term) -> Term:
    return then if then is otherwise else Term("if", (condition, then, otherwise), then.shape)


def norm(a: Term) -> Term:
    """Euclid's norm, or Frobenius's."""
    if not a.shape:
        return Term("abs", (a,))
    return Term("root", (squared_norm(a), as_term(2)))


def squared_norm(a: Term) -> Term:
    return a @ a if len(a.shape) == 1 else Term("trace", (a.T @ a,))


def maxabs(a: Term) -> Term:
    """The largest absolute entry."""
    return Term("maxabs" if a.shape else "abs", (a,))


def posdef(A: Term) -> Term:
    """1 if A is positive definite, and else 0."""
    return Term("posdef", (A,))


def triu(A: Term) -> Term:
    """The upper triangle, with the diagonal."""
    return Term("triu", (A,), A.shape)


def is_entrywise(term: Term) -> bool:
    """Such an array may be summed or compared, but is no part of a formula."""
    return bool(term.shape) and term.op in ("mul", "abs") and all(arg.shape for arg in term.args)


def power(a: Term, exponent: Term | Fraction) -> Term:
    """A power of a scalar, or a whole power of a matrix, by products, roots and inverses."""
    if isinstance(exponent, Term):
        return Term("root", (a, 1 / exponent))
    p, q = exponent.as_integer_ratio()
    if abs(p) > MAX_EXPONENT:
        raise TooLarge(f"the exponent {exponent} has a numerator beyond {MAX_EXPONENT}")
    if p < 0:
        return operations.inverse(power(a, -exponent)) if a.shape else 1 / power(a, -exponent)
    if q > 1:
        return power(Term("root", (a, as_term(q))), Fraction(p))
    if p <= 1:
        return a if p else IDENTITY if a.shape else as_term(1)
    if a.shape:
        return power(a, exponent - 1) @ a
    return square(a) if p == 2 else power(a, exponent - 1) * a


class Sharing:
    """Makes terms of the same structure one object, so that each is computed and shown once."""

    def __init__(self) -> None:
        self._by_structure: dict[object, Term] = {}
        self._seen: dict[Term, Term] = {}

    def __call__(self, term: Term) -> Term:
        if term not in self._seen:
            args = tuple(map(self, term.args))
            new = Term(term.op, args, term.shape, term.name) if args else term
            new = branch(*args) if term.op == "if" else new
            key = (term.op, args, term.shape, term.name)
            self._seen[term] = self._by_structure.setdefault(key, new)
        return self._seen[term]


class Case(NamedTuple):
    """One way through the branches."""

    conditions: tuple[Term, ...]
    result: Term


def _ways(term: Term, conditions: tuple[Term, ...] = ()) -> Iterator[tuple[tuple[Term, ...], Term]]:
    if term.op == "if":
        condition, then, otherwise = term.args
        yield from _ways(then, (*conditions, condition))
        yield from _ways(otherwise, (*conditions, negated(condition)))
    else:
        yield conditions, term


def with_branches_on_top(term: Term) -> Term:
    """An `if` may choose any part. Each is moved out, but never above one that it lies within."""
    share, leaves = Sharing(), iter(range(MAX_BRANCHES))

    def first_choice(term: Term, seen: set[Term]) -> Term | None:
        for part in term.args[:1] if term.op == "if" else term.args:
            if part not in seen:
                seen.add(part)
                if (found := first_choice(part, seen)) is not None:
                    return found
        return term.args[0] if term.op == "if" else None

    def lifted(term: Term) -> Term:
        if (condition := first_choice(term, set())) is None:
            if next(leaves, None) is None:
                raise TooLarge(f"it has more than {MAX_BRANCHES} branches")
            return UNDEFINED if UNDEFINED in set(subterms(term)) else term
        return branch(condition, *(lifted(chosen(term, condition, side)) for side in (1, 2)))

    def chosen(term: Term, condition: Term, side: int) -> Term:
        for part in subterms(term):
            if part.op == "if" and part.args[0] is condition:
                return chosen(share(substitute(term, {part: part.args[side]})), condition, side)
        return term

    return lifted(share(term))


class Point(NamedTuple):
    """One input of an update, in floats."""

    M: Matrix
    s: Vector
    y: Vector
    phi: Scalar


class Original(Protocol):
    """The function that a formula was traced from. Only the check of that trace makes one."""

    unchecked: str
    """Why the formula may not be the function on some branch, or at some call. Else empty."""
    unsteady: str
    """Why it may not be at some call."""
    limits: list[tuple[Term, ...]]
    """Conditions on n under which it was traced to the same formula, but is too large to run."""

    def agrees_at(self, point: Point) -> bool:
        """Whether the function is seen to do there, step by step, what the formula says."""

    def on_rationals(self, M: Matrix, s: Vector, y: Vector, phi: Scalar) -> Matrix | None:
        """Its exact result for exact arguments, if it runs on them."""

    def on_floats(self, M: Matrix, s: Vector, y: Vector, phi: Scalar) -> Matrix | None:
        """Its result for the floats nearest to exact arguments, if that is finite."""


@dataclass(frozen=True, eq=False)
class CustomFormula:
    term: Term
    form: Form
    name: str = "the formula"
    notes: tuple[str, ...] = ()
    """What was assumed in reading it."""
    original: Original | None = None
    """None for text, which is its own definition."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "term", Sharing()(self.term))
        if len(list(subterms(self.term))) > MAX_OPERATIONS:
            raise TooLarge(f"it has more than {MAX_OPERATIONS} operations")
        sizes: dict[Term, int] = {}
        for part in subterms(self.term):
            sizes[part] = 1 + (max if part.op == "if" else sum)(
                [0, *map(sizes.__getitem__, part.args)]
            )
        if sizes[self.term] > MAX_WRITTEN_OUT:
            raise TooLarge(f"written out, it has more than {MAX_WRITTEN_OUT} operations")
        if next(islice(_ways(self.term), MAX_BRANCHES, None), None):
            raise TooLarge(f"it has more than {MAX_BRANCHES} branches")

    @property
    def matrix(self) -> Term:
        return MATRICES[self.form]

    @property
    def secant(self) -> tuple[Term, Term]:
        """The u and v of the secant equation M₊u = v. With them, both forms read alike."""
        return (Y, S) if self.form == "inverse" else (S, Y)

    @cached_property
    def takes_phi(self) -> bool:
        return PHI in set(subterms(self.term))

    @cached_property
    def has_rounded_number(self) -> bool:
        """Whether a number fills a float, as 1/e does. Then 1/e and 1 − 1/e may not add up to 1."""
        numbers = (Fraction(t.name) for t in subterms(self.term) if t.op == "number")
        return any(min(abs(c.numerator), c.denominator) > 10**10 for c in numbers)

    @cached_property
    def cases(self) -> list[Case]:
        return [Case(*way) for way in _ways(self.term)]

    def uses(self, *ops: str) -> bool:
        return any(part.op in ops for part in subterms(self.term))

    def in_form(self, form: Form) -> "CustomFormula":
        """The same operations, read as an update of the other matrix."""
        term = substitute(self.term, {self.matrix: MATRICES[form]})
        return replace(self, term=term, form=form)

    def __call__(self, M: Matrix, s: Vector, y: Vector, phi: Scalar = None) -> Matrix:
        """Run it on arrays of any number type. Raises ZeroDivisionError where it has no value."""
        run = Evaluation({self.matrix: M, S: s, Y: y, PHI: phi}, M, type(M.flat[0]))
        return run(run.taken(self).result).copy()


class Evaluation:
    """The values of terms at one input. `number` makes a scalar of that input's kind."""

    def __init__(self, symbols: Mapping[Term, Any], M: Matrix, number: Callable[[Any], Scalar]):
        self.values, self.M, self.number = dict(symbols), M, number

    def taken(self, formula: CustomFormula) -> Case:
        """The branch that this input takes."""
        term, cases, depth = formula.term, formula.cases, 0
        while term.op == "if":
            condition, then, otherwise = term.args
            holds = self.holds(condition)
            cases = [case for case in cases if (case.conditions[depth] is condition) == holds]
            term, depth = then if holds else otherwise, depth + 1
        return cases[0]

    def holds(self, condition: Term) -> bool:
        return bool(RELATIONS[condition.name](*map(self, condition.args)))

    def __call__(self, term: Term) -> Any:
        if term not in self.values:
            self.values[term] = self.compute(term)
        return self.values[term]

    def compute(self, term: Term) -> Any:
        match term.op:
            case "number" | "zero":
                p, q = Fraction(term.name or 0).as_integer_ratio()
                if isinstance(self.M.flat[0], float | np.floating):  # p or q alone may overflow
                    return self.number(p / q)
                return self.number(p) / self.number(q)
            case "identity":
                return operations.identity(self.M)
            case "dimension":
                return self.number(1) * operations.dimension(self.M)
            case "posdef":
                return self.number(int(linear.is_positive_definite(self(term.args[0]))))
            case "undefined":
                raise ZeroDivisionError("the function raises for this input")
        return _OPERATIONS[term.op](*map(self, term.args))
