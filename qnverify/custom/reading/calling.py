"""How a user's function takes M, s and y, and gives the new matrix."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from qnverify.custom import formula as f
from qnverify.custom.reading.operand import N, Operand, Untraceable, refuse
from qnverify.custom.reading.parameter_names import Order
from qnverify.errors import InputError

LAYOUTS = {"": (-1,), "columns, of shape (n, 1)": (-1, 1), "rows, of shape (1, n)": (1, -1)}


class Convention(NamedTuple):
    order: Order
    layout: tuple[int, ...]
    takes_phi: bool

    def call(
        self, fn: Callable[..., Any], M: Any, s: Any, y: Any, phi: Any, *, copies: bool = True
    ) -> Any:
        """The new matrix, though fn may write it in place, or return it with a flag or a label."""
        arguments = (
            M.copy() if copies else M,
            s.reshape(self.layout).copy(),
            y.reshape(self.layout).copy(),
        )
        result = fn(*(arguments[place] for place in self.order), *[phi] * self.takes_phi)
        if not isinstance(result, tuple):
            return arguments[0] if result is None else result
        matrices = [a for a in result if _is_matrix(a, M)]
        if len(matrices) != 1:
            refuse(f"it returns a tuple with {len(matrices)} matrices; return the new one alone")
        return matrices[0]

    def outcome(self, fn: Callable[..., Any], point: f.Point, copies: bool = True) -> Any:
        """The result on floats, or the exception."""
        try:
            return self.call(fn, *point[:3], float(point.phi), copies=copies)
        except (Exception, SystemExit, Untraceable) as error:
            return error


def _is_matrix(a: Any, like: Any) -> bool:
    if isinstance(a, Operand):
        return a.sizes == (N, N) and a.term.shape == f.SQUARE
    return isinstance(a, np.ndarray) and isinstance(like, np.ndarray) and a.shape == like.shape


def takes_phi(fn: Callable[..., Any]) -> bool:
    """Whether the function needs a fourth argument, which is then the family's parameter φ."""
    try:
        signature = inspect.signature(fn)
    except ValueError:  # a compiled function may have no signature
        return False
    for count in (3, 4):
        with suppress(TypeError):
            signature.bind(*range(count))
            return count == 4
    raise InputError("the function must take (H, s, y), or (H, s, y, phi)")
