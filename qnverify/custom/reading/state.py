"""What a function keeps from one call to the next. A formula is that of a single call."""

from collections.abc import Callable, Sequence
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np

from qnverify.custom import formula as f
from qnverify.custom.reading.operand import refuse
from qnverify.usercode.comparing import mismatch
from qnverify.usercode.observing import Event, Record, Value

CALLS = 200  # in a row; a periodic restart in common use comes sooner
REPEATS = 1e-9  # two runs of the same code differ at most by how BLAS has aligned its sums

Caller = Callable[[f.Point], tuple[Record, Any]]
"""Calls one copy of the function, and gives the log, and the result or the exception."""


class State(NamedTuple):
    is_read: bool = False
    """Whether a call sees what an earlier one left."""
    doubt: str = ""
    """Why some later call might do something else."""


def examine(new_copy: Callable[[], Caller], points: Sequence[f.Point]) -> State:
    """Call one copy at these inputs, round and round. Refuses if a result changes."""
    firsts, call = [new_copy()(point) for point in points], new_copy()
    second, third = ([call(point)[0] for point in points] for _ in range(2))
    later = zip([run for run, _ in firsts] * 2, second + third, strict=True)
    if all(_is_same_run(first, run) for first, run in later):
        return State()
    call, last = new_copy(), dict[int, Record]()
    doubts = [""]
    for count, k in enumerate(islice(cycle(range(len(points))), CALLS)):
        run, outcome = call(points[k])
        if not _is_same_outcome(firsts[k][1], outcome):
            refuse(f"its result changes from one call to the next, at call {count + 1}")
        if 2 * len(points) <= count < 3 * len(points):  # by now, what is made once has been made
            doubts.append(_doubt(last[k].events, run.events))
        last[k] = run
    return State(True, max(doubts))


def _is_same(a: Any, b: Any) -> bool:
    if type(a) is tuple and type(b) is tuple:
        return len(a) == len(b) and all(map(_is_same, a, b))
    return not mismatch(a.data, b.data) if type(a) is type(b) is Value else a is b


def _is_same_run(one: Record, other: Record) -> bool:
    return len(one.events) == len(other.events) and all(
        a.site is b.site and _is_same(a.value, b.value)
        for a, b in zip(one.events, other.events, strict=True)
    )


def _is_same_outcome(first: Any, new: Any) -> bool:
    if not (isinstance(first, np.ndarray) and isinstance(new, np.ndarray)):
        return type(new) is type(first)
    return not mismatch(np.asarray(new), np.asarray(first), REPEATS * abs(first).max())


def _is_number(value: Any) -> bool:
    return type(value) is Value and not value.data.ndim


def _is_array(value: Any) -> bool:
    return type(value) is Value and value.data.ndim > 0


def _doubt(one: list[Event], other: list[Event]) -> str:
    """A count may grow. But if it gives the same answer in both calls, as in `count > 1000` or
    `min(count, 1000)`, that answer may yet change."""
    is_changing, line = False, None
    for a, b in zip(one, other, strict=False):
        is_changing, line = is_changing and a.site.line == line, a.site.line
        is_same = _is_same(a.value, b.value)
        is_absorbed = is_changing and is_same and a.site.kind == "operation" and _is_number(a.value)
        if a.site is not b.site or is_absorbed:
            return f"it decides by a state that changes from call to call, {a.site.place}"
        if _is_number(a.value) and not is_same:
            is_changing = True
        elif a.site.kind not in ("load", "attribute") or _is_array(a.value):
            is_changing = False
    return ""
