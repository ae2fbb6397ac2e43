"""Evaluation of a graph's nodes, on any number type."""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import gmpy2

from qnverify.arithmetic import Scalar
from qnverify.arithmetic.functions import FUNCTIONS
from qnverify.errors import InputError
from qnverify.problems.graph import BINARY, Node, bit_length, real_power

PERIODIC = ("sin", "cos", "tan")
MAX_PERIODIC_EXPONENT = 100_000
MAX_RATIONAL_BITS = 10**7


class Tape:
    """The operations that lead from the variables to the outputs, as a flat list."""

    def __init__(self, variables: list[Node], outputs: list[Node]) -> None:
        nodes = outputs[0].graph.needed(outputs)
        constants = [node for node in nodes if node.kind == "constant"]
        self.operations = [node for node in nodes if node.operands]
        self.rationals = [node.datum for node in constants]
        self.slots = {node: i for i, node in enumerate(variables + constants + self.operations)}
        self.outputs = [self.slots[node] for node in outputs]

    def compiled(
        self, constant: Callable[[Scalar], Any], mpfr: bool = False
    ) -> Callable[[Sequence[Any]], list[Any]]:
        """A function from the variables' values to the outputs'. `mpfr` skips the dispatch."""
        constants = [constant(value) for value in self.rationals]
        steps = [self._step(node, mpfr) for node in self.operations]

        def run(x: Sequence[Any]) -> list[Any]:
            values = [*x, *constants]
            record = values.append
            for operation, i, j in steps:
                record(operation(values[i]) if j is None else operation(values[i], values[j]))
            return [values[i] for i in self.outputs]

        return run

    def _step(self, node: Node, mpfr: bool) -> tuple[Callable[..., Any], int, int | None]:
        i, j = self.slots[node.operands[0]], self.slots[node.operands[-1]]
        if len(node.operands) == 2:
            return BINARY.get(node.kind, real_power), i, j
        if node.kind == "^":
            if mpfr and node.datum == 2:
                return operator.mul, i, i
            return partial(_whole_power, node.datum), i, None
        if mpfr and node.kind in PERIODIC:
            return partial(_periodic, getattr(gmpy2, node.kind)), i, None
        if mpfr and node.kind not in ("abs", "sign"):
            return getattr(gmpy2, node.kind), i, None
        return FUNCTIONS[node.kind], i, None


def _whole_power(k: int, base: Any) -> Any:
    if isinstance(base, gmpy2.mpq) and bit_length(base) * abs(k) > MAX_RATIONAL_BITS:
        raise InputError("a power in the expression is too large for exact arithmetic")
    return base**k


def _periodic(function: Callable[[Scalar], Scalar], u: Scalar) -> Scalar:
    """Reducing an enormous argument would take millions of digits of π, to no purpose."""
    if gmpy2.is_regular(u) and gmpy2.get_exp(u) > MAX_PERIODIC_EXPONENT:
        return gmpy2.nan()
    return function(u)
