"""Run a user's line search on one line, and record what it does."""

import inspect
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qnverify.arithmetic import Scalar, Vector
from qnverify.conformance.functions.calling import quietly, raised
from qnverify.conformance.functions.line_cases import Line

MAX_EVALUATIONS = 10_000
_SLIPS = (ArithmeticError, TypeError, NameError, LookupError, AttributeError)


class _Endless(BaseException):
    """Not an Exception, so that a search which catches errors at trial points still ends."""


@dataclass
class Attempt:
    step: float | str = 0.0
    """0 if the search gave up, or words for what happened instead."""
    value: float | None = None
    """What the search says that f is there."""
    trials: list[float] = field(default_factory=list)


def named_constants(fn: Any) -> list[str]:
    with suppress(TypeError, ValueError):
        return [name for name in ("c1", "c2") if name in inspect.signature(fn).parameters]
    return []


def run_search(fn: Any, line: Line, dtype: str, constants: dict[str, float]) -> Attempt:
    attempt, budget = Attempt(), iter(range(MAX_EVALUATIONS))
    x, d = np.array(line.x, dtype=dtype), np.array(line.d, dtype=dtype)

    def evaluate(point: Vector) -> tuple[Scalar, Vector]:
        if next(budget, None) is None:
            raise _Endless
        point = np.array(point, dtype=float).ravel()
        trial = float(f"{(point - x) @ d / (d @ d):.6g}")
        if trial and trial not in attempt.trials[-1:]:
            attempt.trials.append(trial)
        value, gradient = line.objective(point)
        return np.dtype(dtype).type(value), np.array(gradient, dtype=dtype)

    try:
        with quietly():
            f, grad = (lambda point: evaluate(point)[0]), (lambda point: evaluate(point)[1])
            attempt.step, attempt.value = _read(fn(f, grad, x.copy(), d.copy(), **constants))
    except _Endless:
        attempt.step = f"did not end within {MAX_EVALUATIONS:,} evaluations"
    except Exception as error:
        # Any other exception is the search's own way of giving up.
        if isinstance(error, _SLIPS) or "math domain" in str(error):
            attempt.step = raised(error)
    return attempt


def _read(result: Any) -> tuple[float | str, float | None]:
    step, *rest = result if isinstance(result, tuple) and result else (result,)
    # Searches flag a failure with False, and SciPy's with None for the last slope.
    if step is None or any(
        flag is None or flag is False or flag is np.False_ for flag in rest[-1:]
    ):
        return 0.0, None
    has_value = len(rest) == 1 and isinstance(rest[0], float | np.floating)
    try:
        return float(np.asarray(step).item()), float(rest[0]) if has_value else None
    except (TypeError, ValueError):
        return f"returned a {type(step).__name__}, not a step length", None
