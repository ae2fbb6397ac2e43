"""A user's Python function as a graph, or as a black box where it cannot be one."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from qnverify.arithmetic import EXACT, FLOAT64, Arithmetic, Matrix, Mpfr, Mpmath, Scalar, Vector
from qnverify.errors import InputError
from qnverify.methods.box import Box
from qnverify.problems.black_box_checks import probe
from qnverify.problems.callables import UserFunction
from qnverify.problems.compiled import GraphObjective
from qnverify.problems.differences import central_gradient
from qnverify.problems.float_check import compared_with_floats, harmful_call
from qnverify.problems.graph.piece import Piece
from qnverify.problems.objective import BudgetSpent, Enclosure, NotSmooth, WrongGradient
from qnverify.problems.original import Original
from qnverify.problems.trace_check import FAR, neighbours
from qnverify.problems.traced_graph import TracedGraph
from qnverify.problems.tracing.operations import WIDE
from qnverify.problems.tracing.recording import Untraceable
from qnverify.usercode.observing import as_number

T = TypeVar("T")

ROUGH_AGREEMENT = 1e-10
"""If graph and function differ by more at the start, they are checked before the run as well."""
GRADIENT_AGREEMENT = 1e-4
"""jac is only checked, not used, so it may be as rough as float32 or differences make it."""


class TracedFunction(GraphObjective):
    """`jac` is as for `UserFunction`. With a graph in hand it is not used, and is checked once.

    Without `checks_jac`, it only says whether fun returns a pair.
    """

    cancelled_digits = 632  # the range of float64

    def __init__(
        self,
        fun: Callable[..., Any],
        jac: Any = None,
        args: tuple[Any, ...] = (),
        checks_jac: bool = True,
    ) -> None:
        super().__init__()
        self.direct = UserFunction(fun, jac, args)
        self.original = Original(self.direct)
        if not checks_jac:
            self.direct = UserFunction((lambda *a: fun(*a)[0]) if jac is True else fun, None, args)
        self.graph = TracedGraph(self.original)
        self.untraced: str | None = None
        """Why the function is a black box, if it is."""
        self._start: Vector | None = None
        self._forks_on_floats = False
        self._jac_is_due = bool(self.direct.jac)

    @property
    def box(self) -> Box | None:
        return self.graph.box

    @box.setter
    def box(self, box: Box | None) -> None:
        self.graph.box = self.direct.box = box

    @property
    def black_box(self) -> bool:
        return self.untraced is not None

    @property
    def revision(self) -> int:
        return self.graph.revision + self.black_box

    @property
    def caveat(self) -> str | None:
        if self.black_box:
            fork = " On floats it takes another path, and this is the answer for mpf."
            return (
                f"fun was run as a black box, as {self.untraced}. "
                f"Any floats in it count at their binary values.{fork * self._forks_on_floats}"
            )
        if self.graph.inexact is None:
            return None
        return (
            f"The function's floats, such as {self.graph.inexact}, count at their binary values, "
            "as does what it computes from them without x."
        )

    @property
    def approximation(self) -> str | None:
        if not (solvers := " and ".join(self.graph.iterative)):
            return None
        return (
            f"This is about the steps that {solvers} took, not the exact solution that they "
            "approach. Its tolerance decides how many digits of x hold for that."
        )

    def on_piece(self, x: Vector, arithmetic: Arithmetic, action: Callable[[Piece], T]) -> T:
        return self.graph.on_piece(x, arithmetic, action)

    def value(self, x: Vector, arithmetic: Arithmetic) -> Scalar:
        return self._either("value", x, arithmetic)

    def evaluate(self, x: Vector, arithmetic: Arithmetic) -> tuple[Scalar, Vector]:
        f, g = self._either("evaluate", x, arithmetic)
        if not self.black_box and self.graph.piece.is_thin and arithmetic != EXACT:
            g = central_gradient(self.value, x, arithmetic, self.box)
        return f, g

    def hessian(self, x: Vector, arithmetic: Arithmetic, side: int = 1) -> Matrix:
        return self._either("hessian", x, arithmetic, side)

    def gradient_error(self, x: Vector, arithmetic: Arithmetic) -> Vector | None:
        return self._either("gradient_error", x, arithmetic)

    def enclose(self, x: Vector, radius: Vector, bits: int, hessian: bool = False) -> Enclosure:
        if not self.black_box:
            with self._or_black_box(x, Mpfr(bits)):
                return self.graph.enclose(x, radius, bits, hessian)
        raise NotSmooth(f"f cannot be traced: {self.untraced}")

    def screen(self, x: Vector, arithmetic: Arithmetic) -> None:
        self._start = x
        if self.black_box:
            return
        with self._or_black_box(x, arithmetic):
            self.graph.begin(x, arithmetic)
            if (point := self.graph.finite_floats(x)) is not None:
                ours = as_number(self.graph.value_at(point)).real
                if not math.isclose(ours, self.original.value(point), rel_tol=ROUGH_AGREEMENT):
                    self.graph.check(point)
                if self._jac_is_due:
                    self._jac_is_due = False
                    self._check_jac(point)

    def audit(self, x: Vector, arithmetic: Arithmetic) -> None:
        if not self.black_box:
            with self._or_black_box(x, arithmetic):
                self.graph.begin(x, arithmetic)
                self.graph.check(x)
        elif self.graph.finite_floats(x) is not None:
            self._audit_black_box(x, arithmetic)

    def leave_at(self, x: Vector) -> None:
        if (point := self.graph.finite_floats(x)) is not None:
            self.original.leave_at(point, self.black_box)

    @contextmanager
    def _or_black_box(self, x: Vector, arithmetic: Arithmetic) -> Iterator[None]:
        try:
            yield
        except Untraceable as cause:
            self.untraced = str(cause)
            has_run_away = self._start is not None and self.graph.finite_floats(x) is None
            self._audit_black_box(self._start if has_run_away else x, arithmetic)

    def _either(self, method: str, x: Vector, arithmetic: Arithmetic, *more: Any) -> Any:
        if not self.black_box:
            with self._or_black_box(x, arithmetic):
                return getattr(super(), method)(x, arithmetic, *more)
        self.direct.tally = self.tally
        return getattr(self.direct, method)(x, arithmetic, *more)

    def _audit_black_box(self, x: Vector, arithmetic: Arithmetic) -> None:
        self.direct.tally, refusal = self.tally, f"fun cannot be traced: {self.untraced}."
        arithmetic = WIDE if arithmetic == FLOAT64 else arithmetic
        point = self.graph.finite_floats(x)
        if point is not None and (call := harmful_call(self.original, point)):
            raise InputError(f"{refusal} Nor can it be run on mpmath: {call}")
        try:
            with arithmetic.context():
                self.direct.audit(arithmetic.array(x), arithmetic)
        except (WrongGradient, BudgetSpent):
            raise
        except Exception as error:
            with Mpmath(53).context():
                on_floats = self.original.value(self.graph.rounded(x), quiet=True)
            if np.isnan(on_floats):
                raise  # the function is at fault, not the trace
            raise InputError(f"{refusal} Nor can it be run on mpmath: {error}") from error
        if point is None:
            return
        for _ in range(2):  # rounding may pass our estimate of it by chance, but not twice
            found = compared_with_floats(self.original, *neighbours(point, self.box, FAR[:2]))
            if found.fault is None:
                self._forks_on_floats |= found.forks
                return
        raise InputError(f"{refusal} Nor is it the same on mpmath: {found.fault}")

    def _check_jac(self, x0: Vector) -> None:
        with FLOAT64.context():
            point = probe(x0, FLOAT64, self.box)[0]
            theirs = self.original.gradient(point)
            for arithmetic in (FLOAT64, WIDE):
                g = self.graph.at(point, arithmetic)[1].astype(float)
                i = abs(theirs - g).argmax()
                if not abs(theirs - g)[i] > GRADIENT_AGREEMENT * abs(g).max():
                    return
            # jac may cancel in float64, and still be right: its error is then not smooth in x.
            again = self.original.gradient(point * (1 + 2**-40))
        if abs(again - theirs)[i] < abs(theirs - g)[i] / 100:
            self.graph.check(point)  # jac is not blamed for a fault of the trace
            raise WrongGradient(
                f"jac is not the gradient of fun: near x0 it gives {theirs[i]:.6g} "
                f"for entry {i}, where the derivative is {g[i]:.6g}"
            )
