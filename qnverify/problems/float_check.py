"""The check that a black box, which runs on mpf, is the function that its user runs on floats.

The two runs are compared value by value, as a trace is with a plain run. There is no graph to tell
the rounding of an operation, so runs at lower precisions show it.
"""

import sys
import traceback
from contextlib import suppress
from dataclasses import dataclass, field
from types import CodeType, FrameType, FunctionType
from typing import Any, NamedTuple

import numpy as np

from qnverify.arithmetic import FLOAT64, Arithmetic, Mpfr, Mpmath, Vector
from qnverify.problems.black_box_checks import REMEDY
from qnverify.problems.original import Original
from qnverify.problems.tracing.operations import AGREEMENT, UNDERFLOW
from qnverify.problems.tracing.recording import place
from qnverify.usercode.comparing import differences, mismatch, outside, unrepeatable
from qnverify.usercode.copying import functions_of, is_users
from qnverify.usercode.observing import MAX_VALUES, Endless, Run, Site, Value, as_number, observed

COARSE_BITS = (44, 48)
"""Runs at these precisions round worse than float64, and so show how far it may be off."""
_CHOICE = "it decides otherwise on mpf than on floats"


class _Recorded(NamedTuple):
    run: Run
    f: float | None
    """None if the function failed, or did not end."""


def unlike_floats(original: Original, point: Vector, elsewhere: Vector) -> str | None:
    """How the function differs on mpf, if it does. The two points are near each other.

    Code that calls mpmath's functions is meant for mpf, and may take another path on floats.
    """
    calls, other_calls = _calls(original, point), _calls(original, elsewhere)
    for (one, where), (other, _) in zip(calls.conversions, other_calls.conversions, strict=False):
        if one != other and float(one) == float(other):  # as in float(1e30 + x[0])
            return f"it drops to float64 {where}; {REMEDY}"
    original.uses_mpmath |= calls.of_mpmath
    functions = functions_of(calls.codes)
    moved = _recorded(original, functions, original.wide, elsewhere, MAX_VALUES)

    def record(arithmetic: Arithmetic) -> _Recorded:
        found = _recorded(original, functions, arithmetic, point, moved.run.limit_for_another)
        original.value(elsewhere, quiet=True)  # so that it cannot use its last answer again
        return found

    wide, floats = record(original.wide), record(FLOAT64)
    excused = unrepeatable(wide.run, record(original.wide).run)
    if (site := _absorption(wide.run, moved.run, excused)) is not None:
        return f"it drops to float64 {site.place}; {REMEDY}"
    if wide.f is None or floats.f is None:  # it runs on mpf alone
        return None
    coarse = [record(Mpfr(bits)) for bits in COARSE_BITS]
    for found in differences(wide.run, floats.run, _Rounding(wide.run, coarse)):
        is_choice = found.is_path or found.words == _CHOICE
        if found.position not in excused and not (is_choice and original.uses_mpmath):
            return f"{_CHOICE if is_choice else found.words} {found.site.place}"
    error = max(np.inf if other.f is None else abs(wide.f - other.f) for other in coarse)
    return _words(np.asarray(wide.f), np.asarray(floats.f), error)


def _recorded(
    original: Original, functions: set[FunctionType], arithmetic: Arithmetic, x: Vector, limit: int
) -> _Recorded:
    recording, precision = observed(_describe, functions, limit=limit), Mpmath(original.wide.bits)
    with recording as run, precision.context(), suppress(Exception, Endless):
        return _Recorded(run, as_number(original.run_in(arithmetic, "value", x)).real)
    return _Recorded(run, None)


def _describe(thing: Any) -> Value | None:
    """Here the mpf are the stand-ins."""
    is_objects = type(thing) is np.ndarray and thing.dtype == object
    if not (is_objects or hasattr(type(thing), "_mpf_") or hasattr(type(thing), "_mpc_")):
        return None
    entries = np.asarray(thing, object)
    return Value(np.array(list(map(as_number, entries.flat))).reshape(entries.shape), True)


def _absorption(run: Run, moved: Run, excused: set[int]) -> Site | None:
    """Where a float that changes with x goes into one that does not, as in 1e30 + float(x[0]).

    Differences of f cannot show such a term. A float that is only printed or stored does no harm.
    """

    def judge(one: Value, other: Value, site: Site) -> str | None:
        return mismatch(one.data, other.data) if _is_float(one) else None

    changing = {found.position for found in differences(run, moved, judge) if not found.is_path}
    lines: dict[int, int | None] = {}  # for each call, the line on which it holds such a float
    for call, site, value, position in run.events:
        if lines.get(id(call)) != site.line:
            lines.pop(id(call), None)
        if _is_float(value) and position not in excused:
            if position in changing:
                lines[id(call)] = site.line
            elif site.kind == "operation" and id(call) in lines:
                return site
    return None


def _is_float(value: Any) -> bool:
    return type(value) is Value and not value.is_stand_in and value.data.dtype.kind in "fc"


class _Rounding:
    """Judges each value on floats by how far the coarse runs were off at the same place."""

    def __init__(self, wide: Run, coarse: list[_Recorded]) -> None:
        self.errors: dict[int, Any] = {}
        for run, _ in coarse:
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


@dataclass
class _Calls:
    codes: set[CodeType] = field(default_factory=set)
    """The user's code that ran."""
    of_mpmath: bool = False
    """Whether it called a function of mpmath, and not just an operator."""
    conversions: list[tuple[Any, str]] = field(default_factory=list)
    """Each mpf that became a float, and where."""

    def note(self, frame: FrameType, event: str, argument: Any) -> None:
        code, caller = frame.f_code, frame.f_back
        if is_users(frame):
            self.codes.add(code)
        elif frame.f_globals.get("__name__", "").startswith("mpmath") and caller is not None:
            if code.co_name == "__float__":
                users = (f for f, _ in traceback.walk_stack(caller) if f.f_code in self.codes)
                self.conversions.append(
                    (frame.f_locals[code.co_varnames[0]], place(next(users, caller)))
                )
            self.of_mpmath |= caller.f_code in self.codes and not code.co_name.startswith("__")


def _calls(original: Original, x: Vector) -> _Calls:
    """What Python's tracing hook sees of one run on mpf."""
    calls, before = _Calls(), sys.gettrace()
    sys.settrace(calls.note)
    try:
        with suppress(Exception):
            original.run_in(original.wide, "value", x)
    finally:
        sys.settrace(before)
    return calls
