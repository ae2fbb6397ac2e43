"""Check each path of a trace against a plain run of the function, value by value.

A stand-in's term is evaluated from the plain values of its operands. So one operation's rounding
is all that is allowed for, however small its part in the result.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from qnverify.arithmetic import Matrix, Scalar, Vector
from qnverify.custom import formula as f
from qnverify.custom import inputs
from qnverify.custom.deciding.counterexamples import exact
from qnverify.custom.deciding.reaching import SMALL, points_taking
from qnverify.custom.reading.calling import Convention
from qnverify.custom.reading.copies import PlainCopy
from qnverify.custom.reading.formula_text import spelled
from qnverify.custom.reading.operand import N, Untraceable, refuse
from qnverify.custom.reading.paths import Path, Seen
from qnverify.custom.reading.rationals import as_exact, values_of
from qnverify.custom.reading.state import Caller, examine
from qnverify.custom.rounding import Rounded, is_on_size
from qnverify.symbolic.terms import Term
from qnverify.usercode.comparing import first_difference, mismatch
from qnverify.usercode.observing import Endless, Record, Value, observed

WITNESSES = 2  # for each path; one alone could agree by chance, or at its own n only
TRIALS = 12  # inputs for one path, which may sit too near its edge to be of use
LARGE = 200  # beyond this n, one witness takes long enough
FAILURES = (Exception, SystemExit, Untraceable, Endless)


@contextmanager
def quietly() -> Iterator[None]:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


class CheckedFunction:
    """The `Original` of a formula. Making one runs the check, which refuses at a difference."""

    def __init__(
        self,
        fn: Callable[..., Any],
        convention: Convention,
        matrix: Term,
        paths: list[Path],
        functions: set[Any],
    ) -> None:
        self.fn, self.convention, self.matrix = fn, convention, matrix
        self.paths, self.functions = paths, functions
        self.witnesses: list[tuple[Path, f.Point]] = []
        self.raising: list[tuple[Path, Term]] = []
        """Each of a path's `failures` at which the function was seen to raise."""
        # Copies come first. The function itself is called once we know that this leaves no mark.
        self.is_pure = False
        self.precision: Any = np.finfo(np.float64)
        for point in inputs.mild():
            if path := self._path_of(point):
                self._agrees(path, point)
        self._compare_at_size_one()
        doubts = [self._missed(path) for path in paths]
        states = [examine(self._new_copy, points) for points in self._successions()]
        self.has_state = any(state.is_read for state in states)
        self.is_pure = not self.has_state and not any(path.writes for path in paths)
        for path, point in list(self.witnesses) if self.is_pure else ():
            if len(point.s) <= LARGE and not self._agrees(path, point):
                doubts.append(_in_words(path.case.conditions))
        self.unchecked = next(filter(None, doubts + [state.doubt for state in states]), "")

    def agrees_at(self, point: f.Point) -> bool:
        with quietly(), suppress(*FAILURES):
            return (path := self._path_of(point)) is not None and self._agrees(path, point)
        return False

    def on_rationals(self, M: Matrix, s: Vector, y: Vector, phi: Scalar) -> Matrix | None:
        copy = PlainCopy(self.fn)
        try:
            with quietly():
                new = self.convention.call(copy.function, *map(as_exact, (M, s, y, phi)))
                return values_of(np.asarray(new)) if np.shape(new) == M.shape else None
        except FAILURES:
            return None
        finally:
            copy.clean_up(lambda number: float(number.value))

    def on_floats(self, M: Matrix, s: Vector, y: Vector, phi: Scalar) -> Matrix | None:
        with quietly(), suppress(*FAILURES):
            point = f.Point(*(np.asarray(a).astype(float)[()] for a in (M, s, y, phi)))
            new = np.asarray(self._observe(self._plain(), point)[1], dtype=float)
            return exact(new.tolist()) if new.shape == M.shape else None
        return None

    def _plain(self) -> Callable[..., Any]:
        return self.fn if self.is_pure else PlainCopy(self.fn).function

    def _new_copy(self) -> Caller:
        return partial(self._observe, PlainCopy(self.fn).function)

    def _observe(self, function: Callable[..., Any], point: f.Point) -> tuple[Record, Any]:
        """The log, and the result or the exception."""
        with observed(functions=self.functions) as run:
            try:
                return run, self.convention.call(function, *point[:3], float(point.phi))
            except (Exception, SystemExit, Untraceable) as error:
                return run, error

    def _path_of(self, point: f.Point) -> Path | None:
        run = Rounded(self.matrix, point)
        return next((path for path in self.paths if run.takes(path.case.conditions)), None)

    def _missed(self, path: Path) -> str:
        """Nothing, if the path is checked or is shown to be impossible.

        A division or a root that is no part of the formula may still fail, and the function may
        notice. So the path is also checked where each of those fails.
        """
        known = sum(other is path for other, _ in self.witnesses)
        is_done = known >= WITNESSES and not any(map(is_on_size, path.case.conditions))
        if not is_done and not self._is_covered(path, (), WITNESSES) and not known:
            return _in_words(path.case.conditions)
        missed = (c for c in path.failures if not self._is_covered(path, (c,), 1))
        return next((_in_words((*path.case.conditions, c)) for c in missed), "")

    def _is_covered(self, path: Path, further: tuple[Term, ...], wanted: int) -> bool:
        case = path.case._replace(conditions=path.case.conditions + further)
        if (points := points_taking(case, self.matrix, inputs.LARGEST, bool(further))) is None:
            return True
        found = 0
        for point in islice(points, TRIALS):
            found += self._agrees(path, point, *further)
            if found >= (1 if len(point.s) > LARGE else wanted):
                break
        return found > 0

    def _agrees(self, path: Path, point: f.Point, failure: Term | None = None) -> bool:
        """False if this input can decide nothing. Raises Untraceable at a true difference."""
        plain, outcome = self._observe(self._plain(), point)
        judge, run = _Judge(Rounded(self.matrix, point)), Rounded(self.matrix, point)
        found = first_difference(path.run, plain, judge)
        words = str(found) if found else judge.of_outcome(path.outcome, outcome)
        if words is None:
            self.precision = judge.run.precision
            self.witnesses += [(path, point)] * judge.is_decided
            return judge.is_decided
        if failure is not None and isinstance(outcome, BaseException):
            self.raising.append((path, failure))
            return True
        is_in_domain = run.has_value(path.case.result) and not any(map(run.holds, path.failures))
        if not all(map(run.is_clear, path.case.conditions)):
            return False  # rounding may have sent the plain run down another branch
        if failure is None and not is_in_domain:
            return False
        if isinstance(outcome, ArithmeticError | np.linalg.LinAlgError):
            return False  # a denominator that is nearly zero here may be exactly so there
        if isinstance(outcome, BaseException) and isinstance(path.outcome, Term):
            words = f"it raises {type(outcome).__name__}: {outcome}"
        raise Untraceable(f"on numbers, at n = {len(point.s)}, {words}")

    def _compare_at_size_one(self) -> None:
        """There NumPy may take a matrix for a number, so shapes differ. The result must not."""
        (point,) = inputs.ordinary(1, 1)
        run, path = Rounded(self.matrix, point), self._path_of(point)
        if path and isinstance(path.outcome, Term) and all(map(run.is_clear, path.case.conditions)):
            _, outcome = self._observe(self._plain(), point)
            run.precision = self.precision
            has_values = isinstance(outcome, np.ndarray) and run.has_value(path.outcome)
            if has_values and (words := _Judge(run).of_outcome(path.outcome, outcome)):
                refuse(f"on numbers, at n = 1, {words}")

    def _successions(self) -> Iterator[list[f.Point]]:
        """Inputs of one size each, as in a solve. Every path is followed by an ordinary pair."""
        firsts = {id(path): point for path, point in reversed(self.witnesses)}.values()
        for n in {inputs.SIZES[0], *(len(point.s) for point in firsts if len(point.s) <= SMALL)}:
            usual = inputs.ordinary(n, 2)[1]
            points = [p for point in firsts if len(point.s) == n for p in (point, usual)]
            yield points or [usual]


def _in_words(conditions: tuple[Term, ...]) -> str:
    where = " where " * bool(conditions) + " and ".join(map(spelled, conditions))
    return f"the function could not be checked{where}: no input was found"


class _Judge:
    """Compares stand-ins with plain values, and from then on uses the plain ones."""

    def __init__(self, run: Rounded) -> None:
        self.run, self.n = run, len(run.M)
        self.is_decided = True
        """False once some operation's rounding had no bound."""

    def __call__(self, ours: Value, theirs: Value, site: object = None) -> str | None:
        (term, sizes), plain = ours.data, theirs.data
        shape = tuple(self.n if k == N else k for k in sizes)
        if plain.dtype.kind not in "biuf" or (
            plain.shape != shape and plain.size * np.prod(shape) > 1
        ):
            return f"the trace has a real array of shape {shape}, and the function has not"
        if plain.dtype == np.float32:
            self.run.precision = np.finfo(np.float32)
        value, allowed = np.asarray(self.run(term)), self.run.allowed(term)
        plain = plain.astype(float).reshape(value.shape)
        has_value = np.isfinite(plain) | np.isfinite(value)
        is_open = has_value & (value != plain) & ~np.isfinite(allowed)
        self.is_decided &= not is_open.any()
        self.run.give(term, plain[()])
        return mismatch(np.where(has_value & ~is_open, value, plain), plain, allowed)

    def of_outcome(self, ours: Term | type[BaseException], theirs: Any) -> str | None:
        if not isinstance(ours, Term):
            is_same = isinstance(theirs, BaseException) and type(theirs).__name__ == ours.__name__
            return None if is_same else f"the trace alone raises {ours.__name__}"
        if not isinstance(theirs, np.ndarray):
            return "it does not return a matrix"
        return self(Value(Seen(ours, (N, N))), Value(np.asarray(theirs)))
