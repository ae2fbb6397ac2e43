"""Check each path of a trace against a plain run of the function, value by value.

A stand-in's term is evaluated from the plain values of its operands. So one operation's rounding
is all that is allowed for, however small its part in the result.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

import numpy as np

from qnverify.arithmetic import Matrix, Scalar, Vector
from qnverify.custom import formula as f
from qnverify.custom import inputs
from qnverify.custom.deciding.counterexamples import exact
from qnverify.custom.deciding.reaching import points_taking
from qnverify.custom.reading.calling import Convention
from qnverify.custom.reading.copies import PlainCopy
from qnverify.custom.reading.formula_text import spelled
from qnverify.custom.reading.operand import N, Untraceable, refuse
from qnverify.custom.reading.paths import Path, Seen
from qnverify.custom.reading.rationals import as_exact, values_of
from qnverify.custom.rounding import Rounded, is_on_size
from qnverify.symbolic.terms import Term
from qnverify.usercode.comparing import first_difference, mismatch
from qnverify.usercode.observing import Endless, Run, Value, observed

WITNESSES = 2  # for each path; one alone could agree by chance, or at its own n only
TRIALS = 12  # inputs for one path, which may sit too near its edge to be of use
LARGE = 200  # beyond this n, one witness takes long enough
CALLS = 200  # in a row, of a function with a state; a periodic restart comes sooner in common use
REPEATS = 1e-9  # two runs of the same code differ at most by how BLAS has aligned its sums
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
        self.has_state = self._reads_what_it_wrote()
        self.has_effects = self.has_state or any(path.writes for path in paths)
        if self.has_state:
            self._require_same_in_a_row()
        witnesses = dict.fromkeys(map(id, paths), 0)
        for point in inputs.mild():
            if path := self._path_of(point):
                witnesses[id(path)] += self._agrees(path, point, is_mild=True)
        missed = [path for path in paths if not self._is_covered(path, witnesses[id(path)])]
        self.unchecked = _in_words(missed[0]) if missed else ""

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
            new = np.asarray(self._call(self._plain(), point), dtype=float)
            return exact(new.tolist()) if new.shape == M.shape else None
        return None

    def _plain(self) -> Callable[..., Any]:
        """The function itself, unless our inputs would stay in its state or its files."""
        return PlainCopy(self.fn).function if self.has_effects else self.fn

    def _call(self, function: Callable[..., Any], point: f.Point) -> Any:
        return self.convention.call(function, *point[:3], float(point.phi))

    def _observe(self, function: Callable[..., Any], point: f.Point) -> tuple[Run, Any]:
        """The log, and the result or the exception."""
        with observed(functions=self.functions) as run:
            try:
                return run, self._call(function, point)
            except (Exception, SystemExit) as error:
                return run, error

    def _path_of(self, point: f.Point) -> Path | None:
        run = Rounded(self.matrix, point)
        return next((path for path in self.paths if run.takes(path.case.conditions)), None)

    def _is_covered(self, path: Path, witnesses: int) -> bool:
        """Whether the path is checked, or shown to be impossible."""
        if witnesses >= WITNESSES and not any(map(is_on_size, path.case.conditions)):
            return True
        if (points := points_taking(path.case, self.matrix, inputs.LARGEST)) is None:
            return True
        found = 0
        for point in islice(points, TRIALS):
            found += self._agrees(path, point)
            if found >= (1 if len(point.s) > LARGE else WITNESSES):
                break
        return found + witnesses > 0

    def _agrees(self, path: Path, point: f.Point, is_mild: bool = False) -> bool:
        """False if this input can decide nothing. Raises Untraceable at a true difference."""
        plain, outcome = self._observe(self._plain(), point)
        judge = _Judge(Rounded(self.matrix, point))
        found = first_difference(path.run, plain, judge)
        words = str(found) if found else judge.of_outcome(path.outcome, outcome)
        if words is None:
            return judge.is_decided
        fresh = Rounded(self.matrix, point)
        if not all(map(fresh.is_clear, path.case.conditions)):
            return False  # rounding may have sent the plain run down another branch
        if isinstance(outcome, ArithmeticError | np.linalg.LinAlgError) and not (
            is_mild and fresh.has_value(path.case.result)
        ):
            return False
        if isinstance(outcome, BaseException) and isinstance(path.outcome, Term):
            words = f"it raises {type(outcome).__name__}: {outcome}"
        raise Untraceable(f"on numbers, at n = {len(point.s)}, {words}")

    def _reads_what_it_wrote(self) -> bool:
        """Whether a later call sees other values than the first did, at the same input."""
        function, (point, *others) = PlainCopy(self.fn).function, _succession()
        first, _ = self._observe(function, point)
        for other in others:
            self._observe(function, other)
        again, _ = self._observe(function, point)
        return len(first.events) != len(again.events) or not all(
            a.site is b.site and _is_same(a.value, b.value)
            for a, b in zip(first.events, again.events, strict=True)
        )

    def _require_same_in_a_row(self) -> None:
        points, function = _succession(), PlainCopy(self.fn).function
        firsts = [self._observe(PlainCopy(self.fn).function, point)[1] for point in points]
        for count in range(CALLS):
            first, k = firsts[count % len(points)], count % len(points)
            try:
                new = self._call(function, points[k])
            except (Exception, SystemExit) as error:
                new = error
            if isinstance(first, BaseException) or isinstance(new, BaseException):
                is_same = type(new) is type(first)
            else:
                is_same = not mismatch(
                    np.asarray(new), np.asarray(first), REPEATS * abs(first).max()
                )
            if not is_same:
                refuse(f"its result changes from one call to the next, at call {count + 1}")


def _is_same(a: Any, b: Any) -> bool:
    if type(a) is tuple and type(b) is tuple:
        return len(a) == len(b) and all(map(_is_same, a, b))
    return not mismatch(a.data, b.data) if type(a) is type(b) is Value else a is b


def _succession() -> list[f.Point]:
    """Inputs of one size, as in a solve. One has the wrong curvature."""
    first, second = inputs.ordinary(inputs.SIZES[0], 2)
    return [first, second, second._replace(y=-second.y)]


def _in_words(path: Path) -> str:
    where = " and ".join(map(spelled, path.case.conditions))
    return (
        f"the function could not be checked{f' where {where}' if where else ''}: no input was found"
    )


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
