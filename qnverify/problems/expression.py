"""An objective given as text or as a SymPy expression. Its gradient is exact."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from qnverify.arithmetic import FLOAT64, Arithmetic, Matrix, Mpfr, Scalar, Vector, bits_for
from qnverify.errors import InputError
from qnverify.problems.differences import bits_of
from qnverify.problems.graph import MAX_MAGNITUDE, Graph, Node, gradient
from qnverify.problems.intervals import Interval, NotEnclosed
from qnverify.problems.objective import Objective
from qnverify.problems.parser import parse
from qnverify.problems.tape import Tape


def natural_key(name: str) -> tuple[list[Any], str]:
    """Sorts x2 before x10."""
    parts = re.split(r"([0-9]+)", name)
    runs = [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else p for i, p in enumerate(parts)]
    return runs, name


class Expression(Objective):
    """Every name that is not a function or `pi` is a variable. They are taken in natural order."""

    variables: tuple[str, ...]

    def __init__(self, source: Any) -> None:
        super().__init__()
        graph = Graph()
        if isinstance(source, str):
            self._output = parse(source, graph)
        else:
            from qnverify.problems.from_sympy import translate

            self._output = translate(source, graph)
        found = [node for node in graph.nodes if node.kind == "variable"]
        if not found:
            raise InputError("the expression has no variables")
        self._inputs: list[Node] = sorted(found, key=lambda node: natural_key(node.datum))
        self.variables = tuple(node.datum for node in self._inputs)
        self._compiled: dict[Arithmetic, Callable[[Sequence[Any]], list[Any]]] = {}

    @cached_property
    def _tape(self) -> Tape:
        return Tape(self._inputs, [self._output, *gradient(self._output, self._inputs)])

    def evaluate(self, x: Vector, arithmetic: Arithmetic) -> tuple[Scalar, Vector]:
        self.tally.count()
        if arithmetic not in self._compiled:
            fast = isinstance(arithmetic, Mpfr)
            try:
                self._compiled[arithmetic] = self._tape.compiled(arithmetic.number, mpfr=fast)
            except OverflowError:
                raise InputError("a constant in the expression is too large for float64") from None
        try:
            f, *g = self._compiled[arithmetic](x)
        except ZeroDivisionError:
            f, *g = [float("nan")] * (len(x) + 1)
        return f, np.fromiter(g, x.dtype, len(x))

    def formula(self, x: Vector, constant: Callable[[Scalar], Any]) -> Any:
        return Tape(self._inputs, [self._output]).compiled(constant)(x)[0]

    def hessian(self, x: Vector, arithmetic: Arithmetic, side: int = 1) -> Matrix:
        if arithmetic != FLOAT64:
            return super().hessian(x, arithmetic, side)
        wide = Mpfr(bits_of(FLOAT64))
        with wide.context():
            return FLOAT64.array(super().hessian(wide.array(x), wide, side))

    def gradient_error(self, x: Vector, arithmetic: Arithmetic) -> Vector | None:
        """The widths of an interval evaluation, which bound all that rounding may have lost."""
        if not isinstance(arithmetic, Mpfr):
            return None
        try:
            _, *g = self._tape.compiled(Interval.of)([Interval(entry, entry) for entry in x])
        except NotEnclosed:  # at a kink, or where rounding has lost everything
            fine = Mpfr(2 * arithmetic.bits + bits_for(MAX_MAGNITUDE))
            with fine.context():
                better = self.evaluate(x, fine)[1]
            return better - self.evaluate(x, arithmetic)[1]
        return np.array([entry.high - entry.low for entry in g])
