"""The check that a black box, which runs on mpf, is the function that its user runs on floats.

The two runs are compared value by value, as a trace is with a plain run. There is no graph to tell
the rounding of an operation, so runs at lower precisions show it.

Differences of f find a term that is computed in float64, unless it is all but lost there, as in
1e14 + math.sin(x[0]). Such a loss is found in the values, and followed to see if it reaches f.
"""

import sys
import traceback
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from types import CodeType, FrameType
from typing import Any, NamedTuple

import numpy as np

from qnverify.arithmetic import FLOAT64, Arithmetic, Mpfr, Mpmath, Vector
from qnverify.problems.black_box_checks import REMEDY
from qnverify.problems.original import Original
from qnverify.problems.tracing.operations import AGREEMENT, UNDERFLOW
from qnverify.problems.tracing.recording import place
from qnverify.usercode.comparing import differences, mismatch, outside, unrepeatable
from qnverify.usercode.observing import (
    MAX_VALUES,
    Endless,
    Record,
    Site,
    Value,
    as_number,
    observed,
    owner_of,
)
from qnverify.usercode.origins import functions_of, is_users

COARSE_BITS = (44, 48)
"""Runs at these precisions round worse than float64, and so show how far it may be off."""
FAINT = 2.0**-32
"""A float that changes by less than this share over a probe's step is too coarse a staircase for
differences of f to find."""


class Comparison(NamedTuple):
    fault: str | None = None
    forks: bool = False
    """Whether it takes another path on floats. Code that calls mpmath's functions may do so."""


class _Recorded(NamedTuple):
    run: Record
    f: float | None
    """None if the function failed, or did not end."""


def compared_with_floats(original: Original, point: Vector, elsewhere: Vector) -> Comparison:
    """The two points are near each other."""
    calls, other_calls = _calls(original, point), _calls(original, elsewhere)
    for (one, where), (other, _) in zip(calls.conversions, other_calls.conversions, strict=False):
        if one != other and float(one) == float(other):  # as in buffer[0] = 1e30 + x[0]
            return Comparison(f"it drops to float64 {where}; {REMEDY}")
    original.uses_mpmath |= calls.of_mpmath
    original.functions |= functions_of(calls.codes)
    moved = _recorded(original, original.wide, elsewhere, MAX_VALUES).run

    def record(arithmetic: Arithmetic) -> _Recorded:
        found = _recorded(original, arithmetic, point, moved.limit_for_another)
        original.value(elsewhere, quiet=True)  # so that it cannot use its last answer again
        return found

    wide, floats = record(original.wide), record(FLOAT64)
    excused = unrepeatable(wide.run, record(original.wide).run)
    changing, faint = (_where(wide.run, moved, test) - excused for test in (_differs, _is_faint))
    if (site := _lost_in_floats(wide.run, changing, faint)) is not None:
        return Comparison(f"it drops to float64 {site.place}; {REMEDY}")
    if wide.f is None or floats.f is None:  # it runs on mpf alone
        return Comparison()
    coarse, forks = [record(Mpfr(bits)) for bits in COARSE_BITS], False
    for found in differences(wide.run, floats.run, _Rounding(wide.run, coarse)):
        if found.position in excused:
            continue
        is_choice = found.kind in ("path", "form") or _is_whole(
            wide.run.events[found.position].value
        )
        if not (is_choice and original.uses_mpmath):
            words = "it decides otherwise on mpf than on floats" if is_choice else found.words
            return Comparison(f"{words} {found.site.place}")
        forks = True
    error = max(np.inf if other.f is None else abs(wide.f - other.f) for other in coarse)
    return Comparison(_words(np.asarray(wide.f), np.asarray(floats.f), error), forks)


def harmful_call(original: Original, x: Vector) -> str | None:
    """What the function calls that must never be given mpf."""
    try:
        _calls(original, x)
    except _Harmful as call:
        return str(call)
    return None


def _recorded(original: Original, arithmetic: Arithmetic, x: Vector, limit: int) -> _Recorded:
    recording = observed(_describe, original.functions, limit=limit)
    with recording as run, Mpmath(original.wide.bits).context(), suppress(Exception, Endless):
        return _Recorded(run, as_number(original.run_in(arithmetic, "value", x)).real)
    return _Recorded(run, None)


def _describe(thing: Any) -> Value | None:
    """Here the mpf are the stand-ins. A number's memory is itself, so that it can be followed."""
    if isinstance(thing, float | complex):
        return Value(np.asarray(thing), False, thing)
    is_objects = type(thing) is np.ndarray and thing.dtype == object
    if not (is_objects or hasattr(type(thing), "_mpf_") or hasattr(type(thing), "_mpc_")):
        return None
    entries = np.asarray(thing, object)
    return Value(
        np.array(list(map(as_number, entries.flat))).reshape(entries.shape), True, owner_of(thing)
    )


def _values(seen: Any) -> list[Value]:
    if type(seen) is tuple:
        return [value for part in seen for value in _values(part)]
    return [seen] if type(seen) is Value else []


def _is_whole(seen: Any) -> bool:
    return type(seen) is Value and seen.data.dtype.kind in "biu"


def _where(run: Record, moved: Record, test: Callable[[Value, Value], bool]) -> set[int]:
    """The positions of the values that pass a test against those at another x."""
    found = differences(run, moved, lambda one, other, _: "passes" if test(one, other) else None)
    return {difference.position for difference in found if difference.kind == "value"}


def _differs(one: Value, other: Value) -> bool:
    return mismatch(one.data, other.data) is not None


@np.errstate(all="ignore")
def _is_faint(one: Value, other: Value) -> bool:
    a, b = one.data, other.data
    if one.is_stand_in or a.shape != b.shape or a.dtype.kind not in "fc":
        return False
    return bool(((a != b) & (abs(a - b) < FAINT * abs(a))).any())


def _lost_in_floats(run: Record, changing: Collection[int], faint: Collection[int]) -> Site | None:
    """Where a float hardly changes with x, or not at all though an operand does, if f needs it."""
    origins: dict[int, Site] = {}  # for the id of each value that is made from such a float
    stacks: dict[int, list[tuple[int, bool, Site | None]]] = {}  # depth, changes, origin
    origin = None
    for call, site, seen, position in run.events:
        stack = [entry for entry in stacks.get(id(call), []) if entry[0] <= site.floor]
        numbers = [value for value in _values(seen) if not _is_whole(value)]
        origin = next((origins[id(v.memory)] for v in numbers if id(v.memory) in origins), None)
        changes = bool(numbers) and position in changing
        if position in faint and type(seen) is Value and not origin:
            origin = origins[id(seen.memory)] = site
        if site.kind in ("operation", "attribute"):
            operands = [entry for entry in stack if entry[0] >= site.depth]
            stack = [entry for entry in stack if entry[0] < site.depth]
            if type(seen) is Value and numbers and seen.memory is not None:
                is_computed = site.operation in ("call", "operator", "in place")
                is_lost = is_computed and not (changes or seen.is_stand_in)
                is_lost = is_lost and any(operand_changes for _, operand_changes, _ in operands)
                inherited = next((source for *_, source in operands if source), None)
                if origin := origin or inherited or (site if is_lost else None):
                    origins[id(seen.memory)] = origin
        stacks[id(call)] = [*stack, (site.depth, changes, origin)]
    return origin  # that of the last value, which is what the function returns


class _Rounding:
    """Judges each value on floats by how far the coarse runs were off at the same place."""

    def __init__(self, wide: Record, coarse: list[_Recorded]) -> None:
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
            return "it has another shape on mpf than on floats"
        return _words(ours.data, theirs.data, self.errors.get(id(ours), np.inf))


@np.errstate(all="ignore")
def _words(on_mpf: Any, on_floats: Any, error: Any) -> str | None:
    """Floats may overflow where mpf do not."""
    allowed = 2 * error + AGREEMENT * abs(on_mpf * 1.0) + UNDERFLOW
    wrong = outside(on_mpf, on_floats, allowed) & np.isfinite(on_floats) & np.isfinite(allowed)
    if not wrong.any():
        return None
    return f"it gives {on_mpf[wrong][0]} on mpf but {on_floats[wrong][0]} on floats"


class _Harmful(BaseException):
    """Stops a run before such a call. The function's own `except Exception` lets this by."""


@dataclass
class _Calls:
    codes: set[CodeType] = field(default_factory=set)
    """The user's code that ran."""
    of_mpmath: bool = False
    """Whether it called a function of mpmath, and not just an operator or a method of mpf."""
    conversions: list[tuple[Any, str]] = field(default_factory=list)
    """Each mpf that became a float, and where."""

    def note(self, frame: FrameType, event: str, argument: Any) -> None:
        code, caller = frame.f_code, frame.f_back
        if is_users(frame):
            self.codes.add(code)
        elif code.co_name == "squareform" and np.asarray(frame.f_locals.get("X")).dtype == object:
            # SciPy copies the objects without counting the references, and Python then crashes.
            raise _Harmful("SciPy's squareform works on floats only")
        elif frame.f_globals.get("__name__", "").startswith("mpmath") and caller is not None:
            if code.co_name == "__float__":
                users = (f for f, _ in traceback.walk_stack(caller) if f.f_code in self.codes)
                number = frame.f_locals[code.co_varnames[0]]
                self.conversions.append((number, place(next(users, caller))))
            is_method = code.co_qualname.startswith(("__", "_mpf.", "_mpc."))
            self.of_mpmath |= caller.f_code in self.codes and not is_method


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
