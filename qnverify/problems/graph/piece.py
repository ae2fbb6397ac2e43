"""A function given by one graph, on the region where that graph's conditions hold."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import gmpy2
import numpy as np
from flint import arb

from qnverify.arithmetic import EXACT, FLOAT64, Arithmetic, Matrix, Mpfr, Scalar, Vector
from qnverify.methods.box import Box
from qnverify.problems.differences import bits_of
from qnverify.problems.graph import balls, sparsity
from qnverify.problems.graph.balls import BALLS
from qnverify.problems.graph.derivatives import ENTRYWISE, gradient, partly_used, pullback
from qnverify.problems.graph.floats import DOUBLES, GUARD_BITS, MULTIPRECISION
from qnverify.problems.graph.nodes import BINARY, Node, constant, in_order
from qnverify.problems.graph.numbers import RATIONALS, Numbers
from qnverify.problems.graph.on_bounds import corner_of, inward_signs
from qnverify.problems.graph.program import Program, value_of
from qnverify.problems.graph.shapes import joined
from qnverify.problems.objective import Enclosure, NotSmooth

NEGATIVE, ZERO, POSITIVE, UNDEFINED = range(4)
BATCH_ENTRIES = 10**6
"""The largest array in a pass for rows of the Hessian: about 100 MB of balls."""
LEAST_SPARSE = 16
"""With fewer variables, looking for zeros in the Hessian costs more than it saves."""
_CHEAP = {*BINARY, "negate", "square", "keep", "broadcast", "abs", "sign", "sqrt"}
_NAMES = {"/": "a division", "sign": "abs or sign", "power": "a power", "eigh": "an eigenvalue"}


class OtherPiece(Exception):
    """x lies outside the region of this piece."""


@dataclass(frozen=True)
class Condition:
    """Entry i of `node` must have a sign s for which `allowed[i, s]` is true."""

    node: Node
    allowed: Matrix
    place: str


class Piece:
    """Call its methods inside the context of the arithmetic passed. They may raise OtherPiece."""

    def __init__(self, x: Node, f: Node, conditions: Sequence[Condition] = ()) -> None:
        self.x, self.f, self.conditions = x, f, conditions
        self._tests = [joined([c.node for c in conditions])] if conditions else []
        self._allowed = np.concatenate([np.zeros((0, 4), bool), *(c.allowed for c in conditions)])

    @cached_property
    def is_thin(self) -> bool:
        """Whether the region lies within an equation, off which the graph says nothing."""
        return not self._allowed[:, [NEGATIVE, POSITIVE, UNDEFINED]].any(axis=1).all()

    @cached_property
    def _g(self) -> Node:
        return gradient(self.f, self.x)

    @cached_property
    def _zeroth(self) -> Program:
        return Program([self.x], [self.f, *self._tests])

    @cached_property
    def _first(self) -> Program:
        return Program([self.x], [self.f, self._g, *self._tests])

    @cached_property
    def _second(self) -> Program:
        seed = Node("seed", (), self.x.shape)
        return Program([self.x, seed], [pullback(self._g, self.x, seed)])

    def value(self, x: Vector, arithmetic: Arithmetic) -> Scalar:
        return self._at(self._zeroth, x, arithmetic, 1)[0]

    def evaluate(self, x: Vector, arithmetic: Arithmetic) -> tuple[Scalar, Vector]:
        f, g = self._at(self._first, x, arithmetic, 2)
        if arithmetic == FLOAT64 and not np.isfinite(g).all() and np.isfinite(f):
            with (wide := Mpfr(53)).context():  # as in 1/(1 + exp(1000)), only a step may overflow
                g = self._first.run(MULTIPRECISION, wide.array(x))[1].astype(float)
        return f, g.copy()

    def hessian(self, x: Vector, arithmetic: Arithmetic) -> Matrix:
        if self._tests:
            self.value(x, arithmetic)
        if arithmetic == FLOAT64:
            A = self._rows(DOUBLES, x, np.eye(len(x)))
            return (A + A.T) / 2
        if arithmetic == EXACT:
            return self._sparse_rows(RATIONALS, x)
        with (wide := Mpfr(bits_of(arithmetic))).context():
            A = None
            if self._suits_balls:
                with balls.ball_precision(wide.bits + GUARD_BITS):
                    enclosed = self._sparse_rows(BALLS, balls.to_balls(x))
                    A = balls.midpoints(enclosed) if _is_sharp(enclosed, wide.bits) else None
            A = self._sparse_rows(MULTIPRECISION, wide.array(x)) if A is None else A
            A = np.where(np.tri(len(x), dtype=bool), A, A.T)
        return A if wide == arithmetic else arithmetic.array(A)

    def constants(self) -> set[Any]:
        """Those of f, in a form that can be compared."""
        return {datum for kind, _, datum, _ in self.formula if kind == "constant"}

    @cached_property
    def formula(self) -> tuple[Any, ...]:
        """Equal for two pieces only if their graphs of f are the same."""
        return _structure([self.f])

    def is_same(self, other: "Piece") -> bool:
        """In its conditions too."""
        mine, theirs = (
            (p.formula, _structure(p._tests), p._allowed.tobytes()) for p in (self, other)
        )
        return mine == theirs

    def on_its_border(self) -> "Piece":
        """For a point at which rounding alone breaks a condition."""
        return _Border(self.x, self.f)

    def enclose(
        self, x: Vector, radius: Vector, bits: int, hessian: bool, bounds: Box | None = None
    ) -> Enclosure:
        """With `bounds`, the balls hold f only within them, and this piece's extension beyond."""
        with balls.ball_precision(bits):
            free = np.array([r != 0 for r in radius])
            box = balls.to_balls(x)
            box[free] += balls.to_balls(radius[free]) * arb(0, 1)
            f, g, *tests = self._first.run(BALLS, box)
            if tests:
                signs, kinked = self._signs_within(BALLS.signs(tests[0]), box, bounds)
                self._check_box(signs)
                g = np.where(kinked, arb.nan(), g)
            if not (f.is_finite() and balls.finite(g)[free].all()):
                raise NotSmooth(f"{self._culprit(box)} may be undefined or not smooth")
            return Enclosure(f, g.copy(), self._sparse_rows(BALLS, box) if hessian else None)

    def _at(self, program: Program, x: Vector, arithmetic: Arithmetic, count: int) -> list[Any]:
        if arithmetic == FLOAT64:
            return self._checked(program.run(DOUBLES, x), DOUBLES)
        if arithmetic == EXACT:
            try:
                return self._checked(program.run(RATIONALS, x), RATIONALS)
            except ZeroDivisionError:
                return [np.nan, np.full(len(x), np.nan, object)][:count]
        if not isinstance(arithmetic, Mpfr):
            with (wide := Mpfr(bits_of(arithmetic))).context():
                f, *g = self._at(program, wide.array(x), wide, count)
            return [arithmetic.number(f), *map(arithmetic.array, g)]
        if self._suits_balls:
            with balls.ball_precision(arithmetic.bits + GUARD_BITS):
                results = program.run(BALLS, balls.to_balls(x))
                decided = not self._tests or UNDEFINED not in BALLS.signs(results[-1])
                if decided and _is_sharp(results[0], arithmetic.bits):
                    results = [balls.midpoints(part) for part in self._checked(results, BALLS)]
                    if count == 1 or all(map(gmpy2.is_finite, results[1])):
                        return results
        results = self._checked(program.run(MULTIPRECISION, x), MULTIPRECISION)
        if gmpy2.is_finite(results[0]):
            self._suits_balls = False  # if they were tried, they grew too wide
        return results

    def _checked(self, results: list[Any], numbers: Numbers) -> list[Any]:
        if not self._tests:
            return results
        signs = numbers.signs(results[-1])
        if not self._allowed[np.arange(len(signs)), signs].all():
            raise OtherPiece
        return results[:-1]

    def _signs_within(self, signs: Vector, box: Vector, bounds: Box | None) -> tuple[Vector, Any]:
        """Decide the tests that change exactly on a bound. Also: by what f has no derivative."""
        unsure = np.flatnonzero((signs != NEGATIVE) & (signs != POSITIVE) & self._allowed[:, ZERO])
        if bounds is None or not len(unsure):
            return signs, False
        corner, inward = corner_of(box, bounds)
        unsure = unsure[BALLS.signs(self._zeroth.run(BALLS, corner)[1])[unsure] == ZERO]
        if not (len(unsure) and inward.any()):
            return signs, False
        seeds = BALLS.constant(constant(1.0 * (unsure[:, None] == np.arange(len(signs)))))
        slopes = self._test_slopes.run(BALLS, box, seeds)[0]
        signs, kinked = signs.copy(), np.zeros(len(box), bool)
        for k, row, way in zip(unsure, slopes, inward_signs(slopes, inward), strict=True):
            side, used = (POSITIVE if way > 0 else NEGATIVE), ~np.array([s.is_zero() for s in row])
            if way and self._allowed[k, side]:
                signs[k] = side
            elif signs[k] == ZERO and used.any() and inward[used].all():
                # It holds on this face, but f has another formula off it.
                sides = [side for side in (POSITIVE, NEGATIVE) if self._allowed[k, side]]
                signs[k], kinked = (*sides, ZERO)[0], kinked | used
        return signs, kinked

    @cached_property
    def _test_slopes(self) -> Program:
        seed = Node("seed", (), self._tests[0].shape)
        return Program([self.x, seed], [pullback(self._tests[0], self.x, seed)])

    def _check_box(self, signs: Vector) -> None:
        """Even an exact zero is refused: f may have another formula on either side of it."""
        certain = (signs == NEGATIVE) | (signs == POSITIVE)
        if not certain.all():
            ends = np.cumsum([len(c.allowed) for c in self.conditions])
            place = self.conditions[np.searchsorted(ends, certain.argmin(), "right")].place
            raise NotSmooth(f"the branch {place} may change, so f may be not smooth")
        if not self._allowed[np.arange(len(signs)), signs].all():
            raise OtherPiece

    def _culprit(self, box: Vector) -> str:
        """The first operation that makes a ball of use to f or its gradient infinite."""
        values = {self.x: box}
        for output in (self.f, self._g):
            nodes = in_order([output])
            used = partly_used(nodes)
            for node in nodes:
                is_finite = balls.finite(value_of(node, BALLS, values))
                if node.operands and not np.all(is_finite, where=used.get(node, True)):
                    return _NAMES.get(node.kind, "f" if node.kind in BINARY else node.kind)
        return "f"

    @cached_property
    def _suits_balls(self) -> bool:
        """Whether Arb's faster functions and products repay the conversion of x and g.

        The weights are microseconds, measured at 200 bits.
        """
        saved = 0.0
        for node in self._first.nodes:
            if node.kind in ("matmul", "solve"):
                saved += 0.2 * node.size * node.operands[0].shape[-1]
            elif node.kind in ENTRYWISE:
                saved += node.size * (-0.05 if node.kind in _CHEAP else 2)
        return saved > 200 + 10 * self.x.size

    def _rows(self, numbers: Numbers, x: Vector, seeds: Matrix) -> Matrix:
        """seeds times the Hessian."""
        largest = max((node.size for node in self._second.nodes if node.batched), default=1)
        count = max(1, BATCH_ENTRIES // max(largest, 1))
        batches = (
            numbers.constant(constant(seeds[k : k + count])) for k in range(0, len(seeds), count)
        )
        return np.concatenate([self._second.run(numbers, x, batch)[0] for batch in batches])

    @cached_property
    def _colouring(self) -> tuple[Matrix, Vector]:
        n = self.x.size
        if n < LEAST_SPARSE:
            return np.ones((n, n), bool), np.arange(n)
        pattern = self._rows(sparsity.PATTERN, np.ones(n), np.eye(n)) != 0
        return pattern, sparsity.colours(pattern)

    def _sparse_rows(self, numbers: Numbers, x: Vector) -> Matrix:
        pattern, colour = self._colouring
        seeds = 1.0 * (np.arange(colour.max() + 1)[:, None] == colour)
        return np.where(pattern, self._rows(numbers, x, seeds)[colour], numbers.number(0))


class _Border(Piece):
    def enclose(
        self, x: Vector, radius: Vector, bits: int, hessian: bool, bounds: Box | None = None
    ) -> Enclosure:
        raise NotSmooth("a branch may change, so f may be not smooth")


def _structure(outputs: list[Node]) -> tuple[Any, ...]:
    places = {node: k for k, node in enumerate(in_order(outputs))}
    return tuple(
        (node.kind, node.shape, _comparable(node.datum), [places[u] for u in node.operands])
        for node in places
    )


def _comparable(datum: Any) -> Any:
    if isinstance(datum, tuple):
        return tuple(map(_comparable, datum))
    return datum.tobytes() if isinstance(datum, np.ndarray) else repr(datum)


def _is_sharp(enclosed: Any, bits: int) -> bool:
    """Whether midpoints will do. Balls can grow far faster than errors, in a long recurrence."""
    entries = np.ravel(enclosed)
    widest, largest = max(map(arb.rad, entries)), max(abs(entry.mid()) for entry in entries)
    return bool(balls.finite(entries).all() and widest * 2 ** (bits // 2) <= largest)
