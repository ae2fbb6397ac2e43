"""The user's function itself, as the witness of its graph or its black box.

No budget counts these calls.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from types import CodeType, FrameType, FunctionType
from typing import Any

import numpy as np

from qnverify.arithmetic import FLOAT64, Arithmetic, Mpfr, Mpmath, Vector
from qnverify.errors import InputError
from qnverify.problems.callables import UserFunction
from qnverify.problems.tracing.operations import AGREEMENT, UNDERFLOW
from qnverify.problems.tracing.recording import Untraceable
from qnverify.usercode.comparing import differences, outside, unrepeatable
from qnverify.usercode.copying import functions_of, is_users
from qnverify.usercode.observing import MAX_VALUES, Endless, Run, Site, Value, as_number, observed

LEAST_BITS = 512
"""For code written for mpmath, whose loops may wait for a tolerance such as 1e-100."""
COARSE_BITS = (44, 48)
"""Runs at these precisions round worse than float64, and so show how far it may be off."""


class Original:
    """It is run on floats, or on mpf if it is written for those. Results are floats."""

    def __init__(self, direct: UserFunction) -> None:
        self.fun, self.jac, self.args = direct.fun, direct.jac, direct.args
        self.uses_mpmath = False
        self.wide = Mpfr(LEAST_BITS)
        self._takes_mpf = True

    def value(self, point: Vector | None, quiet: bool = False) -> float:
        """NaN outside the domain. Any other error is NaN if `quiet`, and else ends the tracing."""
        if point is None:
            return np.nan
        try:
            return float(self._run("value", point, self.uses_mpmath))
        except Exception as error:
            if quiet or isinstance(error.__cause__, ArithmeticError | ValueError):
                return np.nan
            raise Untraceable(f"it fails on floats ({error.__cause__ or error})") from None

    def gradient(self, point: Vector) -> Vector:
        """From jac, which may be written for mpf though fun is not."""
        try:
            return self._run("evaluate", point, self.uses_mpmath)[1].astype(float)
        except InputError:
            return self._in(self.wide, "evaluate", point)[1].astype(float)

    def _run(self, method: str, point: Vector, on_mpf: bool) -> Any:
        if on_mpf and self._takes_mpf:
            with suppress(InputError):
                return self._in(self.wide, method, point)
        may_set_precision = on_mpf or method == "evaluate"
        with Mpmath(53).context() if may_set_precision else nullcontext():
            found = self._in(FLOAT64, method, point)
        if on_mpf and method == "value":
            self._takes_mpf = False  # it uses NumPy's functions too
        return found

    def _in(self, arithmetic: Arithmetic, method: str, point: Vector) -> Any:
        run = getattr(UserFunction(self.fun, self.jac, self.args), method)
        with arithmetic.context():
            return run(arithmetic.array(point), arithmetic)

    def differs_on_floats(self, point: Vector, elsewhere: Vector) -> str | None:
        """For a black box: the first value on mpf that the function does not hold on floats.

        Code that calls mpmath's functions is meant for mpf, and may take another path on floats.
        """
        with _noting_calls() as (codes, mpmath_callers), suppress(Exception):
            self._in(self.wide, "value", elsewhere)
        self.uses_mpmath |= bool(mpmath_callers)
        functions = functions_of(codes)

        def record(arithmetic: Arithmetic, limit: int) -> tuple[Run, float | None]:
            with suppress(Exception):
                self._in(self.wide, "value", elsewhere)  # so that no last answer is used again
            return self._recorded(functions, arithmetic, point, limit)

        wide, f = record(self.wide, MAX_VALUES)
        limit = 1000 + 10 * len(wide.events)
        floats, on_floats = record(FLOAT64, limit)
        if f is None or on_floats is None:  # it runs on mpf alone
            return None
        others = [record(Mpfr(bits), limit) for bits in COARSE_BITS]
        judge = _Rounding(wide, [run for run, _ in others])
        excused = unrepeatable(wide, record(self.wide, limit)[0])
        for found in differences(wide, floats, judge):
            is_choice = found.is_path or found.words == _CHOICE
            if found.position not in excused and not (is_choice and self.uses_mpmath):
                return f"{_CHOICE if found.is_path else found.words} {found.site.place}"
        allowed = max(abs(f - other) if other is not None else np.inf for _, other in others)
        return _words(np.asarray(f), np.asarray(on_floats), allowed)

    def _recorded(
        self, functions: set[FunctionType], arithmetic: Arithmetic, point: Vector, limit: int
    ) -> tuple[Run, float | None]:
        recording, precision = observed(functions=functions, limit=limit), Mpmath(self.wide.bits)
        with recording as run, precision.context(), suppress(Exception, Endless):
            return run, as_number(self._in(arithmetic, "value", point)).real
        return run, None


_CHOICE = "it decides otherwise on mpf than on floats"


class _Rounding:
    """Judges each value on floats by how far the coarse runs were off at the same place."""

    def __init__(self, wide: Run, coarse: list[Run]) -> None:
        self.errors: dict[int, Any] = {}
        for run in coarse:
            list(differences(wide, run, self._note))

    @np.errstate(all="ignore")
    def _note(self, ours: Value, theirs: Value, site: Site) -> None:
        if ours.data.shape == theirs.data.shape:
            error = np.nan_to_num(abs(ours.data * 1.0 - theirs.data), nan=np.inf, posinf=np.inf)
            self.errors[id(ours)] = np.maximum(self.errors.get(id(ours), 0), error)

    def __call__(self, ours: Value, theirs: Value, site: Site) -> str | None:
        if ours.data.shape != theirs.data.shape:
            return _CHOICE
        words = _words(ours.data, theirs.data, self.errors.get(id(ours), np.inf))
        return words and (_CHOICE if ours.data.dtype.kind in "biu" else words)


@np.errstate(all="ignore")
def _words(on_mpf: Any, on_floats: Any, error: Any) -> str | None:
    """Floats may overflow where mpf do not."""
    allowed = 2 * error + AGREEMENT * abs(on_mpf * 1.0) + UNDERFLOW
    wrong = outside(on_mpf, on_floats, allowed) & np.isfinite(on_floats) & np.isfinite(allowed)
    if not wrong.any():
        return None
    return f"it gives {on_mpf[wrong][0]} on mpf but {on_floats[wrong][0]} on floats"


@contextmanager
def _noting_calls() -> Iterator[tuple[set[CodeType], set[CodeType]]]:
    """The user's code that runs meanwhile, and the part of it that calls a function of mpmath."""
    codes: set[CodeType] = set()
    mpmath_callers: set[CodeType] = set()

    def note(frame: FrameType, event: str, argument: Any) -> None:
        caller, module = frame.f_back, frame.f_globals.get("__name__", "")
        is_operator = frame.f_code.co_name.startswith("__")
        if is_users(frame):
            codes.add(frame.f_code)
        elif module.startswith("mpmath") and not is_operator and caller and caller.f_code in codes:
            mpmath_callers.add(caller.f_code)

    before: Callable[..., Any] | None = sys.gettrace()
    sys.settrace(note)
    try:
        yield codes, mpmath_callers
    finally:
        sys.settrace(before)
