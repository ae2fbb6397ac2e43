"""A traced run and a plain one must take the same path, and hold the same values on the way.

Constants must be equal. For a stand-in, its tracer says whether it agrees with the plain value. It
should work that out from the plain values of the operands, so that only one operation's rounding is
allowed for, and the size of a term does not matter.

A write may be too small for floats to show. So it must also reach the same arrays in both runs.

One difference is harmless: a call that inspects a module or a type, say, and from there to its end
holds no float in either run. What it returns or stores is compared where that is used.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cached_property
from itertools import accumulate, chain
from typing import Any, Literal, NamedTuple

import numpy as np

from qnverify.usercode.observing import SKIPPED, Call, Event, Record, Site, Value

Judge = Callable[[Value, Value, Site], str | None]
"""Given our value and the plain one: None if they agree, and else how they differ, in words."""
_Pair = tuple[int, int]


class Difference(NamedTuple):
    position: int
    """Among the events of the traced run."""
    site: Site
    words: str
    kind: Literal["path", "memory", "form", "value"]
    """A value is for the judge. The form is a type, a length or labels."""

    def __str__(self) -> str:
        return f"{self.words} {self.site.place}"


def first_difference(
    traced: Record, plain: Record, agrees: Judge, excused: Collection[int] = ()
) -> Difference | None:
    """`agrees` judges the stand-ins. `excused` are positions at which values may differ."""

    def judge(ours: Value, theirs: Value, site: Site) -> str | None:
        if ours.is_stand_in:
            return agrees(ours, theirs, site)
        return mismatch(ours.data, theirs.data)

    found = differences(traced, plain, judge)
    return next((d for d in found if d.kind == "path" or d.position not in excused), None)


def unrepeatable(traced: Record, again: Record) -> set[int]:
    """Where two traces at one point hold different constants, such as the time of day.

    If both give the same graph, then those constants play no part in it.
    """

    def judge(one: Value, other: Value, site: Site) -> str | None:
        return None if one.is_stand_in or other.is_stand_in else mismatch(one.data, other.data)

    return {difference.position for difference in differences(traced, again, judge)}


def mismatch(ours: Any, theirs: Any, allowed: Any = 0) -> str | None:
    """The first entry in which two arrays differ by more than is allowed, in words."""
    if ours.shape != theirs.shape:
        return f"its graph has the shape {ours.shape} where the function has {theirs.shape}"
    if not ours.shape and ours.item() == theirs.item():  # far quicker than NumPy's comparison
        return None
    wrong = outside(ours, theirs, allowed)
    if not wrong.any():
        return None
    a, b = (np.asarray(array[wrong][0]).item() for array in (ours, theirs))
    return f"its graph gives {a!r} where the function gives {b!r}"


def outside(ours: Any, theirs: Any, allowed: Any) -> Any:
    """The mask of those entries. NaN agrees with NaN, and an infinity with itself alone."""
    wrong = np.asarray(ours != theirs)
    if not wrong.any():
        return wrong
    with np.errstate(all="ignore"):
        wrong &= (ours == ours) | (theirs == theirs)
        if np.any(allowed):
            gap = abs(ours * 1.0 - theirs)
            wrong &= ~(np.isfinite(gap) & (gap <= allowed))
    return wrong


def differences(traced: Record, plain: Record, judge: Judge) -> Iterator[Difference]:
    """In the order of the traced run. A call that has left the other's path is followed no more."""
    calls, aliases = _Counterparts(traced, plain, judge), _Aliases()
    our_floats, their_floats = _Floats(traced), _Floats(plain)
    ahead: dict[int, Iterator[Event]] = {}
    matched: dict[int, tuple[Event, Event]] = {}  # the last pair of each call
    for event in traced.events:
        call, site, ours, position = event
        aliases.note_writes(traced.writes.get(position, ()))
        if site.kind == "entry":
            if (counterpart := calls.find(event)) is not None:
                ahead[id(call)] = iter(counterpart.events)
            elif our_floats.follow(event):
                yield Difference(position, site, "the trace alone makes the call", "path")
        if id(call) not in ahead:
            continue
        other = next(ahead[id(call)], None)
        is_on_path = other is not None and other.site is site
        if other is not None and is_on_path:
            matched[id(call)] = event, other
            if ours is not other.value:
                for words, kind in _compared(ours, other.value, site, judge):
                    if our_floats.follow(event) or their_floats.follow(other):
                        yield Difference(position, site, words, kind)
            if not aliases.are_alike(ours, other.value, site.operation == "in place"):
                words = "a write to another view of an array does not reach the trace's, read"
                yield Difference(position, site, words, "memory")
        if not is_on_path or (event is call.events[-1] and next(ahead[id(call)], None)):
            del ahead[id(call)]
            last, their_last = matched[id(call)]
            if our_floats.follow(last) or their_floats.follow(their_last):
                words = "it takes another path on stand-ins than on numbers"
                yield Difference(position, last.site, words, "path")


class _Floats:
    def __init__(self, run: Record) -> None:
        self.run = run

    @cached_property
    def _counts(self) -> list[int]:
        return [0, *accumulate(_has_floats(event.value) for event in self.run.events)]

    def follow(self, event: Event) -> bool:
        """Whether any is seen from this event to the end of its call, or in the calls within."""
        return self._counts[event.call.events[-1].position + 1] > self._counts[event.position]


def _has_floats(value: Any) -> bool:
    if type(value) is Value:
        return value.is_stand_in or value.data.dtype.kind in "fc"
    return any(map(_has_floats, value)) if type(value) is tuple else value is SKIPPED


def _compared(ours: Any, theirs: Any, site: Site, judge: Judge) -> Iterator[tuple[str, Any]]:
    if ours is theirs or ours is SKIPPED or theirs is SKIPPED:
        return
    if type(ours) is not type(theirs) or (type(ours) is tuple and len(ours) != len(theirs)):
        yield "the trace holds another kind of value than the function", "form"
    elif type(ours) is tuple:
        for pair in zip(ours, theirs, strict=True):
            yield from _compared(*pair, site, judge)
    elif (ours.labels or theirs.labels) and not _have_same_labels(ours, theirs):
        yield "the trace has other pandas labels than the function", "form"
    elif words := judge(ours, theirs, site):
        yield words, "value"


def _have_same_labels(ours: Value, theirs: Value) -> bool:
    pairs = zip(ours.labels, theirs.labels, strict=False)
    return len(ours.labels) == len(theirs.labels) and all(a.equals(b) for a, b in pairs)


class _Counterparts:
    """The plain call that matches a traced one.

    That is the one of the same rank. But a cache may spare the plain run a call, and np.vectorize
    makes one more. If the counts differ, it is the next call with the same arguments.
    """

    def __init__(self, traced: Record, plain: Record, judge: Judge) -> None:
        self.ours, self.theirs = _calls_by_function(traced), _calls_by_function(plain)
        self.judge = judge
        self.ranks: dict[Site, int] = defaultdict(int)

    def find(self, entry: Event) -> Call | None:
        site = entry.site
        candidates, rank = self.theirs[site], self.ranks[site]
        if len(candidates) != len(self.ours[site]):
            order = chain(range(rank, len(candidates)), reversed(range(rank)))
            fitting = (k for k in order if self._has_arguments(candidates[k], entry))
            rank = next(fitting, rank)
        if rank >= len(candidates):
            return None
        self.ranks[site] = max(self.ranks[site], rank + 1)
        return candidates[rank]

    def _has_arguments(self, call: Call, entry: Event) -> bool:
        return not any(_compared(entry.value, call.events[0].value, entry.site, self.judge))


def _calls_by_function(run: Record) -> dict[Site, list[Call]]:
    calls = defaultdict(list)
    for event in run.events:
        if event.site.kind == "entry":
            calls[event.site].append(event.call)
    return calls


class _Aliases:
    """Each array is a pair of memories: the trace's and the plain run's.

    Two pairs that share one memory and not the other are a view in one run and a copy in the other.
    That does no harm until one is written to, and the other is then read.
    """

    def __init__(self) -> None:
        self.sharing: dict[tuple[bool, int], set[_Pair]] = defaultdict(set)
        self.latest: dict[int, _Pair] = {}
        self.unseen_writes: set[int] = set()
        self.stale: set[_Pair] = set()

    def note_writes(self, memories: Iterable[Any]) -> None:
        for memory in memories:
            if id(memory) in self.latest:
                self._written(self.latest[id(memory)])
            else:
                self.unseen_writes.add(id(memory))

    def _written(self, pair: _Pair) -> None:
        self.stale |= (self.sharing[True, pair[0]] | self.sharing[False, pair[1]]) - {pair}

    def are_alike(self, ours: Any, theirs: Any, is_written: bool = False) -> bool:
        if type(ours) is tuple and type(theirs) is tuple:
            parts = [self.are_alike(a, b) for a, b in zip(ours, theirs, strict=False)]
            return all(parts)
        if type(ours) is not Value or type(theirs) is not Value or theirs.memory is None:
            return True
        # The trace may hold a number where the plain run has an array of no axes.
        one = id(ours.data if ours.memory is None else ours.memory)
        pair = self.latest[one] = one, id(theirs.memory)
        self.sharing[True, pair[0]].add(pair)
        self.sharing[False, pair[1]].add(pair)
        if one in self.unseen_writes or is_written:
            self.unseen_writes.discard(one)
            self._written(pair)
        return pair not in self.stale
