"""A record of one run of the user's code: each value that it loads or computes, and each branch.

Python's own hooks show variables, but not the parts of an expression, and a small term may be lost
in a large one before any variable holds it. So the bytecode is given further instructions, which
hand over each value and change none. Outside `observed`, and in other threads, they do nothing.
"""

import dis
import math
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import islice, pairwise
from numbers import Number
from pathlib import Path
from threading import Lock
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from bytecode import BinaryOp, Bytecode, Instr, Label

MAX_VALUES = 5_000_000
"""Ten for each operation of the longest trace. A run with more may be a loop that never ends."""
LOAD_BUDGET = 2_000_000
"""Entries. A loop that has loaded so many at one site is looked at on visits 2ᵏ alone."""
OBJECT_COST = 100
"""An entry of a list takes about so many times longer to record than one of an array."""
HOT_LINE = 5000
"""Values. After so many with no stand-in, a brief record leaves out the plain numbers of a line.
What the line computes is still compared wherever another line uses it."""
MAX_ITEMS, MAX_DEPTH = 1000, 2
"""Of a list, a tuple or a dictionary. The other items are seen when they are taken out."""

_SCALARS = {float, int, bool, np.float64, type(None), str, ModuleType}
_LOADS = {"LOAD_FAST", "LOAD_FAST_CHECK", "LOAD_FAST_BORROW", "STORE_FAST_LOAD_FAST"}
_LOADS |= {"LOAD_DEREF", "LOAD_GLOBAL", "LOAD_NAME"}
_DOUBLE_LOADS = {"LOAD_FAST_LOAD_FAST", "LOAD_FAST_BORROW_LOAD_FAST_BORROW"}
_TARGETS = {"STORE_SUBSCR": 2, "STORE_SLICE": 3}
"""How far down the stack the array lies that these assign to."""
_OPERATIONS = {"CALL", "CALL_KW", "CALL_FUNCTION_EX", "COMPARE_OP", "CONTAINS_OP", "IS_OP"}
_OPERATIONS |= {"BINARY_OP", "BINARY_SUBSCR", "BINARY_SLICE", "LOAD_ATTR"}
_OPERATIONS |= {"UNARY_NEGATIVE", "UNARY_POSITIVE", "UNARY_INVERT", "UNARY_NOT"}


class Endless(BaseException):
    """The run has passed its limit. The function's own `except Exception` lets this by."""


@dataclass(frozen=True, eq=False, slots=True)
class Site:
    """A point in the user's code. The added instructions assign the value to `site[None]`."""

    kind: str
    """"entry", "branch", "load", "attribute" or "operation"."""
    file: str
    line: int | None
    operation: str | None
    """For an operation: "call", "item", "operator" or "in place". The target of `a[i] = u` is a
    load that is "in place"."""
    depth: int
    """Of the stack, with the value on top. Whatever was seen at this depth or more went into it."""
    floor: int
    """What was seen at a greater depth has been stored or dropped since the last site."""

    def __setitem__(self, _: None, value: Any) -> None:
        if (run := _RUN.get()) is not None:
            run.see(self, sys._getframe(1), value)

    @property
    def place(self) -> str:
        return f"at line {self.line} of {Path(self.file).name}"


class Value(NamedTuple):
    """A number or an array, as it was when it was seen."""

    data: Any
    """An array, perhaps of no axes. For a stand-in, whatever its tracer chose to keep."""
    is_stand_in: bool = False
    memory: Any = None
    """What holds the entries. All views of an array have the same."""
    labels: tuple[Any, ...] = ()
    """The axes of a pandas table."""


SKIPPED = object()
"""In place of a value that is not to be compared."""
Line = tuple[str, int | None]
Describe = Callable[[Any], Any]
"""Gives a Value or SKIPPED for a stand-in, and None for anything else."""


class Call(NamedTuple):
    """One call of one of the user's functions. The first of its events holds the arguments."""

    site: Site
    events: list["Event"]


class Event(NamedTuple):
    call: Call
    site: Site
    value: Any
    """A Value; a tuple of such things, for a container; None, for what is no number; or SKIPPED."""
    position: int
    """Among all the events of the run."""


class Record:
    def __init__(
        self, describe: Describe, limit: int, is_brief: bool, like: "Record | None"
    ) -> None:
        self.events: list[Event] = []
        self.writes: dict[int, list[Any]] = {}
        """For a position: the memories that were written to just before that event."""
        self.uninitialised: set[Site] = set()
        """The sites of calls such as np.empty, where a trace has zeros."""
        self._zeroed = set() if like is None else like.uninitialised
        self.next_is_uninitialised = False
        self.quiet_lines: set[Line] = set() if like is None else like.quiet_lines
        self._is_brief = is_brief
        self._line_counts: dict[Line, float] = {}
        self._describe, self._limit = describe, limit
        self._calls: dict[int, Call] = {}
        self._visits: Counter[Site] = Counter()
        self._spent: dict[Site, int] = {}
        self._cost = 0
        self._copies: dict[int, Any] = {}

    @property
    def limit_for_another(self) -> int:
        """A run of the same function that takes so much longer has gone astray."""
        return 1000 + 10 * len(self.events)

    def see(self, site: Site, frame: FrameType, value: Any) -> None:
        line = site.file, site.line
        count = self._line_counts[line] = self._line_counts.get(line, 0) + 1
        if count > HOT_LINE and site.kind != "entry" and type(value) in _SCALARS:
            if self._is_brief:
                self.quiet_lines.add(line)
            if line in self.quiet_lines:
                return
        if len(self.events) > self._limit:
            raise Endless
        if site.kind == "entry":
            code, names = frame.f_code, frame.f_locals
            value = [names.get(name) for name in code.co_varnames[: code.co_argcount]]
            self._calls[id(frame)] = Call(site, [])
        if (call := self._calls.get(id(frame))) is None:
            return  # a generator that began before this run
        if self.next_is_uninitialised and site.kind == "operation":
            self.next_is_uninitialised = False
            self.uninitialised.add(site)
        if site in self._zeroed and isinstance(value, np.ndarray) and _is_numeric(value):
            value.fill(0)
        event = Event(call, site, self._within_budget(site, value), len(self.events))
        if self._is_brief and _has_stand_in(event.value):
            self._line_counts[line] = -math.inf
        call.events.append(event)
        self.events.append(event)

    def _within_budget(self, site: Site, value: Any) -> Any:
        if type(value) in _SCALARS:  # most values of a loop, and never costly
            return self._snapshot(value, 0)
        if self._spent.get(site, 0) > LOAD_BUDGET:
            self._visits[site] += 1
            if self._visits[site].bit_count() > 1:
                return SKIPPED
        self._cost = 0
        seen = self._snapshot(value, MAX_DEPTH)
        if site.kind != "operation" and type(seen) is Value:
            self._cost += getattr(seen.data, "size", 0)
        if self._cost > MAX_ITEMS:
            self._spent[site] = self._spent.get(site, 0) + self._cost
        return seen

    def _snapshot(self, value: Any, depth: int) -> Any:
        if (described := self._describe(value)) is not None:
            return described
        if isinstance(value, (float, complex, np.number, np.bool_)):
            return Value(np.asarray(value))
        if isinstance(value, int):
            return Value(np.asarray(value if abs(value) < 2**63 else as_number(value)))
        if type(value) in _SCALARS:
            return None
        if isinstance(value, (list, tuple, dict)):
            if isinstance(value, dict) and dict.__contains__(value, "__builtins__"):
                return None  # a module's names
            if not depth:
                return SKIPPED
            items = list(
                islice(dict.values(value) if isinstance(value, dict) else value, MAX_ITEMS)
            )
            self._cost += OBJECT_COST * len(items)
            seen = tuple(self._snapshot(item, depth - 1) for item in items)
            return None if all(item is None for item in seen) else seen
        if isinstance(value, np.ndarray):
            data = self._numbers(np.asarray(value))
            return None if data is None else Value(data, False, owner_of(value))
        if is_labelled(value):
            data = self._numbers(entries := value.to_numpy())
            return (
                None if data is None else Value(data, False, owner_of(entries), tuple(value.axes))
            )
        return Value(np.asarray(as_number(value))) if _is_number(value) else None

    def _numbers(self, array: Any) -> Any:
        """A copy. Data that are loaded again and again are kept once."""
        if array.dtype == object:
            self._cost += OBJECT_COST * array.size
            return np.array([as_number(entry) for entry in array.flat]).reshape(array.shape)
        if not _is_numeric(array):
            return None
        if array.dtype == np.longdouble:
            return array.astype(float)
        if array.size <= MAX_ITEMS:
            return array.copy()
        if not np.array_equal(self._copies.get(id(array), ()), array):
            self._copies[id(array)] = array.copy()
        return self._copies[id(array)]


_RUN: ContextVar[Record | None] = ContextVar("run", default=None)


def is_labelled(thing: Any) -> bool:
    """Whether it is a pandas Series or DataFrame."""
    return hasattr(type(thing), "iloc") and hasattr(type(thing), "axes")


def _has_stand_in(seen: Any) -> bool:
    if type(seen) is tuple:
        return any(map(_has_stand_in, seen))
    return type(seen) is Value and seen.is_stand_in


def _is_numeric(array: Any) -> bool:
    return array.dtype.kind in "biufc"


def _is_number(thing: Any) -> bool:
    return issubclass(type(thing), Number | np.bool_) or hasattr(type(thing), "_mpf_")


def as_number(thing: Any) -> float | complex:
    """Any kind of number, rounded to a float or a complex. NaN for what is none."""
    try:
        number = complex(thing) if _is_number(thing) else complex(np.nan)
    except OverflowError:
        return np.inf if thing > 0 else -np.inf
    return number if number.imag else number.real


def owner_of(array: Any) -> Any:
    """The object whose memory an array views, or the array itself."""
    while getattr(array, "base", None) is not None:
        array = array.base
    return array


def note_write(memory: Any) -> None:
    """A tracer says that the function has written to the memory of a stand-in."""
    if (run := _RUN.get()) is not None:
        run.writes.setdefault(len(run.events), []).append(memory)


def position() -> int:
    """How many events the run that is being observed has so far."""
    return len(run.events) if (run := _RUN.get()) is not None else 0


def note_uninitialised() -> None:
    """A tracer says that the call under way gives an array whose entries have no values yet."""
    if (run := _RUN.get()) is not None:
        run.next_is_uninitialised = True


@contextmanager
def observed(
    describe: Describe = lambda _: None,
    functions: Iterable[FunctionType] = (),
    limit: int = MAX_VALUES,
    is_brief: bool = False,
    like: Record | None = None,
) -> Iterator[Record]:
    """Record what instrumented code does in this thread.

    A copy's code is always instrumented. That of the user's own `functions` is so meanwhile.
    A plain run is recorded `like` its trace: with the same quiet lines and zeroed arrays.
    """
    run = Record(describe, limit, is_brief, like)
    with _instrumenting(list(functions)):
        token = _RUN.set(run)
        try:
            yield run
        finally:
            _RUN.reset(token)


_LOCK = Lock()
_OWN_CODE: dict[FunctionType, CodeType] = {}
_OBSERVERS: Counter[FunctionType] = Counter()


@contextmanager
def _instrumenting(functions: list[FunctionType]) -> Iterator[None]:
    """Threads may observe one function at the same time. The last to finish restores its code."""
    codes = [instrumented(function.__code__) for function in functions]
    with _LOCK:
        for function, code in zip(functions, codes, strict=True):
            _OWN_CODE.setdefault(function, function.__code__)
            _OBSERVERS[function] += 1
            function.__code__ = code
    try:
        yield
    finally:
        with _LOCK:
            for function in functions:
                _OBSERVERS[function] -= 1
                if not _OBSERVERS[function]:
                    del _OBSERVERS[function]
                    function.__code__ = _OWN_CODE.pop(function)


@lru_cache(maxsize=4096)
def catches_errors(code: CodeType) -> bool:
    """Whether it, or a function defined in it, has an `except` or uses contextlib.suppress."""
    names = [item.opname for item in dis.get_instructions(code)]
    is_bare = ("PUSH_EXC_INFO", "POP_TOP") in pairwise(names)
    inner = (catches_errors(part) for part in code.co_consts if isinstance(part, CodeType))
    return "CHECK_EXC_MATCH" in names or is_bare or "suppress" in code.co_names or any(inner)


def is_instrumented(code: CodeType) -> bool:
    return Site in map(type, code.co_consts)


def instrumented(code: CodeType) -> CodeType:
    """The same code, which also reports to the run that is being observed."""
    return code if is_instrumented(code) else _rewritten(code, code.co_filename)


@lru_cache(maxsize=4096)
def _rewritten(code: CodeType, file: str) -> CodeType:
    """The file is an argument since equal code objects may come from different files."""
    program = Bytecode.from_code(code)
    items = [part for item in program for part in _simplified(item)]
    program.clear()
    has_begun, depth, floor = False, 0, 0
    depths: dict[Any, int] = {}  # at the targets of jumps
    for item in items:
        if below := isinstance(item, Instr) and _TARGETS.get(item.name):
            site = Site("load", file, item.lineno, "in place", depth - below + 1, floor)
            program.extend(_report(site, item, below))
        program.append(item)
        if not isinstance(item, Instr):
            depth = depths.get(item, depth) if isinstance(item, Label) else depth
            continue
        if item.has_jump():
            depths[item.arg] = depth + item.stack_effect(jump=True)
        depth += item.stack_effect(jump=False)
        if item.name.startswith(("STORE", "POP", "RETURN")):
            floor = min(floor, depth - (item.name == "STORE_FAST_LOAD_FAST"))
        if isinstance(item.arg, CodeType):
            item.arg = instrumented(item.arg)
        kind = _kind(item) if has_begun else "entry" if item.name == "RESUME" else None
        if kind is not None:
            site = Site(kind, file, item.lineno, _operation(item), depth, floor)
            program.extend(_report(site, item))
            has_begun, floor = True, sys.maxsize
    return program.to_code()


def _kind(item: Instr) -> str | None:
    if item.is_cond_jump():
        return "branch"  # reached only if the jump is not taken
    if _loads_callee(item):
        return None
    if item.name in _OPERATIONS:
        return "attribute" if item.name == "LOAD_ATTR" else "operation"
    return "load" if item.name in _LOADS else None


def _operation(item: Instr) -> str | None:
    if _kind(item) != "operation":
        return None
    is_item = item.name == "BINARY_SLICE" or "SUBSCR" in f"{item.name} {item.arg!r}"
    if item.name == "BINARY_OP" and "INPLACE" in repr(item.arg):
        return "in place"
    return "item" if is_item else "call" if item.name.startswith("CALL") else "operator"


def _loads_callee(item: Instr) -> bool:
    """Such an instruction leaves two entries on the stack, and one may be no object."""
    return isinstance(item.arg, tuple) and item.arg[:1] == (True,)


def _like(item: Instr, *parts: tuple[Any, ...]) -> list[Instr]:
    return [Instr(*part, location=item.location) for part in parts]


def _report(site: Site, near: Instr, below: int = 1) -> list[Instr]:
    value = ("LOAD_CONST", None) if site.kind in ("entry", "branch") else ("COPY", below)
    return _like(near, value, ("LOAD_CONST", site), ("LOAD_CONST", None), ("STORE_SUBSCR",))


def _simplified(item: Any) -> list[Any]:
    """Instructions that each load one value, and in which eval and exec instrument their code."""
    name = item.name if isinstance(item, Instr) else None
    if name in _DOUBLE_LOADS:
        return _like(item, *(("LOAD_FAST", variable) for variable in item.arg))
    if name == "LOAD_GLOBAL" and item.arg in ((True, "eval"), (True, "exec")):
        load = [("LOAD_CONST", _Evaluator()), (name, (False, item.arg[1]))]
        load.append(("BINARY_OP", BinaryOp.MATRIX_MULTIPLY))
        null = [("PUSH_NULL",)]
        return _like(item, *(load + null if sys.version_info >= (3, 13) else null + load))
    return [item]


class _Evaluator:
    def __matmul__(self, function: Any) -> Any:
        return partial(_evaluated, function) if function in (eval, exec) else function


def _evaluated(function: Any, source: Any, globals: Any = None, locals: Any = None) -> Any:
    """The function's own call of eval or exec, with the names that it would have had."""
    caller = sys._getframe(1)
    if globals is None:
        globals, locals = caller.f_globals, caller.f_locals if locals is None else locals
    globals.setdefault("__builtins__", caller.f_builtins)
    if not isinstance(source, CodeType):
        source = source.strip() if function is eval else source
        source = compile(source, "<string>", function.__name__)
    return function(instrumented(source), globals, locals)
