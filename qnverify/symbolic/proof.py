"""A proof: symbols, hypotheses, and statements that must follow in every dimension."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from qnverify.symbolic.algebra import Algebra
from qnverify.symbolic.entries import EntryAlgebra, is_entrywise
from qnverify.symbolic.latex import latex
from qnverify.symbolic.signs import Sign, Signs
from qnverify.symbolic.statements import Relation, Statement
from qnverify.symbolic.terms import Operand, ShapeError, Term, as_term, named, subterms, symbol
from qnverify.symbolic.vectors import VectorAlgebra
from qnverify.symbolic.witness import find_witness, holds

_SIGNS = {"positive": Sign.POSITIVE, "nonnegative": Sign.NONNEGATIVE}


class NotProved(AssertionError):
    pass


class Step(NamedTuple):
    """One line of a check, in Markdown. Only a "checked" line was decided by the machine."""

    role: Literal["given", "let", "checked", "prose"]
    text: str


class Proof:
    """Collects statements; `verify` decides each under the hypotheses made before it."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.symbols: list[Term] = []
        self.statements: list[Statement] = []
        self._names = {"I"}

    def _reserve(self, name: str) -> None:
        """A name with two meanings would let a true statement print as a false one."""
        if name in self._names:
            raise ValueError(f"two things are called {name}")
        self._names.add(name)

    def _define(self, name: str, text: str, term: Term) -> Term:
        self._reserve(name)
        self.steps.append(Step("let", text))
        return named(name, term)

    def declare(self, term: Term) -> Term:
        self._reserve(term.name)
        self.symbols.append(term)
        return term

    def scalars(self, names: str) -> list[Term]:
        return [self.declare(symbol(name)) for name in names.split()]

    def vectors(self, names: str) -> list[Term]:
        return [self.declare(symbol(name, ("n",))) for name in names.split()]

    def matrix(self, name: str, columns: str = "n") -> Term:
        return self.declare(symbol(name, ("n", columns)))

    def symmetric(self, name: str) -> Term:
        self.steps.append(Step("given", f"${name}$ is symmetric"))
        return self.declare(symbol(name, ("n", "n"), symmetric=True))

    def definite(self, name: str) -> Term:
        M = self.declare(symbol(name, ("n", "n"), symmetric=True))
        self.assume_positive(M)
        return M

    def let(self, name: str, term: Term) -> Term:
        return self._define(name, f"${name} = {latex(term)}$", term)

    def name(self, name: str, description: str, term: Term) -> Term:
        """Like `let`, for a term that is too long to print."""
        return self._define(name, f"${name}$ is the result of {description}", term)

    def run(self, name: str, formula: Callable[..., Term], *args: Operand) -> Term:
        """Name what one of the formula functions returns."""
        terms = [as_term(arg) for arg in args]
        function = formula.__name__.replace("_", r"\_")
        call = rf"\mathtt{{{function}}}({', '.join(map(latex, terms))})"
        return self._define(name, f"${name} = {call}$", formula(*terms))

    def assume(self, left: Term, right: Operand) -> None:
        self._state("equal", left, right, assumed=True)

    def assume_positive(self, *terms: Term) -> None:
        for term in terms:
            self._state("positive", term, assumed=True)

    def assume_nonnegative(self, *terms: Term) -> None:
        for term in terms:
            self._state("nonnegative", term, assumed=True)

    def assume_nonzero(self, *terms: Term) -> None:
        for term in terms:
            self._state("nonzero", term, assumed=True)

    def equal(self, first: Term, second: Operand, *others: Operand) -> None:
        self._state("equal", first, second, *others)

    def positive(self, first: Term, *others: Term) -> None:
        """The terms are equal, and the form of the last one shows that it is positive."""
        self._state("positive", first, *others)

    def nonnegative(self, first: Term, *others: Term) -> None:
        self._state("nonnegative", first, *others)

    def argue(self, text: str) -> None:
        """A step that the machine does not check. The page marks it as prose."""
        self.steps.append(Step("prose", text))

    def _state(
        self, relation: Relation, first: Term, *others: Operand, assumed: bool = False
    ) -> None:
        terms = (first, *(as_term(other, first.shape) for other in others))
        if any(term.shape != first.shape for term in terms):
            raise ShapeError("the sides of an equation differ in shape")
        if relation in _SIGNS and len(first.shape) == 1:
            raise ShapeError("a vector has no sign")
        statement = Statement(relation, terms, assumed)
        self.statements.append(statement)
        self.steps.append(Step("given" if assumed else "checked", f"${statement.tex}$"))

    def verify(self) -> list[str]:
        """Raise NotProved, or return the side conditions as TeX."""
        conclusions = [statement for statement in self.statements if not statement.assumed]
        if not conclusions:
            raise NotProved("the proof states nothing")
        witness = find_witness(self.symbols, self.statements)
        if witness is None:
            raise NotProved("no instance was found that meets the hypotheses and side conditions")
        for statement in conclusions:
            if not holds(statement, witness):
                raise NotProved(f"false on exact rational matrices: ${statement.tex}$")
        decide(self.statements)
        return side_conditions(self.statements)


def algebra_for(*terms: Term) -> Algebra:
    return EntryAlgebra() if any(map(is_entrywise, subterms(*terms))) else VectorAlgebra()


def decide(statements: list[Statement]) -> None:
    """The part of a proof that holds for every dimension."""
    algebra = algebra_for(*(term for statement in statements for term in statement.terms))
    signs = Signs(algebra)
    for statement in statements:
        last, sign = statement.terms[-1], _SIGNS.get(statement.relation)
        if not statement.assumed:
            follows = all(map(algebra.is_zero, statement.differences))
            if not follows or (sign and signs.of(last) < sign):
                raise NotProved(f"does not follow: ${statement.tex}$")
        elif statement.relation == "equal":
            algebra.assume_zero(*statement.differences)
        elif statement.relation == "nonzero":
            signs.nonzero.append(last)
        if sign:
            signs.given.append((statement.terms[0], sign))
            if not last.shape:
                algebra.assume_nonnegative(last)


def side_conditions(statements: list[Statement]) -> list[str]:
    """Every denominator and every inverted matrix, once."""
    parts = list(subterms(*(term for statement in statements for term in statement.terms)))
    algebra = algebra_for(*parts)
    denominators: list[Term] = []
    for d in (part.args[1] for part in parts if part.op == "div" and part.args[1].op != "number"):
        if not any(algebra.is_zero(d - other) for other in denominators):
            denominators.append(d)
    inverted = [rf"{latex(p.args[0])} \text{{ invertible}}" for p in parts if p.op == "inverse"]
    return [*dict.fromkeys(inverted), *(rf"{latex(d)} \ne 0" for d in denominators)]
