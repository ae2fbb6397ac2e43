"""Check each path of a trace against a plain run of the function, value by value.

A stand-in's term is evaluated from the plain values of its operands. So one operation's rounding
is all that is allowed for, however small its part in the result.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from qnverify.arithmetic import Matrix, Scalar, Vector
from qnverify.custom import formula as f
from qnverify.custom import inputs
from qnverify.custom.deciding.counterexamples import exact
from qnverify.custom.deciding.reaching import needs_huge_size, points_taking
from qnverify.custom.reading.calling import Convention
from qnverify.custom.reading.copies import PlainCopy
from qnverify.custom.reading.formula_text import spelled
from qnverify.custom.reading.operand import N, Untraceable, refuse
from qnverify.custom.reading.paths import Seen, Way
from qnverify.custom.reading.rationals import as_exact, values_of
from qnverify.custom.reading.state import examine, require_own_result_works, varying_sites
from qnverify.custom.reading.uses import uses_in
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


class _Comparison(NamedTuple):
    """If it neither agrees nor raises, the input can decide nothing."""

    agrees: bool = False
    raises: bool = False
    precision: Any = None


class CheckedFunction:
    """The `Original` of a formula. Making one runs the check, which refuses at a difference."""

    def __init__(
        self,
        fn: Callable[..., Any],
        convention: Convention,
        matrix: Term,
        paths: list[Way],
        functions: set[Any],
    ) -> None:
        self.fn, self.convention, self.matrix = fn, convention, matrix
        self.paths, self.functions = paths, functions
        self.witnesses: list[tuple[Way, f.Point]] = []
        self.raising: list[tuple[Way, Term]] = []
        """Each of a path's `failures` at which the function was seen to raise."""
        # Copies come first. The function itself is called once we know that this leaves no mark.
        self.is_pure = False
        self.precision: Any = np.finfo(np.float64)
        for point in inputs.mild():
            if path := self._path_of(point):
                self._witness(path, point)
        self._compare_at_size_one()
        missed = [(path, words) for path in paths if (words := self._missed(path))]
        doubts = [words for path, words in missed if not self._is_beyond_limit(path)]
        self.limits = [
            tuple(filter(is_on_size, path.case.conditions))
            for path, _ in missed
            if self._is_beyond_limit(path) and isinstance(path.outcome, Term)
        ]
        successions = list(self._successions())
        others = [points[0] for points in successions if len(points[0].s) <= LARGE]
        states = [examine(fn, convention, points, others) for points in successions]
        require_own_result_works(fn, convention, inputs.mild()[0])
        self.has_state = any(state.sites for state in states)
        self.is_pure = not self.has_state and not any(path.writes for path in paths)
        for path, point in self.witnesses if self.is_pure else ():
            if len(point.s) <= LARGE and not self._compare(path, point).agrees:
                doubts.append(_in_words(path.case.conditions))
        self.unsteady = next((state.doubt for state in states if state.doubt), "")
        self.unchecked = next(iter(doubts), self.unsteady)

    def agrees_at(self, point: f.Point) -> bool:
        with quietly(), suppress(*FAILURES):
            return (path := self._path_of(point)) is not None and self._compare(path, point).agrees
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
            copy.clean_up()
            self.on_floats(M, s, y, phi)  # so that what it saved last is whole, and is floats

    def on_floats(self, M: Matrix, s: Vector, y: Vector, phi: Scalar) -> Matrix | None:
        with quietly(), suppress(*FAILURES):
            point = f.Point(*(np.asarray(a).astype(float)[()] for a in (M, s, y, phi)))
            new = np.asarray(self._observe(point)[1], dtype=float)
            return exact(new.tolist()) if new.shape == M.shape else None
        return None

    def _observe(self, point: f.Point) -> tuple[Record, Any]:
        """The record of a plain run, and the result or the exception."""
        function = self.fn if self.is_pure else PlainCopy(self.fn).function
        with observed(functions=self.functions) as run:
            return run, self.convention.outcome(function, point)

    def _path_of(self, point: f.Point) -> Way | None:
        run = Rounded(self.matrix, point)
        return next((path for path in self.paths if run.takes(path.case.conditions)), None)

    def _missed(self, path: Way) -> str:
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

    def _is_beyond_limit(self, path: Way) -> bool:
        """Whether it needs too large an n to be run, and raises or does what a smaller n does."""

        def apart_from_size(case: f.Case) -> object:
            return case.result, {(c.args, c.name) for c in case.conditions if not is_on_size(c)}

        checked = [apart_from_size(other.case) for other, _ in self.witnesses]
        is_known = not isinstance(path.outcome, Term) or apart_from_size(path.case) in checked
        return is_known and needs_huge_size(path.case, self.matrix)

    def _is_covered(self, path: Way, further: tuple[Term, ...], wanted: int) -> bool:
        case = path.case._replace(conditions=path.case.conditions + further)
        if (points := points_taking(case, self.matrix, inputs.LARGEST, bool(further))) is None:
            return True
        found = 0
        for point in islice(points, TRIALS):
            found += self._witness(path, point, *further)
            if found >= (1 if len(point.s) > LARGE else wanted):
                break
        return found > 0

    def _witness(self, path: Way, point: f.Point, failure: Term | None = None) -> bool:
        found = self._compare(path, point, failure)
        self.precision = found.precision or self.precision
        self.witnesses += [(path, point)] * found.agrees
        self.raising += [(path, failure)] if failure is not None and found.raises else []
        return found.agrees or found.raises

    def _compare(self, path: Way, point: f.Point, failure: Term | None = None) -> _Comparison:
        """Raises Untraceable at a true difference."""
        plain, outcome = self._observe(point)
        run, uses = Rounded(self.matrix, point), uses_in(self.functions)
        # A value that is dropped, as the length of what was written is, plays no part.
        dropped = (event for event in path.run.events if (event.site, "dropped") in uses)
        excused = {e.position for e in dropped if not getattr(e.value, "is_stand_in", True)}
        found = first_difference(path.run, plain, judge := _Judge(self.matrix, point), excused)
        if found and (sites := varying_sites(self.fn, self.convention, point)):
            # Nor does a clock, unless `examine` finds that it may.
            excused |= {event.position for event in path.run.events if event.site in sites}
            found = first_difference(path.run, plain, judge := _Judge(self.matrix, point), excused)
        words = str(found) if found else judge.of_outcome(path.outcome, outcome)
        if words is None:
            return _Comparison(agrees=judge.is_decided, precision=judge.run.precision)
        if failure is not None and isinstance(outcome, BaseException):
            return _Comparison(raises=True)
        is_in_domain = run.has_value(path.case.result) and not any(map(run.holds, path.failures))
        if not all(map(run.is_clear, path.case.conditions)):
            return _Comparison()  # rounding may have sent the plain run down another branch
        if failure is None and not is_in_domain:
            return _Comparison()
        if isinstance(outcome, ArithmeticError | np.linalg.LinAlgError):
            return _Comparison()  # a denominator that is nearly zero here may be exactly so there
        if isinstance(outcome, BaseException) and isinstance(path.outcome, Term):
            words = f"it raises {type(outcome).__name__}: {outcome}"
        raise Untraceable(f"on numbers, at n = {len(point.s)}, {words}")

    def _compare_at_size_one(self) -> None:
        """There NumPy may take a matrix for a number, so shapes differ. The result must not."""
        (point,) = inputs.ordinary(1, 1)
        run, path = Rounded(self.matrix, point), self._path_of(point)
        if path and isinstance(path.outcome, Term) and all(map(run.is_clear, path.case.conditions)):
            _, outcome = self._observe(point)
            judge = _Judge(self.matrix, point)
            judge.run.precision = self.precision
            has_values = isinstance(outcome, np.ndarray) and run.has_value(path.outcome)
            if has_values and (words := judge.of_outcome(path.outcome, outcome)):
                refuse(f"on numbers, at n = 1, {words}")

    def _successions(self) -> Iterator[list[f.Point]]:
        """Inputs of one size each, as in a solve: one for each path."""
        firsts = {id(path): point for path, point in reversed(self.witnesses)}.values()
        for n in {inputs.SIZES[0], *(len(point.s) for point in firsts)}:
            usual = inputs.ordinary(n, 1) if n <= max(inputs.SIZES) else []
            yield [*(point for point in firsts if len(point.s) == n), *usual]


def _in_words(conditions: tuple[Term, ...]) -> str:
    where = " where " * bool(conditions) + " and ".join(map(spelled, conditions))
    return f"the function could not be checked{where}: no input was found"


class _Judge:
    """Compares stand-ins with plain values, and from then on uses the plain ones."""

    def __init__(self, matrix: Term, point: f.Point) -> None:
        self.run, self.n = Rounded(matrix, point), len(point.s)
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
