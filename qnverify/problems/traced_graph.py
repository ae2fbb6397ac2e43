"""The graph of a user's function, in pieces: one for each way through its branches."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, count
from typing import Any, TypeVar

import numpy as np

from qnverify.arithmetic import EXACT, FLOAT64, Arithmetic, Mpfr, Scalar, Vector, is_finite
from qnverify.errors import InputError
from qnverify.methods.box import Box
from qnverify.problems.callables import within
from qnverify.problems.differences import bits_of
from qnverify.problems.graph.floats import MULTIPRECISION
from qnverify.problems.graph.nodes import Node, constant
from qnverify.problems.graph.numbers import RATIONALS
from qnverify.problems.graph.piece import OtherPiece, Piece
from qnverify.problems.objective import Enclosure, NotSmooth
from qnverify.problems.original import Original
from qnverify.problems.trace_check import (
    FAR,
    NEAR,
    Checked,
    Pair,
    TraceCheck,
    agrees_at,
    neighbours,
)
from qnverify.problems.tracing.operations import WIDE
from qnverify.problems.tracing.recording import Untraceable
from qnverify.problems.tracing.tracer import Raised, Tracing, trace
from qnverify.usercode.observing import as_number

T = TypeVar("T")

KEPT_PIECES = 3
"""A line search goes to and fro across a branch."""
BESIDE = (NEAR[0], 1e-4, 1)
"""Shares of a probe's step, as for `neighbours`."""
REACHES = (1e300, 1e100, 1e30, 1e10, 1e3, 700, 10, 1)
"""Sizes of x, at which to look for the last f that is finite. exp overflows just beyond 700."""


class TracedGraph:
    """It is traced at its first use, and again wherever a branch on x goes the other way.

    Any method may raise Untraceable.
    """

    def __init__(self, original: Original) -> None:
        self.original = original
        self.box: Box | None = None
        self.piece: Piece
        """The one that was last used."""
        self.revision = 0
        """How often a check has found another formula than the one in use."""
        self.inexact: float | None = None
        self.iterative: dict[str, None] = {}
        """These two gather what each `Tracing` says."""
        self._pieces: list[Piece] = []
        self._checked: Checked | None = None

    def rounded(self, x: Vector) -> Vector | None:
        """The floats at which the function may be called for x. None outside the box."""
        with FLOAT64.context():
            return within(self.box, np.array([as_number(entry).real for entry in x]), FLOAT64)

    def finite_floats(self, x: Vector) -> Vector | None:
        point = self.rounded(x)
        return point if point is not None and np.isfinite(point).all() else None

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
        for strict in (False, True)[: 1 + (arithmetic != FLOAT64)]:
            self.piece = self._new_piece(x, arithmetic, strict)
            try:
                return action(self.piece)
            except OtherPiece:
                continue
        return action(self.piece.on_its_border())

    def at(self, point: Vector, arithmetic: Arithmetic) -> tuple[Scalar, Vector]:
        """f and g at floats. No budget counts this."""
        with arithmetic.context():
            x = arithmetic.array(point)
            return self.on_piece(x, arithmetic, lambda piece: piece.evaluate(x, arithmetic))

    def value_at(self, point: Vector) -> Scalar:
        try:
            return self.at(point, self._deciding[0])[0]
        except InputError:  # a constant is beyond float64
            return self.at(point, WIDE)[0]

    def enclose(self, x: Vector, radius: Vector, bits: int, hessian: bool) -> Enclosure:
        """Only a `Checked` piece encloses a box. At a radius of 0, balls just bound rounding."""

        def balls(piece: Piece) -> Enclosure:
            return piece.enclose(x, radius, bits, hessian, self.box)

        found, piece = self.on_piece(x, Mpfr(bits), balls), self.piece
        if not radius.any():
            return found
        point = self.finite_floats(x)
        if point is None or (checked := self._piece_checked(point)) is None:
            raise NotSmooth("f cannot be checked in float64, as a branch or its range ends there")
        try:
            return found if checked.piece is piece else balls(checked.piece)
        except OtherPiece:
            raise NotSmooth("a branch may change, so f may be not smooth") from None

    def begin(self, x: Vector, arithmetic: Arithmetic) -> None:
        """The first trace. An error in it is the function's, and no edge of its domain."""
        if not self._pieces:
            self._new_piece(x, arithmetic, strict=False)

    def check(self, x: Vector) -> None:
        """The piece beside x, which is that of x unless a branch changes there; and f at x.

        Where x or f has run beyond float64, the check is made as far along as floats reach.
        """
        point = self.rounded(x)
        if point is None or np.isnan(point).any():
            return
        if not (self._checked and self._checked.covers(point)):
            sizes = (np.inf, *(size for size in REACHES if size < abs(point).max()))
            centres = (self.finite_floats(np.clip(point, -size, size)) for size in sizes)
            any(self._is_checked_beside(centre) for centre in centres if centre is not None)
        if not np.isfinite(point).all():
            return
        # x may be the very number that a set holds, or at which an error is caught.
        self.value_at(point)
        agrees = agrees_at(self.piece, point, self.original.value(point))
        if not agrees and self._trace_check(strict=False).at(point).formula != self.piece.formula:
            raise Untraceable("it has another formula at x than beside it, and no branch")

    def _is_checked_beside(self, point: Vector) -> bool:
        """False if f is not finite there. Where branches meet, the piece may lie further off."""
        is_finite_there = False
        for beside in neighbours(point, self.box, BESIDE):
            if is_finite(self.value_at(beside)):
                is_finite_there = True
                if self._piece_checked(beside):
                    return True
        if is_finite_there:
            raise Untraceable("its branches lie too close together for it to be checked")
        return False

    def _catches(self, found: Any, x: Vector) -> bool:
        """Whether the graph is undefined where the function catches an error and goes on."""
        f = found[0] if isinstance(found, tuple) else found
        if isinstance(f, np.ndarray | Enclosure) or is_finite(f):
            return False
        return bool(np.isfinite(self.original.value(self.rounded(x), quiet=True)))

    def _prefer(self, piece: Piece) -> None:
        self.piece = piece
        self._pieces = [piece, *(other for other in self._pieces if other is not piece)]
        del self._pieces[KEPT_PIECES:]

    def _new_piece(self, x: Vector, arithmetic: Arithmetic, strict: bool) -> Piece:
        point, original = self.rounded(x), self.original
        if point is None or np.isnan(point).any():
            return _undefined(len(x))
        if arithmetic != EXACT and bits_of(arithmetic) > original.wide.bits:
            original.wide = Mpfr(bits_of(arithmetic))
        try:
            tracing = self._trace(x, point, EXACT if arithmetic == EXACT else original.wide, strict)
        except Raised as error:
            is_domain = isinstance(error.__cause__, ArithmeticError | ValueError)
            if not (self._pieces and is_domain) or np.isfinite(original.value(point, quiet=True)):
                raise Untraceable(str(error)) from None
            return _undefined(len(x))
        self._prefer(tracing.piece)
        return tracing.piece

    def _trace(self, x: Vector, point: Vector, judge: Arithmetic, strict: bool) -> Tracing:
        """At x, rounded to `point`. `judge` decides the branches if `strict`, or for mpmath."""
        original, is_pair = self.original, self.original.jac is True
        with judge.context():
            precise = RATIONALS if judge == EXACT else MULTIPRECISION, judge.array(x)
            tracing = trace(original.fun, original.args, point, precise, strict, is_pair)
        original.uses_mpmath |= tracing.uses_mpmath
        original.functions |= tracing.functions
        self.inexact = tracing.inexact if self.inexact is None else self.inexact
        self.iterative |= dict.fromkeys(tracing.iterative)
        return tracing

    @property
    def _deciding(self) -> tuple[Arithmetic, ...]:
        """The arithmetics that may have decided the branches of a piece."""
        wide = self.original.wide
        return (wide,) if self.original.uses_mpmath else (FLOAT64, wide)

    def _piece_checked(self, point: Vector) -> Checked | None:
        """The piece in use, or what replaces it. None if it has no room for two points."""
        piece, checked = self.piece, self._checked
        if checked and checked.piece is piece and checked.covers(point):
            return checked
        for arithmetic in self._deciding:
            draw = partial(self._two_points, point, partial(_holds, piece, arithmetic))
            if (first := draw()) is not None:
                pairs = chain([first], (draw() or first for _ in count()))
                checked = self._trace_check(strict=arithmetic != FLOAT64).checked(pairs)
                break
        else:
            return None
        if checked.piece.is_same(piece):  # the one in use has its derivatives already
            checked = replace(checked, piece=piece)
        else:
            self.revision += checked.piece.formula != piece.formula
            self._pieces = []
            self._prefer(checked.piece)
        self._checked = checked
        return checked

    def _two_points(self, x: Vector, holds: Callable[[Vector], bool]) -> Pair | None:
        """A near and a far neighbour in the piece. It may hold only on the bounds that x is on."""
        box = None if self.box is None else self.box.near(x)
        on_bounds = [] if box is None else [(x == box.lower) | (x == box.upper)]
        for held in (False, *on_bounds):
            kinds = (
                [np.where(held, x, u) for u in neighbours(x, self.box, k)] for k in (NEAR, FAR)
            )
            near, far = (next(filter(holds, points), None) for points in kinds)
            if near is not None and far is not None:
                return near, far
        return None

    def _trace_check(self, strict: bool) -> TraceCheck:
        def retrace(point: Vector) -> Tracing:
            try:
                return self._trace(point, point, self.original.wide, strict)
            except Raised as error:
                raise Untraceable(str(error)) from None

        return TraceCheck(retrace, self.original)


def _holds(piece: Piece, arithmetic: Arithmetic, point: Vector) -> bool:
    """Whether the point is in the piece, and within the domain."""
    with suppress(OtherPiece, InputError), arithmetic.context():
        f, _ = piece.evaluate(arithmetic.array(point), arithmetic)
        return bool(f == f)
    return False


def _undefined(n: int) -> Piece:
    x = Node("input", (), (n,))
    return Piece(x, x[0] * constant(np.nan))
