"""Runs a recorded objective forwards for its value, and backwards for its gradient."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qnverify.arithmetic import Scalar, Vector
from qnverify.problems.catalogue.terms import Operation, Term


class Program:
    """The objective f(x) in one number system. What does not depend on x is computed once."""

    def __init__(self, x: Term, f: Term, array: Callable[[Any], Vector]) -> None:
        terms = _in_order(f)
        slot = {term: i for i, term in enumerate(terms)}
        self._x = slot[x]
        self._zero, self._one = array([0]), array([1])
        self._constants: list[Vector | None] = [None] * len(terms)
        self._steps: list[tuple[int, Operation, list[int]]] = []
        for i, term in enumerate(terms):
            inputs = [slot[argument] for argument in term.arguments]
            known = [self._constants[j] for j in inputs]
            if term.operation is None:
                self._constants[i] = None if term.constants is None else array(term.constants)
            elif any(value is None for value in known):
                self._steps.append((i, term.operation, inputs))
            else:
                self._constants[i] = term.operation.value(*known)

    def _forward(self, x: Vector) -> list[Vector]:
        values: list[Vector] = self._constants.copy()
        values[self._x] = x
        for i, operation, inputs in self._steps:
            values[i] = operation.value(*[values[j] for j in inputs])
        return values

    def value(self, x: Vector) -> Scalar:
        return self._forward(x)[-1][0]

    def value_and_gradient(self, x: Vector) -> tuple[Scalar, Vector]:
        values = self._forward(x)
        f = values[-1][0]
        adjoints = {len(values) - 1: self._one}
        for i, operation, inputs in reversed(self._steps):
            w, arguments = adjoints.pop(i), [values[j] for j in inputs]
            for j, pull in zip(inputs, operation.pulls, strict=True):
                if self._constants[j] is None:
                    part = pull(w, values[i], *arguments)
                    if len(part) != len(values[j]):  # a scalar that was broadcast
                        part = np.add.reduce(part, keepdims=True)
                    adjoints[j] = adjoints[j] + part if j in adjoints else part
            values[i] = None  # freed at once, the next array reuses memory that is still in cache
        return f, adjoints[self._x] + self._zero  # an unused variable's 0 takes the number type


def _in_order(f: Term) -> list[Term]:
    """Every term that f uses, each after its arguments."""
    found, waiting = {f}, [f]
    while waiting:
        new = set(waiting.pop().arguments) - found
        found |= new
        waiting += new
    return sorted(found, key=lambda term: term.serial)
