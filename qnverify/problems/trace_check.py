"""The check that a graph is the user's function near a point. Nothing else makes a `Checked`.

Each run is compared with a plain one, operation by operation, at two points of the graph's piece:
one all but at x, and one clear of it, since special values such as 0 can hide a wrong term. The two
traces must also hold the same constants, or else a value of x has slipped out of the trace.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import count, islice
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from qnverify.arithmetic import FLOAT64, Vector
from qnverify.methods.box import Box
from qnverify.problems.black_box_checks import probe
from qnverify.problems.graph.piece import Piece
from qnverify.problems.original import Original
from qnverify.problems.tracing.cells import DERIVED
from qnverify.problems.tracing.operations import Operations, describe
from qnverify.problems.tracing.recording import Untraceable
from qnverify.problems.tracing.tracer import Tracing
from qnverify.usercode.comparing import differences, first_difference, mismatch, unrepeatable
from qnverify.usercode.observing import Endless, Event, Record, Site, Value, observed
from qnverify.usercode.origins import functions_of

FAR, NEAR = (1, 1e-2, 1e-4, 1e-6, 1e-8, -1e-8), (1e-10, -1e-10)
"""Shares of a probe's step, which is about x/1000. Of each kind, the first in the piece is used."""
REACH = 1e-10
"""A check speaks for the points of its piece that lie this near, relative to x."""
TRIES = 3
"""A path may change with the clock or a count of calls. A fault of the trace shows every time."""

Pair = tuple[Vector, Vector]
"""A near and a far point of one piece."""
_SEEDS = count(2)
"""The points are new each time, so that no cache of the function's answers for it."""


@dataclass(frozen=True, eq=False)
class Checked:
    """A piece whose graph has passed the check, near `point`."""

    piece: Piece
    point: Vector

    def covers(self, x: Vector) -> bool:
        gaps, scale = abs(x - self.point), np.where(x == 0, 1, abs(x))
        return bool(np.isfinite(x).all() and (gaps <= REACH * scale).all())


class _Observed(NamedTuple):
    tracing: Tracing
    run: Record


def neighbours(x: Vector, box: Box | None, shares: tuple[float, ...]) -> list[Vector]:
    with FLOAT64.context():
        step = probe(x, FLOAT64, box, next(_SEEDS))[0] - x
        points = [x + share * step for share in shares]
        return points if box is None else [box.near(x).project(point) for point in points]


class TraceCheck:
    """`trace` traces the function at a point. The methods raise Untraceable on a fault."""

    def __init__(self, trace: Callable[[Vector], Tracing], original: Original) -> None:
        self.trace, self.original = trace, original
        self.strays: set[FunctionType] = set()
        """The user's functions that the copy reaches only through something that is not copied."""
        self.is_careful = False
        """After a first difference, every value is recorded, and each trace is made twice."""

    def checked(self, pairs: Iterable[Pair]) -> Checked:
        """Each try takes new points. At old ones, what the last plain call left behind could stand
        in for a value that the trace has lost."""
        for near, far in islice(pairs, TRIES):
            first, other = self._observed(near), self._observed(far)
            self._require_no_leak(first, other, near)
            fault = self._difference(other, far)
            if self.is_careful and not fault:  # the plain call may have changed its state
                _require_same(first, first := self._observed(near))
            if not (fault := fault or self._difference(first, near)):
                return Checked(first.tracing.piece, near)
            self.strays |= first.tracing.functions  # the trace may call some as they are, as well
            self.is_careful = True
        raise Untraceable(fault)

    def at(self, point: Vector) -> Piece:
        """At one point alone. That can show a fault, but vouches for nothing beside it."""
        self.is_careful = True
        if fault := self._difference(ours := self._observed(point), point):
            raise Untraceable(fault)
        return ours.tracing.piece

    def _observed(self, point: Vector) -> _Observed:
        while True:
            try:
                with observed(describe, self.strays, is_brief=not self.is_careful) as run:
                    tracing = self.trace(point)
            except Endless:
                raise Untraceable("it takes too many steps to be checked") from None
            if not tracing.strays:
                return _Observed(tracing, run)
            if (found := functions_of(tracing.strays)) <= self.strays:
                name = min(code.co_name for code in tracing.strays)
                raise Untraceable(f"it runs the code {name}, which cannot be observed")
            self.strays |= found

    def _difference(self, ours: _Observed, point: Vector) -> str | None:
        """From a plain run."""
        tracing, traced = ours
        excused = self._unrepeatable(ours, point) if self.is_careful else ()
        functions, limit = tracing.functions | self.strays, traced.limit_for_another
        try:
            with observed(functions=functions, limit=limit, like=traced) as run:
                f = self.original.value(point)
        except Endless:
            return "it takes far more steps on numbers than on stand-ins"
        agrees = Operations(tracing.piece.x, point, tracing.nodes)
        if (found := first_difference(traced, run, agrees, excused)) is not None:
            return str(found)
        return agrees(Value(tracing.piece.f, True), Value(np.asarray(f)))

    def _unrepeatable(self, ours: _Observed, point: Vector) -> set[int]:
        again = self._observed(point)
        _require_same(ours, again)
        return unrepeatable(ours.run, again.run)

    def _require_no_leak(self, near: _Observed, far: _Observed, point: Vector) -> None:
        """What the trace takes for a constant must not change with x."""
        leaks = [d for d in differences(near.run, far.run, _constants) if d.kind == "value"]
        same = near.tracing.piece.constants() == far.tracing.piece.constants()
        if leaks or not same:
            excused = self._unrepeatable(near, point)
            if leak := next((d for d in leaks if d.position not in excused), None):
                raise Untraceable(str(leak))
            if not same:
                raise Untraceable(f"{_LEAK}, and its graph takes that for a constant")
        # A number that left the trace and did not change either could come back unseen.
        for one, other in zip(near.tracing.exports, far.tracing.exports, strict=False):
            if one.cells.shape == other.cells.shape:
                is_stuck = (abs(one.cells.imag) > DERIVED) & (one.cells.real == other.cells.real)
                if _comes_back(one.cells.real[is_stuck], near.run.events[one.position :]):
                    raise Untraceable(f"it writes out a value {one.place} that it may read back")


def agrees_at(piece: Piece, point: Vector, f: float) -> bool:
    """Only f is compared."""
    return not Operations(piece.x, point, [piece.x])(Value(piece.f, True), Value(np.asarray(f)))


def _comes_back(numbers: Vector, later: list[Event]) -> bool:
    """Whether a call or a lookup gives one as a constant, to the digits that text may keep."""
    for _, site, seen, _ in later if numbers.size else ():
        if site.operation in ("call", "item") and type(seen) is Value and not seen.is_stand_in:
            is_float = seen.data.dtype.kind == "f"
            if is_float and np.isin(_short(seen.data), _short(numbers)).any():
                return True
    return False


def _short(numbers: Any) -> Any:
    mantissas, exponents = np.frexp(numbers)
    return np.ldexp(np.round(mantissas, 3), exponents)


_LEAK = "it makes a plain number from x"


def _constants(one: Value, other: Value, site: Site) -> str | None:
    """Whole numbers may differ, as the length of a printed number does."""
    if not all(isinstance(v.data, np.ndarray) for v in (one, other)):
        return None
    a, b = one.data, other.data
    if one.is_stand_in != other.is_stand_in or a.shape != b.shape or a.dtype.kind not in "fc":
        return None
    if one.is_stand_in:
        a, b = (cells.real[(a.imag <= DERIVED) & (b.imag <= DERIVED)] for cells in (a, b))
    return mismatch(a, b) and _LEAK


def _require_same(one: _Observed, other: _Observed) -> None:
    if one.tracing.piece.formula != other.tracing.piece.formula:
        raise Untraceable("it gives different values at the same x")
