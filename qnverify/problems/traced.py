"""A user's Python function as a graph, or as a black box where it cannot be one."""

import math
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from qnverify.arithmetic import (
    EXACT,
    FLOAT64,
    Arithmetic,
    Matrix,
    Mpfr,
    Mpmath,
    Scalar,
    Vector,
    is_finite,
)
from qnverify.errors import InputError
from qnverify.problems import black_box_checks
from qnverify.problems.callables import UserFunction, within
from qnverify.problems.compiled import GraphObjective
from qnverify.problems.differences import bits_of, central_gradient
from qnverify.problems.float_check import unlike_floats
from qnverify.problems.graph.floats import MULTIPRECISION
from qnverify.problems.graph.nodes import Node, constant
from qnverify.problems.graph.numbers import RATIONALS
from qnverify.problems.graph.piece import OtherPiece, Piece
from qnverify.problems.objective import BudgetSpent, Enclosure, NotSmooth, WrongGradient
from qnverify.problems.original import Original
from qnverify.problems.trace_check import FAR, NEAR, Checked, TraceCheck, neighbours
from qnverify.problems.tracing.recording import Untraceable
from qnverify.problems.tracing.tracer import Raised, Tracing, trace

T = TypeVar("T")

KEPT_PIECES = 3
"""A line search goes to and fro across a branch."""
ROUGH_AGREEMENT = 1e-10
"""If graph and function differ by more at the start, they are checked before the run as well."""
GRADIENT_AGREEMENT = 1e-4
"""jac is only checked, not used, so it may be as rough as float32 or differences make it."""
WIDE = Mpfr(128)


class TracedFunction(GraphObjective):
    """It is traced at its first use, and again wherever a branch on x goes the other way.

    A graph gives an enclosure of a box only once it is `Checked` there, and `audit` checks it for
    every other outcome. `jac` is as for `UserFunction`. With a graph in hand it is not used, and is
    checked once if `checks_jac`.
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
        self.original = Original(UserFunction(fun, jac, args))
        if checks_jac:
            self.direct = UserFunction(fun, jac, args)
        else:
            self.direct = UserFunction((lambda *a: fun(*a)[0]) if jac is True else fun, None, args)
        self.untraced: str | None = None
        """Why the function is a black box, if it is."""
        self._pieces: list[Piece] = []
        self._checked: Checked | None = None
        self._last_finite: Vector | None = None
        """The last point at which it was traced, and had a value that float64 holds."""
        self._inexact: float | None = None
        self._iterative: dict[str, None] = {}
        self._jac_is_due = bool(self.direct.jac)

    @property
    def black_box(self) -> bool:
        return self.untraced is not None

    @property
    def caveat(self) -> str | None:
        if self.black_box:
            cause = f"fun was run as a black box, as {self.untraced}."
            return f"{cause} Any floats in it count at their binary values."
        if self._inexact is None:
            return None
        return (
            f"The function's floats, such as {self._inexact}, count at their binary values, "
            "as does what it computes from them without x."
        )

    @property
    def approximation(self) -> str | None:
        if not self._iterative:
            return None
        return (
            f"This is about the steps that {' and '.join(self._iterative)} took, not the exact "
            "solution that they approach. Its tolerance decides how many digits of x hold for that."
        )

    def value(self, x: Vector, arithmetic: Arithmetic) -> Scalar:
        return self._either("value", x, arithmetic)

    def evaluate(self, x: Vector, arithmetic: Arithmetic) -> tuple[Scalar, Vector]:
        f, g = self._either("evaluate", x, arithmetic)
        if not self.black_box and self.piece.is_thin and arithmetic != EXACT:
            g = central_gradient(self.value, x, arithmetic, self.box)
        return f, g

    def hessian(self, x: Vector, arithmetic: Arithmetic, side: int = 1) -> Matrix:
        return self._either("hessian", x, arithmetic, side)

    def gradient_error(self, x: Vector, arithmetic: Arithmetic) -> Vector | None:
        return self._either("gradient_error", x, arithmetic)

    def enclose(self, x: Vector, radius: Vector, bits: int, hessian: bool = False) -> Enclosure:
        """At a radius of 0, the balls only bound the graph's own rounding, and need no check."""
        try:
            if not self.black_box:
                found, piece = super().enclose(x, radius, bits, hessian), self.piece
                if not radius.any():
                    return found
                if (checked := self._check(self._finite_float(x))) is None:
                    raise NotSmooth("a branch lies too near for f to be checked in float64")
                if checked.piece is piece:
                    return found
                return checked.piece.enclose(x, radius, bits, hessian, self.box)
        except OtherPiece:
            raise NotSmooth("a branch may change, so f may be not smooth") from None
        except Untraceable as cause:
            self._give_up(cause, x, Mpfr(bits))
        raise NotSmooth(f"f cannot be traced: {self.untraced}")

    def audit(self, x: Vector, arithmetic: Arithmetic) -> None:
        try:
            if not self.black_box:
                self._audit_graph(x, arithmetic)
            elif self._finite_float(x) is not None:
                self._audit_black_box(x, arithmetic)
        except Untraceable as cause:
            self._give_up(cause, x, arithmetic)

    def screen(self, x: Vector, arithmetic: Arithmetic) -> None:
        if not self.black_box:
            try:
                self._screen_graph(x, arithmetic)
            except Untraceable as cause:
                self._give_up(cause, x, arithmetic)

    def leave_at(self, x: Vector) -> None:
        if (point := self._finite_float(x)) is not None:
            with (
                suppress(KeyboardInterrupt),
                Mpmath(53).context() if self.black_box else nullcontext(),
            ):
                self.original.value(point, quiet=True)

    def _give_up(self, cause: Untraceable, x: Vector, arithmetic: Arithmetic) -> None:
        self.untraced = str(cause)
        self.revision += 1
        self._audit_black_box(x, arithmetic)

    def _either(self, method: str, x: Vector, arithmetic: Arithmetic, *more: Any) -> Any:
        if not self.black_box:
            try:
                return getattr(super(), method)(x, arithmetic, *more)
            except Untraceable as cause:
                self._give_up(cause, x, arithmetic)
        self.direct.tally, self.direct.box = self.tally, self.box
        return getattr(self.direct, method)(x, arithmetic, *more)

    def _audit_black_box(self, x: Vector, arithmetic: Arithmetic) -> None:
        self.direct.tally, self.direct.box = self.tally, self.box
        arithmetic = WIDE if arithmetic == FLOAT64 else arithmetic
        try:
            with arithmetic.context():
                self.direct.audit(arithmetic.array(x), arithmetic)
        except (WrongGradient, BudgetSpent):
            raise
        except Exception as error:
            with Mpmath(53).context():
                on_floats = self.original.value(self._rounded(x), quiet=True)
            if np.isnan(on_floats):
                raise  # the function is at fault, not the trace
            raise InputError(
                f"fun cannot be traced: {self.untraced}. Nor can it be run on mpmath: {error}"
            ) from error
        if (point := self._finite_float(x)) is not None:
            # Rounding may pass the estimate of it by chance, but not at two points.
            faults = (
                unlike_floats(self.original, *neighbours(point, self.box, FAR[:2]))
                for _ in range(2)
            )
            if next(faults) and (fault := next(faults)):
                raise InputError(
                    f"fun cannot be traced: {self.untraced}. Nor is it the same on mpmath: {fault}"
                )

    def on_piece(self, x: Vector, arithmetic: Arithmetic, action: Callable[[Piece], T]) -> T:
        for piece in self._pieces:
            try:
                found = action(piece)
            except OtherPiece:
                continue
            if not self._catches(found, x):
                self._prefer(piece)
                return found
        # float64 decides the branches, unless x is too close to one for that.
        for exact in (False, True)[: 1 + (arithmetic != FLOAT64)]:
            self.piece = self._traced(x, arithmetic, exact)
            try:
                return action(self.piece)
            except OtherPiece:
                continue
        return action(self.piece.on_its_border())

    def _catches(self, found: Any, x: Vector) -> bool:
        """Whether the graph is undefined where the function catches an error and goes on."""
        f = found[0] if isinstance(found, tuple) else found
        if isinstance(f, np.ndarray | Enclosure) or is_finite(f):
            return False
        return bool(np.isfinite(self.original.value(self._rounded(x), quiet=True)))

    def _prefer(self, piece: Piece) -> None:
        self.piece = piece
        self._pieces = [piece, *(other for other in self._pieces if other is not piece)]
        del self._pieces[KEPT_PIECES:]

    def _rounded(self, x: Vector) -> Vector | None:
        with FLOAT64.context():
            return within(self.box, np.array([_to_float(entry) for entry in x]), FLOAT64)

    def _finite_float(self, x: Vector) -> Vector | None:
        point = self._rounded(x)
        return point if point is not None and np.isfinite(point).all() else None

    def _trace(self, x: Vector, point: Vector, judge: Arithmetic, strict: bool) -> Tracing:
        """At x, rounded to `point`. `judge` decides the branches if `strict`, or for mpmath."""
        original = self.original
        with judge.context():
            precise = RATIONALS if judge == EXACT else MULTIPRECISION, judge.array(x)
            tracing = trace(
                original.fun, original.args, point, precise, strict, original.jac is True
            )
        original.uses_mpmath |= tracing.uses_mpmath
        self._inexact = tracing.inexact if self._inexact is None else self._inexact
        self._iterative |= dict.fromkeys(tracing.iterative)
        return tracing

    def _traced(self, x: Vector, arithmetic: Arithmetic, exact: bool) -> Piece:
        point, original = self._rounded(x), self.original
        if point is None or np.isnan(point).any():
            return _undefined(len(x))
        if arithmetic != EXACT and bits_of(arithmetic) > original.wide.bits:
            original.wide = Mpfr(bits_of(arithmetic))
        try:
            tracing = self._trace(x, point, EXACT if arithmetic == EXACT else original.wide, exact)
        except Raised as error:
            is_domain = isinstance(error.__cause__, ArithmeticError | ValueError)
            if not (self._pieces and is_domain) or np.isfinite(original.value(point, quiet=True)):
                raise Untraceable(str(error)) from None
            return _undefined(len(x))
        self._prefer(tracing.piece)
        if tracing.is_finite and np.isfinite(point).all():
            self._last_finite = point
        return tracing.piece

    def _screen_graph(self, x: Vector, arithmetic: Arithmetic) -> None:
        if not self._pieces:
            self._traced(x, arithmetic, exact=False)
        if (point := self._finite_float(x)) is None:
            return
        ours = _to_float(self._value_at(point))
        if not math.isclose(ours, self.original.value(point), rel_tol=ROUGH_AGREEMENT):
            self._audit_graph(x, arithmetic)
        if self._jac_is_due:
            self._jac_is_due = False
            with FLOAT64.context():
                self._check_jac(black_box_checks.probe(point, FLOAT64, self.box)[0])

    def _audit_graph(self, x: Vector, arithmetic: Arithmetic) -> None:
        """The piece beside x, which is that of x unless a branch changes there."""
        point = self._rounded(x)
        if point is None or np.isnan(point).any():
            return
        if not self._pieces:
            self._traced(x, arithmetic, exact=False)
        elif (checked := self._checked) and checked.covers(point):
            return
        # Where f is undefined or beyond float64, the check moves to where it was not.
        for centre in (point, self._last_finite):
            if centre is not None and np.isfinite(centre).all():
                near = neighbours(centre, self.box, NEAR)[0]
                if is_finite(self._value_at(near)) and self._check(near):
                    break
        else:
            if np.isfinite(point).all():  # the function must be undefined there as well
                self._checked_within(lambda _: False, point, strict=False)

    def _value_at(self, point: Vector) -> Scalar:
        try:
            return self._at(point, self._arithmetics[0])[0]
        except InputError:  # a constant is beyond float64
            return self._at(point, WIDE)[0]

    @property
    def _arithmetics(self) -> tuple[Arithmetic, ...]:
        """Those that may have decided the branches of a piece."""
        wide = self.original.wide
        return (wide,) if self.original.uses_mpmath else (FLOAT64, wide)

    def _check(self, point: Vector | None) -> Checked | None:
        """For the piece in use. None if no float at or next to the point lies in it."""
        piece, checked = self.piece, self._checked
        if point is None:
            return None
        if checked and checked.piece is piece and checked.covers(point):
            return checked
        for arithmetic in self._arithmetics:
            holds = partial(_holds, piece, arithmetic)
            if any(map(holds, [point, *neighbours(point, self.box, NEAR)])):
                return self._adopt(self._checked_within(holds, point, arithmetic != FLOAT64))
        return None

    def _checked_within(self, holds: Callable[[Vector], bool], x: Vector, strict: bool) -> Checked:
        def draw() -> tuple[Vector, Vector | None]:
            near, far = (neighbours(x, self.box, shares) for shares in (NEAR, FAR))
            if (inside := next(filter(holds, far), None)) is None:
                self.original.value(far[0], quiet=True)  # so that it keeps nothing of x
            return next(filter(holds, near), x), inside

        return TraceCheck(partial(self._retraced, strict=strict), self.original).checked(draw)

    def _retraced(self, point: Vector, strict: bool) -> Tracing:
        try:
            return self._trace(point, point, self.original.wide, strict)
        except Raised as error:
            raise Untraceable(str(error)) from None

    def _adopt(self, checked: Checked) -> Checked:
        """The piece in use has its derivatives already, and stays if it is the one that passed."""
        if checked.piece.is_same(self.piece):
            checked = replace(checked, piece=self.piece)
        else:
            self.revision += checked.piece.formula != self.piece.formula
            self._pieces = []
            self._prefer(checked.piece)
        self._checked = checked
        return checked

    def _at(self, point: Vector, arithmetic: Arithmetic) -> tuple[Scalar, Vector]:
        with arithmetic.context():
            x = arithmetic.array(point)
            return self.on_piece(x, arithmetic, lambda piece: piece.evaluate(x, arithmetic))

    def _check_jac(self, point: Vector) -> None:
        theirs = self.original.gradient(point)
        for arithmetic in (FLOAT64, WIDE):
            g = self._at(point, arithmetic)[1].astype(float)
            i = abs(theirs - g).argmax()
            if not abs(theirs - g)[i] > GRADIENT_AGREEMENT * abs(g).max():
                return
        # jac may cancel in float64, and still be right: then its error is no smooth function of x.
        again = self.original.gradient(point * (1 + 2**-40))
        if abs(again - theirs)[i] < abs(theirs - g)[i] / 100:
            self._audit_graph(point, FLOAT64)  # jac is not blamed for a fault of the trace
            raise WrongGradient(
                f"jac is not the gradient of fun: near x0 it gives {theirs[i]:.6g} "
                f"for entry {i}, where the derivative is {g[i]:.6g}"
            )


def _holds(piece: Piece, arithmetic: Arithmetic, point: Vector) -> bool:
    """Whether the point is in the piece, and within the domain."""
    with suppress(OtherPiece, InputError), arithmetic.context():
        f, _ = piece.evaluate(arithmetic.array(point), arithmetic)
        return bool(f == f)
    return False


def _to_float(value: Scalar) -> float:
    try:
        return float(value)
    except OverflowError:
        return np.inf if value > 0 else -np.inf


def _undefined(n: int) -> Piece:
    x = Node("input", (), (n,))
    return Piece(x, x[0] * constant(np.nan))
