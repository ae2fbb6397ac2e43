"""NumPy's functions that act entry by entry."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from qnverify.arithmetic.functions import FUNCTIONS
from qnverify.problems.graph import special
from qnverify.problems.graph.nodes import pi as pi_node
from qnverify.problems.graph.piece import NEGATIVE, UNDEFINED
from qnverify.problems.tracing import primitives
from qnverify.problems.tracing.cells import Cells, exact, is_traced, operand, packed, unpacked
from qnverify.problems.tracing.primitives import arithmetic, compare, entrywise, select
from qnverify.problems.tracing.recording import active
from qnverify.problems.tracing.rules.table import enter_all, rule

add, subtract, multiply, divide = (partial(arithmetic, kind) for kind in "+-*/")
exp, log, sqrt = (partial(entrywise, FUNCTIONS[name]) for name in ("exp", "log", "sqrt"))


def array(a: Any) -> Any:
    """A stand-in with the methods of an array, for anything like one."""
    return Cells.made(np.asarray(packed(a)))


def pi() -> Any:
    return primitives.applied(pi_node)


def extreme(larger: bool, skip_nan: bool, a: Any, b: Any) -> Any:
    """Which of the two is chosen is a condition of the trace."""
    gap = subtract(a, b) if larger else subtract(b, a)
    side = primitives.outcome(gap, np.array([NEGATIVE, 1, 1, UNDEFINED]))
    chosen = select(side == NEGATIVE, b, a)
    if np.any(side == UNDEFINED):
        instead = select(is_nan(a), b, a) if skip_nan else add(a, b)
        return select(side == UNDEFINED, instead, chosen)
    return chosen


maximum, minimum = (partial(extreme, larger, False) for larger in (True, False))


@rule("numpy", "clip")
def clip(a: Any, a_min: Any = None, a_max: Any = None, min: Any = None, max: Any = None) -> Any:
    lower, upper = min if a_min is None else a_min, max if a_max is None else a_max
    a = a if lower is None else maximum(a, lower)
    return a if upper is None else minimum(a, upper)


def is_nan(a: Any) -> Any:
    return primitives.outcome(a, primitives.EVERY_SIGN == UNDEFINED) if _odd(a) else _none(a)


def _odd(a: Any) -> bool:
    """Whether an entry is not finite. That none is, is a condition that a ball can meet."""
    u = operand(a)
    return not np.all(primitives.is_finite(a) | u.fixed)


def _none(a: Any) -> Any:
    u = operand(a)
    return u.fixed & np.isnan(u.value)


def floor(a: Any) -> Any:
    """A constant, on the condition that a stays between it and the next."""
    k = np.asarray(np.asarray(primitives.numbers(a)) // 1, float)[()]
    k = np.where(np.isnan(k), operand(a).value, k)[()]
    compare(operator.ge, a, k), compare(operator.lt, a, k + 1)
    return k


def _ceil(a: Any) -> Any:
    return -floor(multiply(a, -1))


def _trunc(a: Any) -> Any:
    """Zero is no jump."""
    size = floor(entrywise(FUNCTIONS["abs"], a))
    return np.where(compare(operator.lt, select(size == 0, 0, a), 0), -size, size)[()]


def _rint(a: Any) -> Any:
    k = floor(add(a, 0.5))
    return k - ((k % 2 == 1) & compare(operator.eq, a, k - 0.5))


@rule("numpy", "round around")
def _round(a: Any, decimals: int = 0) -> Any:
    return _rint(multiply(a, 10.0**decimals)) / 10.0**decimals


def _remainder(a: Any, b: Any, whole: Callable[[Any], Any] = floor) -> Any:
    return subtract(a, multiply(whole(divide(a, b)), b))


def logaddexp(a: Any, b: Any) -> Any:
    for zero, other in ((a, b), (b, a)):
        if not is_traced(zero) and not np.ndim(zero) and zero == 0:
            return entrywise(special.softplus, other)
    return logsumexp(unpacked(np.stack(np.broadcast_arrays(packed(a), packed(b)), axis=-1)))


def shifted(a: Any) -> tuple[Any, Any]:
    """a less a number near its largest entry along the last axis, and that number."""
    top = primitives.applied(special.level, a)
    top = select(np.all(operand(a).fixed & np.isinf(operand(a).value), -1, keepdims=True), 0, top)
    return subtract(a, top), top[..., 0][()]


def logsumexp(a: Any, weights: Any = 1) -> Any:
    """Along the last axis."""
    lowered, top = shifted(a)
    return add(log(primitives.total(multiply(exp(lowered), weights), (-1,))), top)


@rule("numpy", "sinc")
def _sinc(a: Any) -> Any:
    u = multiply(pi(), a)
    return select(compare(operator.eq, a, 0), 1, divide(np.sin(u), u))


@rule("numpy", "where")
def _where(mask: Any, *choices: Any) -> Any:
    mask = compare(operator.ne, mask, 0) if isinstance(mask, Cells) or is_traced(mask) else mask
    if not is_traced(choices):
        return active().call(np.where, (mask, *choices), {})
    return select(mask, *choices)


@rule("numpy", "nan_to_num")
def _nan_to_num(
    a: Any, copy: bool = True, nan: float = 0.0, posinf: Any = None, neginf: Any = None
) -> Any:
    found = select(
        primitives.is_finite(a),
        a,
        np.nan_to_num(operand(a).value, nan=nan, posinf=posinf, neginf=neginf),
    )
    if copy or not isinstance(a, Cells):
        return found
    array(a)[...] = found
    return a


@rule("numpy", "isclose")
def is_close(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    return compare(operator.le, abs(subtract(a, b)), add(atol, multiply(rtol, abs(array(b)))))


def _logical(function: Any) -> Callable[..., Any]:
    return lambda *args: function(*(compare(operator.ne, u, 0) for u in args))


def _sign(a: Any) -> Any:
    return entrywise(FUNCTIONS["sign"], a)


def _copysign(a: Any, b: Any) -> Any:
    return multiply(abs(array(a)), np.where(compare(operator.lt, b, 0), -1, 1))


def _heaviside(a: Any, at_zero: Any) -> Any:
    return select(compare(operator.eq, a, 0), at_zero, compare(operator.gt, a, 0))


for _name, _function in FUNCTIONS.items():
    rule("numpy", _name)(partial(entrywise, _function))
for _name in ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal"):
    rule("numpy", _name)(partial(compare, getattr(np, _name)))
for _name in ("logical_and", "logical_or", "logical_xor", "logical_not"):
    rule("numpy", _name)(_logical(getattr(np, _name)))
_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": add,
    "subtract": subtract,
    "multiply": multiply,
    "divide": divide,
    "power float_power": primitives.power,
    "negative": partial(entrywise, operator.neg),
    "positive conjugate": lambda a: multiply(a, 1),
    "fabs": partial(entrywise, FUNCTIONS["abs"]),
    "square": lambda a: primitives.power(a, 2),
    "reciprocal": partial(divide, 1),
    "cbrt": lambda a: _sign(a) * primitives.power(abs(array(a)), exact(1) / 3),
    "exp2": partial(primitives.power, 2),
    "log2": lambda a: log(a) / log(exact(2)),
    "log10": lambda a: log(a) / log(exact(10)),
    "hypot": lambda a, b: sqrt(add(primitives.power(a, 2), primitives.power(b, 2))),
    "arctan2": partial(entrywise, special.angle),
    "radians deg2rad": lambda a: multiply(a, pi() / 180),
    "degrees rad2deg": lambda a: multiply(a, 180 / pi()),
    "logaddexp": logaddexp,
    "maximum": maximum,
    "minimum": minimum,
    "fmax": partial(extreme, True, True),
    "fmin": partial(extreme, False, True),
    "floor": floor,
    "ceil": _ceil,
    "trunc": _trunc,
    "rint": _rint,
    "floor_divide": lambda a, b: floor(divide(a, b)),
    "remainder": _remainder,
    "fmod": partial(_remainder, whole=_trunc),
    "divmod": lambda a, b: (floor(divide(a, b)), _remainder(a, b)),
    "nextafter": lambda a, b: add(
        a, np.nextafter(operand(a).value, operand(b).value) - operand(a).value
    ),
    "copysign": _copysign,
    "heaviside": _heaviside,
    "signbit": lambda a: compare(operator.lt, a, 0),
    "isfinite": primitives.is_finite,
    "isnan": is_nan,
    "isinf": lambda a: ~primitives.is_finite(a) & ~is_nan(a),
}
enter_all("numpy", _UFUNCS)
enter_all(
    "numpy",
    {
        "real real_if_close": lambda a: a,
        "imag": lambda a: array(a).imag,
        "iscomplexobj": lambda a: False,
        "isrealobj": lambda a: True,
        "isscalar": lambda a: not hasattr(a, "__len__"),
        "allclose": lambda a, b, **options: bool(np.all(is_close(a, b, **options))),
        "result_type": lambda *args: np.dtype(float),
    },
)
