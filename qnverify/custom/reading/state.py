"""What differs between calls at one input: counters, histories, clocks. A formula has none of it.

A value is state if it differs between such calls, or is computed in some of them only. It does no
harm as long as all that is made from it is seen to vary too, while the result does not. But where
state gives the same answer every time, as in `count > 1000`, that answer may yet change.
"""

import random
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import islice
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from qnverify.custom import formula as f
from qnverify.custom.deciding.reaching import SMALL
from qnverify.custom.reading.calling import Convention
from qnverify.custom.reading.copies import PlainCopy
from qnverify.custom.reading.operand import refuse
from qnverify.custom.reading.uses import Uses, uses_in
from qnverify.usercode.observing import Event, Site, Value, observed, position
from qnverify.usercode.origins import origin

CALLS = 200  # in a row; a periodic restart in common use comes sooner
FEW_CALLS = 3  # where n is large, or all that is asked is what varies
ITEMS = 20  # of a container; the others are seen when they are taken out
HISTORIES = ((1e20, 1e20), (1e-20, 1e-20), (-1, -1), (1e20, -1e20))
"""Factors on s and y. Such pairs come between the inputs, so that what is kept of a pair varies."""

_Visit = tuple[Site, int]
"""A site, and how often the call has come to it."""


class State(NamedTuple):
    sites: set[Site]
    """Those whose values vary, or that only some calls come to."""
    doubt: str
    """Why some later call might do something else."""


class _Copy:
    """One copy of the function, which is called again and again."""

    def __init__(self, fn: Callable[..., Any], convention: Convention) -> None:
        self.messages: set[int] = set()
        self.plain = PlainCopy(fn, lambda: self.messages.add(position()))
        self.convention, self.calls = convention, 0
        self.streams: dict[int, tuple[int, Any]] = {}

    def __call__(self, point: f.Point) -> tuple[list[Event], set[int], Any]:
        """The events, the positions of its messages, and the mark of its outcome."""
        self.messages, self.calls = set(), self.calls + 1
        with observed(lambda thing: Value(self._mark(thing))) as run:
            outcome = self.convention.outcome(self.plain.function, point)
        return run.events, self.messages, self._mark(outcome)

    def _mark(self, thing: Any, depth: int = 2) -> Any:
        """Equal for equal values, also between copies. An array alone is marked by bytes."""
        kind = type(thing)
        if isinstance(thing, np.ndarray):
            thing = thing.astype(float) if thing.dtype == np.longdouble else thing  # it has padding
            return hash(thing.tobytes()).to_bytes(8, "big", signed=True)
        if isinstance(thing, Number | np.generic | str):
            return repr(thing)
        if isinstance(thing, Iterator | np.random.Generator) and thing is not sys.stderr:
            return self.calls - self.streams.setdefault(id(thing), (self.calls, thing))[0]  # age
        if origin(kind.__module__) == "user" or callable(thing):
            return getattr(thing, "__code__", kind.__name__)
        if isinstance(thing, Collection):
            return len(thing), *(self._mark(a, depth - 1) for a in islice(thing, ITEMS * depth))
        return thing if kind.__module__ == "datetime" else kind.__name__


class _Entry(NamedTuple):
    """A value on the stack."""

    depth: int
    varies: bool
    stuck_at: Site | None
    """Where state went into it, if it is the same every time."""


class _Calls:
    """All the calls at one input. The first is that of a new copy."""

    def __init__(self, point: f.Point, new: _Copy) -> None:
        self.point, self.count, self.visits = point, 0, Counter[_Visit]()
        self.marks: dict[_Visit, set[Any]] = defaultdict(set)
        self.ways: dict[_Visit, set[Site | None]] = defaultdict(set)
        self.runs: dict[tuple[_Visit, ...], tuple[list[Event], set[int]]] = {}
        """One for each way through the code."""
        self.first = self._run(new)

    def _run(self, copy: _Copy) -> Any:
        events, messages, outcome = copy(self.point)
        counts, visits = Counter[Site](), list[_Visit]()
        for event, following in zip(events, [*(e.site for e in events[1:]), None], strict=False):
            counts[event.site] += 1
            visits.append(visit := (event.site, counts[event.site]))
            self.marks[visit].add(getattr(event.value, "data", None))
            self.ways[visit].add(following)
        self.count += 1
        self.visits.update(visits)
        self.runs.setdefault(tuple(visits), (events, messages))
        return outcome

    def add(self, copy: _Copy) -> None:
        if self._run(copy) != self.first:
            refuse(f"its result changes from one call to the next, at call {copy.calls}")

    def state(self) -> set[Site]:
        marks = self.marks.items()
        return {v[0] for v, seen in marks if len(seen) > 1 or self.visits[v] < self.count}

    def stuck(self, uses: Uses) -> Site | None:
        found = (site for visits in self.runs for site in self._stuck(visits, uses))
        return next(found, None)

    def _stuck(self, visits: tuple[_Visit, ...], uses: Uses) -> Iterator[Site]:
        """Where state is tested and goes one way, may yet raise, or is absorbed in what is kept."""
        (events, messages), has_state = self.runs[visits], False
        stacks: dict[int, list[_Entry]] = defaultdict(list)
        for visit, (call, site, value, place) in zip(visits, events, strict=True):
            stack, varies = stacks[id(call)], len(self.marks[visit]) > 1
            yield from (a.stuck_at for a in stack if a.depth > site.floor and a.stuck_at)
            stack = stacks[id(call)] = [a for a in stack if a.depth <= site.floor]
            if site.kind in ("entry", "branch"):
                continue
            operands = [a for a in stack if a.depth >= site.depth and site.kind != "load"]
            stack = stack[: len(stack) - len(operands)]
            has_state |= varies  # without any, a call is missing since a cache has its answer
            is_optional = has_state and self.visits[visit] < self.count
            source = next((a.stuck_at for a in operands if a.stuck_at), None)
            is_fed = source is not None or any(a.varies for a in operands)
            is_tested = (site, "tested") in uses and (varies or is_fed or is_optional)
            is_tried = (site, "tried") in uses and is_fed and place not in messages
            is_tried &= site.operation != "in place"
            if (is_tested and len(self.ways[visit]) == 1) or is_tried:
                yield site
            is_dropped = (site, "dropped") in uses
            if is_dropped and source and not (place in messages or operands[0].varies):
                yield source  # as an argument of a call that may write in place
            is_array = type(getattr(value, "data", None)) is bytes
            is_fed |= is_optional and (
                site.kind == "operation" or is_array or (site, "bound") in uses
            )
            is_stuck = is_fed and not varies and not is_dropped
            stacks[id(call)] = [
                *(a._replace(depth=min(a.depth, site.depth - 1)) for a in stack),  # as in a tuple
                _Entry(site.depth, varies, (source or site) if is_stuck else None),
            ]
        yield from (a.stuck_at for stack in stacks.values() for a in stack if a.stuck_at)


def varying_sites(fn: Callable[..., Any], convention: Convention, point: f.Point) -> set[Site]:
    """Those that differ even between new copies, as a clock does."""
    calls = _Calls(point, _Copy(fn, convention))
    for _ in range(FEW_CALLS):
        calls.add(_Copy(fn, convention))
    return calls.state()


def require_own_result_works(
    fn: Callable[..., Any], convention: Convention, point: f.Point
) -> None:
    """In `H = update(H, s, y)`, H may be the very buffer that the function writes to next."""
    copy = PlainCopy(fn).function
    if isinstance(M := convention.outcome(copy, point), np.ndarray) and M.shape == point.M.shape:
        second = f.Point(M, point.y, point.s + point.y, point.phi)
        apart = convention.outcome(PlainCopy(fn).function, second)
        chained = convention.outcome(copy, second, copies=False)
        are_matrices = isinstance(apart, np.ndarray) and isinstance(chained, np.ndarray)
        if are_matrices and not np.allclose(chained, apart, equal_nan=True):
            refuse("its result changes when it is given its own last result")


def examine(
    fn: Callable[..., Any],
    convention: Convention,
    points: Sequence[f.Point],
    others: Sequence[f.Point],
) -> State:
    """Call one copy at these inputs, which have one size. Refuses if a result changes.

    The `others` come in between, as they may leave something behind.
    """
    every = [_Calls(point, _Copy(fn, convention)) for point in points]
    copy, (M, s, y, phi) = _Copy(fn, convention), points[-1]
    is_small = len(s) <= SMALL
    for a, b in HISTORIES if is_small else HISTORIES[2:3]:
        copy(f.Point(M, a * s, b * y, phi))
        for calls in every:
            calls.add(copy)
    for other in others if is_small else ():
        copy(other)
        every[-1].add(copy)
    if not (sites := set[Site]().union(*(calls.state() for calls in every))):
        return State(sites, "")
    count, uses = CALLS if is_small else FEW_CALLS, uses_in(copy.plain.copier.functions)
    for calls in random.Random(0).choices(every, k=count):
        calls.add(copy)
    for calls in every:
        for _ in range(count if calls.stuck(uses) else 0):
            calls.add(copy)
        if site := calls.stuck(uses):
            return State(sites, f"it depends on a state that changes between calls, {site.place}")
    return State(sites, "")
