"""One trace in progress: the conditions that it has met, and the first thing that stopped it."""

import sys
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from fractions import Fraction
from math import isfinite
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple, NoReturn

import numpy as np

from qnverify.arithmetic import Vector
from qnverify.problems.graph.nodes import Node, constant
from qnverify.problems.graph.numbers import Numbers
from qnverify.problems.graph.piece import Condition
from qnverify.problems.graph.program import value_of
from qnverify.usercode.observing import position
from qnverify.usercode.origins import is_users

MAX_OPERATIONS = 500_000
"""A trace this long takes about ten seconds, and may be a loop that float64 never ends."""
SAMPLED_FLOATS = 20

ACTIVE: ContextVar["Recording | None"] = ContextVar("recording", default=None)


class Untraceable(BaseException):
    """The function does what no graph follows. Its own `except Exception` lets this by."""


class Export(NamedTuple):
    """Numbers that left the trace, as text or for a file."""

    cells: Any
    position: int
    """Among the values that were observed."""
    place: str


def active() -> "Recording":
    if (recording := ACTIVE.get()) is None:
        raise TypeError("a value from a trace cannot be used so in another thread, or afterwards")
    return recording


def caller() -> FrameType | None:
    """The innermost frame that is not the tracer's."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and _is_ours(frame):
        frame = frame.f_back
    return frame


def _is_ours(frame: FrameType) -> bool:
    return bool(frame.f_globals.get("__name__", "").startswith((__package__, "qnverify.usercode")))


def place(frame: FrameType, line: int | None = None) -> str:
    return f"at line {line or frame.f_lineno} of {Path(frame.f_code.co_filename).name}"


class Recording:
    """`exact` gives numbers and the point in them. They decide the branches if `strict`, or once
    mpmath is used, since a loop may then wait for a tolerance that float64 never meets.
    """

    call: Callable[[Any, tuple[Any, ...], Mapping[str, Any]], Any]
    """Calls a library function on arguments that may hold stand-ins."""
    adopt: Callable[[Any], Any]
    """What the copy of the function sees of an object."""

    def __init__(self, x: Node, exact: tuple[Numbers, Vector], strict: bool) -> None:
        self.nodes: list[Node] = [x]  # those that arrays refer to, from 1
        self.conditions: list[Condition] = []
        self.writes: dict[int, int] = {}
        """For each buffer that has been assigned to: how often."""
        self.borrowed: set[int] = set()
        """The buffers that have a copy elsewhere, which a write would not reach."""
        self.is_open = True
        self.lent: dict[int, list[Any]] = {}
        """For each buffer: weak references to the copies of it that libraries were given."""
        self.may_raise: list[Any] = []
        """The results of operations that raise an error where they have no finite value."""
        self.exports: list[Export] = []
        self.iterative: list[str] = []
        """The names of the solvers whose steps were followed."""
        self.failure: str | None = None
        self.calling: Any = None
        """The library function that the user's code is in."""
        self.failed_in: Any = None
        """The last of those to raise an exception."""
        self.inexact: float | None = None
        """The first constant that is not the decimal that it prints as."""
        self.uses_mpmath = False
        self.root = sys._getframe(1)
        self._exact = exact[0], {x: exact[1]}
        self._strict = strict
        self._arrays: dict[tuple[Any, ...], Node] = {}
        self.operations = 0

    def count(self) -> None:
        self.operations += 1
        if self.operations > MAX_OPERATIONS:
            self.refuse(f"it takes more than {MAX_OPERATIONS} operations")

    def constant(self, value: Any) -> Node:
        """A float or an array of them. Equal arrays share one node."""
        if isinstance(value, float) or not value.shape:
            self.note(float(value))
            return constant(float(value))
        key = value.shape, value.tobytes()
        if key not in self._arrays:
            self._arrays[key] = constant(np.frombuffer(key[1]).reshape(value.shape))
            if self.inexact is None:
                for entry in value[value != np.rint(value)][:SAMPLED_FLOATS].tolist():
                    self.note(entry)
        return self._arrays[key]

    def note(self, value: float) -> None:
        is_first = self.inexact is None and isfinite(value) and not value.is_integer()
        if is_first and Fraction(repr(value)) != value:
            self.inexact = value

    def numbers(self, node: Node, value: Any) -> Any:
        """What to decide a branch by, where `value` is the node's in float64."""
        if node.number is not None:
            return node.number
        return value_of(node, *self._exact) if self._strict or self.uses_mpmath else value

    def require(self, node: Node, allowed: Any) -> None:
        self.conditions.append(Condition(node, allowed, self._place()))

    def export(self, cells: Any) -> None:
        if self.is_open:
            self.exports.append(Export(np.array(cells), position(), self._place()))

    def note_outside_use(self) -> None:
        """One of its stand-ins was computed with, as a plain number, where this is not active."""
        if self.is_open and self.failure is None:
            self.failure = "it uses a value that depends on x in another thread"

    def _place(self) -> str:
        frame, _ = self._frames()
        return place(frame) if frame else "in fun"

    def refuse(self, cause: str | None = None) -> NoReturn:
        """The failure is kept, since the function or a library may swallow the exception."""
        if self.failure is None:
            frame, callee = self._frames()
            if self.calling is not None:
                cause = f"it calls {name_of(self.calling)}" + (f" ({cause})" if cause else "")
            elif callee is not None:
                cause = f"it calls {callee.f_globals.get('__name__')}.{callee.f_code.co_qualname}"
            self.failure = f"{cause} {place(frame)}" if frame else cause
        raise Untraceable(self.failure)

    def _frames(self) -> tuple[FrameType | None, FrameType | None]:
        """The user's innermost frame, and that of someone else's function which it has called."""
        frame: FrameType | None = sys._getframe(2)
        callee = None
        while frame is not None and frame is not self.root:
            if is_users(frame) and "site-packages" not in frame.f_code.co_filename:
                return frame, callee
            if not _is_ours(frame):
                callee = frame
            frame = frame.f_back
        return None, callee


def _same(a: Any, b: Any) -> bool:
    return getattr(a, "__func__", a) is getattr(b, "__func__", b)


def name_of(function: Any) -> str:
    """As its user would write it, without private modules."""
    owner = getattr(function, "__self__", None)
    name = getattr(function, "__name__", type(function).__name__)
    if isinstance(owner, np.ufunc):
        return f"{name_of(owner)}.{name}"
    if isinstance(function, np.ufunc) and getattr(np, name, None) is not function:
        return f"scipy.special.{name}"
    if hasattr(function, "__func__") and not type(owner).__module__.startswith("mpmath"):
        name = f"{getattr(owner, 'name', None) or type(owner).__name__}.{name}"
    module = getattr(function, "__module__", None) or type(function).__module__
    if module.startswith("mpmath"):
        names = (
            key for key, value in vars(sys.modules["mpmath"]).items() if _same(value, function)
        )
        return f"mpmath.{next(names, name)}"
    return f"{module.split('._')[0]}.{name}"
