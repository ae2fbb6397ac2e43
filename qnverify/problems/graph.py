"""An expression as a list of operations, with its gradient added by reverse mode.

Equal subexpressions are stored once, and nothing here recurses, so a sum may be of any length.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Rational
from typing import Any

import gmpy2

from qnverify.arithmetic import Scalar, to_rational
from qnverify.arithmetic.functions import FUNCTIONS, Function, exp, log, sqrt
from qnverify.errors import InputError

MAX_MAGNITUDE = 10_000
"""A constant lies within 1e±10000."""
MAX_FOLDED_BITS = 100_000
MAX_POWER = 10**6

BINARY = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class Graph:
    """The nodes of one expression, each after its operands."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._known: dict[tuple[object, ...], Node] = {}

    def node(self, kind: str, *operands: "Node", datum: Any = None) -> "Node":
        key = (kind, datum, *operands)
        if key not in self._known:
            self._known[key] = Node(self, len(self.nodes), kind, operands, datum)
            self.nodes.append(self._known[key])
        return self._known[key]

    def variable(self, name: str) -> "Node":
        return self.node("variable", datum=name)

    def constant(self, value: "Node | Scalar") -> "Node":
        if isinstance(value, Node):
            return value
        exact = to_rational(value)
        _check_magnitude(_log10(exact))
        return self.node("constant", datum=exact)

    def needed(self, outputs: list["Node"]) -> list["Node"]:
        """The nodes that the outputs depend on, in order."""
        live = set(outputs)
        for node in reversed(self.nodes):
            if node in live:
                live.update(node.operands)
        return [node for node in self.nodes if node in live]


@dataclass(eq=False, slots=True, repr=False)
class Node:
    """One operation. `datum` is a constant's value, a variable's name or a power's exponent."""

    graph: Graph
    index: int
    kind: str
    operands: tuple["Node", ...]
    datum: Any

    @property
    def rational(self) -> Scalar:
        """The value of a constant; None for any other node."""
        return self.datum if self.kind == "constant" else None

    def apply_function(self, function: Function) -> "Node":
        return self.graph.node(function.name, self)

    def combine(self, kind: str, other: "Node | Scalar") -> "Node":
        """`self <kind> other`. Rationals combine exactly. 0·u stays, as u may be undefined."""
        right = self.graph.constant(other)
        a, b = self.rational, right.rational
        if kind == "/" and b == 0:
            raise InputError("the expression divides by zero")
        if a is not None and b is not None and bit_length(a) + bit_length(b) < MAX_FOLDED_BITS:
            return self.graph.constant(BINARY[kind](a, b))
        if b == (0 if kind in "+-" else 1):
            return self
        if a is not None and b is None and kind in "+*":
            return right.combine(kind, self)
        # Reverse mode makes many constant factors. Gather them, and turn u + (−v) into u − v.
        if kind == "*" and b is not None and self._factor is not None:
            return self.operands[0].combine("*", self._factor * b)
        if kind == "+" and right._factor == -1:
            return self - right.operands[0]
        return self.graph.node(kind, self, right)

    @property
    def _factor(self) -> Scalar:
        """The c of a node u·c, where c is a constant of modest length."""
        c = self.operands[1].rational if self.kind == "*" else None
        return c if c is not None and bit_length(c) < 64 else None

    def __pow__(self, other: "Node | Scalar") -> "Node":
        power = self.graph.constant(other)
        base, k = self.rational, power.rational
        if base is not None and k is not None:
            if base == 0:
                return self.graph.constant(int(k == 0)) if k >= 0 else 1 / self
            _check_magnitude(_log10(base) * k)
        if k is None or k.denominator != 1:
            if base is not None and base <= 0:
                raise InputError(f"{base} has no real power but a whole one")
            return sqrt(self) if k == 0.5 else self.graph.node("power", self, power)
        if abs(k.numerator) > MAX_POWER:
            raise InputError(f"a whole exponent may be at most {MAX_POWER}")
        if base is not None and bit_length(base) * abs(k.numerator) < MAX_FOLDED_BITS:
            return self.graph.constant(base**k.numerator)
        return self if k == 1 else self.graph.node("^", self, datum=int(k.numerator))

    def __add__(self, other: "Node | Scalar") -> "Node":
        return self.combine("+", other)

    def __sub__(self, other: "Node | Scalar") -> "Node":
        return self.combine("-", other)

    def __mul__(self, other: "Node | Scalar") -> "Node":
        return self.combine("*", other)

    def __truediv__(self, other: "Node | Scalar") -> "Node":
        return self.combine("/", other)

    def __rsub__(self, other: Scalar) -> "Node":
        return self.graph.constant(other) - self

    def __rtruediv__(self, other: Scalar) -> "Node":
        return self.graph.constant(other) / self

    def __neg__(self) -> "Node":
        return self * -1

    __radd__ = __add__
    __rmul__ = __mul__


def bit_length(value: Scalar) -> int:
    return int(value.numerator.bit_length() + value.denominator.bit_length())


def _log10(value: Scalar) -> Scalar:
    with gmpy2.context():
        return gmpy2.log10(abs(gmpy2.mpfr(value or 1)))


def _check_magnitude(log10: Scalar) -> None:
    if abs(log10) > MAX_MAGNITUDE:
        raise InputError(f"a constant in the expression lies beyond 1e±{MAX_MAGNITUDE}")


def real_power(base: Any, power: Any) -> Any:
    """base^power for base ≥ 0, and NaN otherwise, even where the power happens to be whole."""
    if hasattr(base, "apply_function") or isinstance(base, Rational) or not base >= 0:
        return exp(log(base) * power)
    return base**power


def _share(node: Node, position: int, adjoint: Node) -> Node:
    """What one operand of a node receives from the node's adjoint."""
    u, v = node.operands[0], node.operands[-1]
    rules: dict[str, tuple[Callable[[], Node], ...]] = {
        "+": (lambda: adjoint, lambda: adjoint),
        "-": (lambda: adjoint, lambda: -adjoint),
        "*": (lambda: adjoint * v, lambda: adjoint * u),
        "/": (lambda: adjoint / v, lambda: -(adjoint / v * node)),
        "^": (lambda: adjoint * node.datum * u ** (node.datum - 1 if node.datum else 0),),
        "power": (
            # The quotient saves a power, but is undefined at u = 0.
            lambda: adjoint * v * (node / u if v.rational is None else u ** (v - 1)),
            lambda: adjoint * node * log(u),
        ),
    }
    if node.kind in rules:
        return rules[node.kind][position]()
    slope: Node = FUNCTIONS[node.kind].derivative(u, node)
    return adjoint * slope


def gradient(output: Node, variables: list[Node]) -> list[Node]:
    """Nodes for the partial derivatives, which cost a small multiple of the output itself."""
    graph, varying = output.graph, set(variables)
    nodes = graph.needed([output])
    for node in nodes:
        if not varying.isdisjoint(node.operands):
            varying.add(node)
    adjoints = {output: graph.constant(1)}
    for node in reversed(nodes):
        for position, operand in enumerate(node.operands):
            if operand in varying:
                share = _share(node, position, adjoints[node])
                adjoints[operand] = adjoints[operand] + share if operand in adjoints else share
    return [adjoints.get(variable, graph.constant(0)) for variable in variables]
