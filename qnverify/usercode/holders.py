"""A search through objects that could not be copied, for what they hold of a traced run."""

import gc
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from types import CellType, CodeType, FrameType, FunctionType, ModuleType
from typing import Any

import numpy as np

from qnverify.usercode.origins import origin

MAX_NESTING = 12
"""How deep the search goes. An array lies five deep in a DataFrame."""
ATOMS = {int, float, bool, str, bytes, complex, type(None), range, slice, np.float64, np.int64}


def _is_searched(thing: Any, closed: tuple[type, ...]) -> bool:
    return not (
        type(thing) in ATOMS or isinstance(thing, (ModuleType, CodeType, FrameType, *closed))
    )


def held_by(holders: Iterable[Any], closed: tuple[type, ...]) -> Iterator[Any]:
    """The holders, and all that they lead to without passing through a class in `closed`."""
    level, seen = list(holders), set[int]()
    for _ in range(MAX_NESTING):
        found = {id(u): u for u in level if id(u) not in seen and _is_searched(u, closed)}
        yield from found.values()
        seen |= found.keys()
        level = [part for thing in found.values() for part in parts_of(thing)]


def replace_within(
    holders: Iterable[Any], kind: type, replacement: Callable[[Any], Any], closed: tuple[type, ...]
) -> None:
    """Replace each object of that kind that the holders lead to, where its place can be written."""
    seen: dict[int, tuple[Any, Any]] = {}

    def changed(thing: Any, depth: int) -> Any:
        if issubclass(type(thing), kind):
            return replacement(thing)
        if not (depth and _is_searched(thing, closed)):
            return thing
        if id(thing) not in seen:
            seen[id(thing)] = thing, thing  # kept alive, so that its id is not used again
            seen[id(thing)] = thing, _with_parts(thing, lambda part: changed(part, depth - 1))
        return seen[id(thing)][1]

    for holder in holders:
        changed(holder, MAX_NESTING)


def parts_of(thing: Any) -> list[Any]:
    """What it refers to, short of what would lead everywhere: globals, and libraries' classes."""
    if isinstance(thing, type):
        return list(vars(thing).values()) if origin(thing.__module__) == "user" else []
    if isinstance(thing, FunctionType):
        return list(thing.__closure__ or ())
    if type(thing) in weakref.ProxyTypes:
        with suppress(ReferenceError):
            return [thing.__repr__.__self__]
    if isinstance(thing, weakref.ref):
        return [thing()]
    behind = [thing.base] if isinstance(thing, np.ndarray) else gc.get_referents(thing)
    return [getattr(thing, "__dict__", None), *(u for u in behind if u is not type(thing))]


def _with_parts(thing: Any, change: Callable[[Any], Any]) -> Any:
    """The thing with each part changed: in place, unless it is a tuple."""
    for part in () if type(thing) in (dict, list, tuple) else parts_of(thing):
        change(part)
    if isinstance(thing, type):
        for name, part in list(vars(thing).items()) if parts_of(thing) else ():
            if (new := change(part)) is not part:
                type.__setattr__(thing, name, new)
    elif isinstance(thing, dict | list | deque):
        pairs = dict.items(thing) if isinstance(thing, dict) else enumerate(thing)
        for key, part in list(pairs):
            if (new_key := change(key)) is not key:
                del thing[key]
            if (new := change(part)) is not part or new_key is not key:
                thing[new_key] = new
    elif isinstance(thing, set):
        for part in list(thing):
            if (new := change(part)) is not part:
                thing.symmetric_difference_update({part, new})
    elif isinstance(thing, np.ndarray):
        for index, part in np.ndenumerate(thing) if thing.dtype == object else ():
            if (new := change(part)) is not part:
                thing[index] = new
    elif isinstance(thing, tuple):
        parts = [change(part) for part in thing]
        if any(new is not part for new, part in zip(parts, thing, strict=True)):
            return tuple.__new__(type(thing), parts)
    elif isinstance(thing, CellType):
        for part in gc.get_referents(thing):
            if (new := change(part)) is not part:
                thing.cell_contents = new
    return thing
