"""What the names of a function's parameters say: the order of M, s and y, and whether M is B."""

import inspect
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from qnverify.formulas import Form

Order = tuple[int, ...]
"""For each parameter, its place in (M, s, y)."""
USUAL: Order = (0, 1, 2)

_CHANGE = "(d|delta|diff){0}|{0}(delta|diff)"
_STEP = re.compile(f"(s|p|d|delta|step|{_CHANGE.format('x')})k?")
_GRADIENT = re.compile(f"(y|q|gamma|{_CHANGE.format('(f|g|grad|gradient)')})k?")
_DIRECT = re.compile("(b|hess|hessian|j|jac|jacobian)(k|old|prev|approx)?")
_INVERSE = re.compile("inverse|(?<![a-z])h?inv(?![a-z])|invh|hessinv", re.IGNORECASE)


def _names(fn: Callable[..., Any]) -> list[str]:
    try:
        parameters = inspect.signature(fn).parameters
    except ValueError:  # a compiled function may have no signature
        return []
    return [name.lower().replace("_", "") for name in parameters][:3]


def named_order(fn: Callable[..., Any]) -> Order:
    """The usual order, unless the names tell both s and y, as in `update(H, y, s)`."""
    order = tuple(
        1 if _STEP.fullmatch(name) else 2 if _GRADIENT.fullmatch(name) else 0 for name in _names(fn)
    )
    return order if tuple(sorted(order)) == USUAL else USUAL


def order_in_words(order: Order) -> str:
    return f"its arguments as ({', '.join('Msy'[place] for place in order)})"


def named_form(fn: Callable[..., Any]) -> Form | None:
    """What the name of the matrix, or of the function, says. H is used for both forms."""
    names = _names(fn)
    matrix = names[named_order(fn).index(0)] if len(names) == 3 else ""
    if "inv" in matrix or _INVERSE.search(name_of(fn)):
        return "inverse"
    return "direct" if _DIRECT.fullmatch(matrix) else None


def name_of(fn: Callable[..., Any]) -> str:
    fn = fn.func if isinstance(fn, partial) else fn
    name = getattr(fn, "__name__", type(fn).__name__)
    return name if isinstance(name, str) and name.isidentifier() else "the formula"
