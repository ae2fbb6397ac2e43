"""From a function and a point to the piece of graph that holds the point."""

import traceback
from collections.abc import Callable
from contextvars import copy_context
from dataclasses import dataclass
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from qnverify.arithmetic import Vector
from qnverify.problems.graph.floats import DOUBLES
from qnverify.problems.graph.nodes import Node
from qnverify.problems.graph.numbers import Numbers
from qnverify.problems.graph.piece import Piece
from qnverify.problems.graph.shapes import reshape
from qnverify.problems.tracing.cells import Cells, Number, operand, result
from qnverify.problems.tracing.primitives import is_finite
from qnverify.problems.tracing.proxies import Libraries
from qnverify.problems.tracing.recording import (
    ACTIVE,
    Export,
    Recording,
    Untraceable,
    name_of,
    place,
)
from qnverify.problems.tracing.stand_ins import exported
from qnverify.usercode.observing import catches_errors
from qnverify.usercode.origins import is_users


@dataclass(frozen=True)
class Tracing:
    piece: Piece
    inexact: float | None
    """A constant in it that is not the decimal that it prints as."""
    uses_mpmath: bool
    iterative: tuple[str, ...]
    """The names of the solvers whose steps were followed."""
    nodes: list[Node]
    """Those that the addresses in cells refer to."""
    exports: list[Export]
    functions: set[FunctionType]
    strays: set[CodeType]
    """These two are as for a `Copier`."""


class Raised(Exception):
    """The function raised an exception in the trace. On floats it may do so too, or not."""


def trace(
    fun: Callable[..., Any],
    args: tuple[Any, ...],
    x: Vector,
    exact: tuple[Numbers, Vector] | None = None,
    strict: bool = False,
    is_pair: bool = False,
) -> Tracing:
    """x is in float64. `is_pair` says that fun returns (f, g). Raises Untraceable or Raised.

    `exact` and `strict` are as for a `Recording`.
    """
    source = Node("input", (), x.shape)
    recording = Recording(source, exact or (DOUBLES, x), strict)
    libraries = Libraries(recording)
    copier = libraries.copier
    recording.call, recording.adopt = libraries.call, copier.of

    @np.errstate(all="ignore")
    def run() -> Node:
        ACTIVE.set(recording)
        function, arguments = copier.of((fun, args))
        answer = function(result(source, x.copy()), *arguments)
        if is_pair:
            answer, _ = answer
        if any(catches_errors(copied.__code__) for copied in copier.functions):
            # That such an operation succeeds is then a branch, even if its result is never used.
            for found in recording.may_raise:
                if isinstance(found, Number | Cells):
                    is_finite(found)
        return operand(answer).node

    try:
        # In a context of its own, so that the context variables of the user are left alone too.
        f = copy_context().run(run)
    except Exception as error:
        if recording.failure is None:
            raise Raised(_explained(error, recording)) from error
    finally:
        recording.is_open = False
        copier.clean_up(exported)
    if recording.failure is not None:
        raise Untraceable(recording.failure)
    if copier.has_stale_original(libraries.has_changed):
        raise Untraceable("it changes an object that it also reaches by a way that is not traced")
    if f.size != 1:
        raise Untraceable("it does not return one number")
    piece = Piece(source, reshape(f, ()), recording.conditions)
    return Tracing(
        piece=piece,
        inexact=recording.inexact,
        uses_mpmath=recording.uses_mpmath,
        iterative=tuple(recording.iterative),
        nodes=recording.nodes,
        exports=recording.exports,
        functions=copier.functions,
        strays=copier.strays,
    )


def _explained(error: Exception, recording: Recording) -> str:
    frames = [entry for entry in traceback.walk_tb(error.__traceback__) if is_users(entry[0])]
    frames = [entry for entry in frames if "site-packages" not in entry[0].f_code.co_filename]
    where = f" {place(*frames[-1])}" if frames else ""
    detail = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
    action = f"it calls {name_of(recording.failed_in)}" if recording.failed_in else "it stops"
    return f"{action}{where} ({detail})"
