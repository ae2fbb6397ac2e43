"""The grammar of a typed formula.

s and y are columns. Factors side by side are multiplied, and bind more tightly than a division
up to the first number that they make: ss'/s'y is (ss')/(s'y).
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, Protocol

from qnverify.custom import formula as f
from qnverify.errors import InputError
from qnverify.formulas.operations import outer
from qnverify.symbolic.terms import Term, as_term

MAX_DEPTH = 40  # of brackets and definitions, well within Python's stack


class Value(NamedTuple):
    term: Term
    is_row: bool = False

    @property
    def kind(self) -> str:
        return ("number", "row" if self.is_row else "column", "matrix")[len(self.term.shape)]

    @property
    def T(self) -> "Value":
        if self.kind == "matrix":
            return Value(self.term.T)
        return Value(self.term, self.kind == "column")


_VECTOR = ("column", "row")
_FUNCTIONS: dict[str, tuple[tuple[tuple[str, ...], ...], Callable[..., Term]]] = {
    "inv": ((("number", "matrix"),), lambda A: f.power(A, Fraction(-1))),
    "sqrt": ((("number",),), lambda a: f.power(a, Fraction(1, 2))),
    "root": ((("number",),) * 2, lambda a, k: Term("root", (a, k))),
    "abs": ((("number",),), f.norm),
    "norm": ((("number", *_VECTOR, "matrix"),), f.norm),
    "min": ((("number",),) * 2, lambda a, b: Term("minimum", (a, b))),
    "max": ((("number",),) * 2, lambda a, b: Term("maximum", (a, b))),
    "trace": ((("matrix",),), lambda A: Term("trace", (A,))),
    "tr": ((("matrix",),), lambda A: Term("trace", (A,))),
    "maxabs": (((*_VECTOR, "matrix"),), f.maxabs),
    "posdef": ((("matrix",),), f.posdef),
    "triu": ((("matrix",),), f.triu),
    "outer": ((_VECTOR,) * 2, outer),
    "dot": ((_VECTOR,) * 2, lambda u, v: u @ v),
    "eye": ((("number",),), lambda n: f.IDENTITY),
    "len": ((_VECTOR,), lambda u: f.DIMENSION),
    "length": ((_VECTOR,), lambda u: f.DIMENSION),
}
_KEYWORDS = ("if", "else")
WORDS = (*_FUNCTIONS, *_KEYWORDS, "frac")


class Names(Protocol):
    definitions: dict[str, list[str]]
    depth: int
    is_numpy: bool

    def __getitem__(self, name: str) -> Value: ...


def _product(a: Value, b: Value) -> Value | None:
    if "number" in (a.kind, b.kind):
        return Value(a.term * b.term, a.is_row or b.is_row)
    if (a.kind, b.kind) == ("column", "row"):
        if a.term.op == "mul" and not a.term.args[0].shape:  # ρsyᵀ is ρ(syᵀ), as it is read
            return Value(a.term.args[0] * outer(a.term.args[1], b.term))
        return Value(outer(a.term, b.term))
    if a.kind == "column" or b.kind == "row":
        return None
    return Value(a.term @ b.term, (a.kind, b.kind) == ("row", "matrix"))


def _push(factors: list[Value], new: Value) -> None:
    """A factor that does not fit yet waits for the next ones, as the s' of H s'y does."""
    while factors and (merged := _product(factors[-1], new)):
        new = merged
        factors.pop()
    factors.append(new)


def _constant(term: Term, depth: int = 3) -> Fraction | None:
    """An exponent such as -(1/2)."""
    args = term.args if depth and term.op in ("neg", "div") else ()
    parts = [c for arg in args if (c := _constant(arg, depth - 1)) is not None]
    match term.op, parts:
        case (("number" | "zero"), _):
            return Fraction(term.name or 0)
        case "neg", [a]:
            return -a
        case "div", [a, b] if b:
            return a / b
    return None


class Parser:
    def __init__(self, tokens: list[str], scope: Names) -> None:
        self.tokens, self.at, self.scope = tokens, 0, scope

    def peek(self) -> str:
        return self.tokens[self.at] if self.at < len(self.tokens) else ""

    def take(self, *wanted: str) -> str:
        if (token := self.peek()) not in wanted:
            return ""
        self.at += 1
        return token

    def need(self, *wanted: str) -> str:
        if not (token := self.take(*wanted)):
            raise self.error(f"expected {' or '.join(wanted)}")
        return token

    def error(self, what: str) -> InputError:
        read = "".join(self.tokens[max(self.at - 12, 0) : self.at])
        return InputError(f"{what}, after `{read}`" if read else f"{what}, at the start")

    def whole(self) -> Value:
        value = self.choice()
        if self.peek():
            raise self.error(f"unexpected {self.peek()}")
        return value

    def choice(self) -> Value:
        self.scope.depth += 1
        if self.scope.depth > MAX_DEPTH:
            raise f.TooLarge(f"it is nested more than {MAX_DEPTH} deep")
        value = self.sum()
        if self.take("if"):
            a, relation, b = self.sum(), self.need(*f.RELATIONS), self.sum()
            self.need("else")
            other = self.choice()
            if (a.kind, b.kind, value.kind) != ("number", "number", other.kind):
                raise self.error("`if` compares two numbers, and chooses between two of a kind")
            chosen = f.branch(f.compare(a.term, relation, b.term), value.term, other.term)
            value = Value(chosen, value.is_row)
        self.scope.depth -= 1
        return value

    def sum(self) -> Value:
        total = self.product()
        while sign := self.take("+", "-"):
            a, b = total, self.product()
            if a.kind != b.kind:
                hint = (
                    "; s*s' is a matrix, and s'*s a number" if "matrix" in a.kind + b.kind else ""
                )
                raise InputError(f"{self.error(f'cannot add a {a.kind} and a {b.kind}')}{hint}")
            total = Value(a.term + b.term if sign == "+" else a.term - b.term, a.is_row)
        return total

    def starts_factor(self) -> bool:
        token = self.peek()
        return token not in ("", *_KEYWORDS) and (token[0].isalnum() or token[0] in "(.")

    def product(self) -> Value:
        factors = [self.signed()]
        while (sign := self.take("*", "/", "@")) or self.starts_factor():
            top = factors.pop()
            if sign == "/":
                _push(factors, Value(top.term / self.denominator(), top.is_row))
                if self.starts_factor():
                    _push(factors, self.after_denominator())
            else:  # with @, a vector is a row on the left, as in NumPy
                new = self.signed()
                kinds = {top.kind, new.kind}
                if sign == "*" and self.scope.is_numpy and kinds - {*_VECTOR} == {"matrix"}:
                    raise self.error("in NumPy, * multiplies entry by entry; write @")
                is_flat = sign == "@" and top.kind == "column" and not new.is_row
                factors.append(top.T if is_flat else top)
                _push(factors, new)
        if len(factors) > 1:
            raise self.error(f"cannot multiply a {factors[-2].kind} by a {factors[-1].kind}")
        return factors[0]

    def denominator(self) -> Term:
        factors = [self.signed()]
        while factors[0].kind != "number" and self.starts_factor():
            _push(factors, self.signed())
        if factors[0].kind != "number":
            raise self.error(f"cannot divide by a {factors[0].kind}: put the denominator in ( )")
        return factors[0].term

    def after_denominator(self) -> Value:
        """In 1/2 s'y, the s'y could stand above the line or below it."""
        value = self.signed()
        if value.kind in ("number", "row"):
            raise self.error("it is unclear where the denominator ends: put it in ( ), or write *")
        return value

    def signed(self) -> Value:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        value = self.atom()
        while sign := self.take("'", "^"):
            value = value.T if sign == "'" else self.power(value)
        return Value(-value.term, value.is_row) if negative else value

    def power(self, base: Value) -> Value:
        negative, exponent = self.take("-"), self.atom()
        term = -exponent.term if negative else exponent.term
        constant = _constant(term)
        whole = constant is not None and constant.denominator == 1
        if exponent.kind != "number" or base.kind not in ("number", "matrix" if whole else ""):
            raise self.error(f"cannot raise a {base.kind} to this power")
        if self.peek() == "^":
            raise self.error("a power of a power needs ( )")
        return Value(f.power(base.term, term if constant is None else constant))

    def atom(self) -> Value:
        if not self.starts_factor():
            raise self.error("expected a name, a number or (")
        if self.peek() == "(":
            return self.bracket()
        token = self.take(self.peek())
        if not token[0].isalpha():
            return Value(as_term(Fraction(token)))
        if token in self.scope.definitions:
            value = self.scope[token]
            if value.kind == "number" and self.peek() == "'" and {*token[1:]} & {"s", "y"}:
                raise self.error(f"{token} is a number, but {token}' may be a product; write *")
            return value
        if token == "frac":
            a, b = self.bracket(), self.bracket()
            if b.kind != "number":
                raise self.error(f"cannot divide by a {b.kind}")
            return Value(a.term / b.term, a.is_row)
        if token in _FUNCTIONS:
            (kinds, function), values = _FUNCTIONS[token], self.arguments()
            fits = (value.kind in kind for value, kind in zip(values, kinds, strict=True))
            if len(values) != len(kinds) or not all(fits):
                raise self.error(f"{token} takes ({', '.join(map(' or '.join, kinds))})")
            return Value(function(*(value.term for value in values)))
        return self.scope[token]

    def bracket(self) -> Value:
        self.need("(")
        value = self.choice()
        self.need(")")
        return value

    def arguments(self) -> list[Value]:
        self.need("(")
        values = [self.choice()]
        while self.take(","):
            values.append(self.choice())
        self.need(")")
        return values
