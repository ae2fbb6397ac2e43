"""Sums, means, extremes and orders along axes. An order is a condition of the trace."""

import math
import operator
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from qnverify.arithmetic import EXACT, to_rational
from qnverify.problems.graph import shapes
from qnverify.problems.tracing import primitives
from qnverify.problems.tracing.cells import Cells, exact, is_traced, operand, packed
from qnverify.problems.tracing.columns import Column
from qnverify.problems.tracing.primitives import applied, compare, numbers, select
from qnverify.problems.tracing.recording import active
from qnverify.problems.tracing.rules import ufuncs
from qnverify.problems.tracing.rules.table import enter_all, rule
from qnverify.problems.tracing.rules.ufuncs import array, is_nan
from qnverify.problems.tracing.stand_ins import call, plain
from qnverify.usercode.observing import is_labelled


def axes_of(a: Any, axis: Any) -> tuple[int, ...]:
    return tuple(range(a.ndim)) if axis is None else normalize_axis_tuple(axis, a.ndim)


def along(function: Callable[[Any], Any], a: Any, axis: Any, keepdims: Any = False) -> Any:
    """A reduction along the last axis, applied along any axes."""
    a = array(a)
    gone = axes_of(a, axis)
    left = [k for k in range(a.ndim) if k not in gone]
    count = math.prod(a.shape[k] for k in gone)
    reduced = function(a.transpose(*left, *gone).reshape(*(a.shape[k] for k in left), count))
    return _kept(reduced, a, gone, keepdims)


def _kept(reduced: Any, a: Any, gone: tuple[int, ...], keepdims: Any) -> Any:
    return np.expand_dims(reduced, gone) if keepdims else reduced


def _present(a: Any) -> Any:
    """pandas passes over missing values, even in np.sum."""
    if is_labelled(a) and a.ndim == 1:
        a = Column(packed(a), a.index)
    return a.dropna() if isinstance(a, Column) else a if isinstance(a, Cells) else array(a)


@rule("numpy", "sum")
def total(
    a: Any, axis: Any = None, keepdims: Any = False, initial: Any = None, where: Any = True
) -> Any:
    a = _present(a if where is True else select(where, a, 0))
    gone = axes_of(a, axis)
    found = _kept(primitives.total(a, gone), a, gone, keepdims)
    return found if initial is None else ufuncs.add(found, initial)


@rule("numpy", "mean")
def mean(a: Any, axis: Any = None, keepdims: Any = False) -> Any:
    a = _present(a)
    count = math.prod(a.shape[k] for k in axes_of(a, axis))
    return total(a, axis, keepdims) / count


@rule("numpy", "var")
def _variance(a: Any, axis: Any = None, ddof: Any = 0, keepdims: Any = False) -> Any:
    a = _present(a)
    count = math.prod(a.shape[k] for k in axes_of(a, axis))
    return total((a - mean(a, axis, keepdims=True)) ** 2, axis, keepdims) / (count - ddof)


@rule("numpy", "nansum")
def _nansum(a: Any, axis: Any = None, **options: Any) -> Any:
    return total(select(is_nan(a), 0, a), axis, **options)


@rule("numpy", "nanmean")
def _nanmean(a: Any, axis: Any = None, keepdims: bool = False) -> Any:
    return _nansum(a, axis, keepdims=keepdims) / np.sum(~is_nan(a), axis, keepdims=keepdims)


@rule("numpy", "nanvar")
def _nanvar(a: Any, axis: Any = None, ddof: Any = 0) -> Any:
    squares = _nansum((array(a) - _nanmean(a, axis, keepdims=True)) ** 2, axis)
    return squares / (np.sum(~is_nan(a), axis) - ddof)


@rule("numpy", "prod")
def _product(a: Any, axis: Any = None, keepdims: Any = False) -> Any:
    return along(partial(applied, shapes.product), a, axis, keepdims)


@rule("numpy", "corrcoef")
def _correlations(*args: Any, **options: Any) -> Any:
    """NumPy's own clips to ±1, where the diagonal lies."""
    C = call(np.cov, *args, **options)
    return C / ufuncs.sqrt(C.diagonal()[:, None] * C.diagonal())


def _running(function: Callable[[Any], Any], a: Any, axis: Any = None) -> Any:
    a = array(a).ravel() if axis is None else array(a)
    return function(a.swapaxes(axis or 0, -1)).swapaxes(axis or 0, -1)


def _accumulated(function: Any, a: Any) -> Any:
    entries = (a[..., k][()] for k in range(a.shape[-1]))
    return np.stack(list(accumulate(entries, partial(call, function))), axis=-1)


def _best(larger: bool, a: Any) -> Any:
    """The index of the largest or least entry along the last axis."""
    index = np.expand_dims((np.argmax if larger else np.argmin)(numbers(a), axis=-1), -1)
    compare(operator.ge if larger else operator.le, np.take_along_axis(a, index, -1), a)
    return index


def extreme(
    larger: bool, a: Any, axis: Any = None, keepdims: Any = False, initial: Any = None
) -> Any:
    found = along(
        lambda u: np.take_along_axis(u, _best(larger, u), -1)[..., 0][()],
        _present(a),
        axis,
        keepdims,
    )
    return found if initial is None else ufuncs.extreme(larger, False, found, initial)


def _position(larger: bool, a: Any, axis: Any = None, keepdims: Any = False) -> Any:
    return along(lambda u: _best(larger, u)[..., 0][()], a, axis, keepdims)


@rule("numpy", "argsort")
def _order(a: Any, axis: Any = -1) -> Any:
    a, axis = (array(a).ravel(), 0) if axis is None else (array(a), axis)
    order = np.argsort(numbers(a), axis, kind="stable")
    ordered = np.take_along_axis(a, order, axis).swapaxes(axis, -1)
    compare(operator.le, ordered[..., :-1], ordered[..., 1:])
    return order


@rule("numpy", "sort")
def _sorted(a: Any, axis: Any = -1) -> Any:
    return np.take_along_axis(array(a).ravel() if axis is None else array(a), _order(a, axis), axis)


@rule("numpy", "argpartition")
def _partition_order(a: Any, kth: Any, axis: Any = -1) -> Any:
    """NumPy's order within each part is its own, but depends on nothing but the ranks."""
    _order(a, axis)
    return np.argpartition(operand(a).value, kth, axis)


@rule("numpy", "partition")
def _partitioned(a: Any, kth: Any, axis: Any = -1) -> Any:
    ranks = np.partition(operand(a).value, kth, axis).argsort(axis).argsort(axis)
    return np.take_along_axis(_sorted(a, axis), ranks, 0 if axis is None else axis)


@rule("numpy", "quantile")
def _quantile(a: Any, q: Any, axis: Any = None, keepdims: bool = False) -> Any:
    def between(u: Any) -> Any:
        """Only the entries that are used must keep their ranks."""
        place = to_rational(q) * (u.shape[-1] - 1)
        order = np.argsort(numbers(u), -1, kind="stable")
        ranks = sorted({math.floor(place), math.ceil(place)})
        chosen = np.take_along_axis(u, order[..., ranks], -1)
        compare(operator.le, u[..., None], chosen[..., None, :])
        low, high = chosen[..., 0][()], chosen[..., -1][()]
        return ufuncs.add(low, exact(place % 1) * ufuncs.subtract(high, low))

    if is_traced(q):
        active().refuse("at a level that depends on x")
    if np.ndim(q := plain(q)):
        return array([_quantile(a, one, axis, keepdims) for one in q])
    return along(between, _present(a), axis, keepdims)


@rule("numpy", "searchsorted")
def _search(a: Any, v: Any, side: str = "left") -> Any:
    index = np.searchsorted(numbers(a), numbers(v), side)  # type: ignore[call-overload]
    fenced = np.concatenate([[-np.inf], array(a), [np.inf]])
    below, above = (operator.lt, operator.le) if side == "left" else (operator.le, operator.lt)
    compare(below, fenced[index], v), compare(above, v, fenced[index + 1])
    return index


@rule("numpy", "interp")
def _interpolated(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    xp, fp, index = array(xp), array(fp), _search(xp, x, "right")
    i = np.clip(index - 1, 0, len(xp) - 2)
    share = ufuncs.divide(ufuncs.subtract(x, xp[i]), ufuncs.subtract(xp[i + 1], xp[i]))
    inside = fp[i] + share * ufuncs.subtract(fp[i + 1], fp[i])
    if right is not None:
        right = select(compare(operator.gt, x, xp[-1]), right, fp[-1])
    beyond = select(index == 0, fp[0] if left is None else left, fp[-1] if right is None else right)
    return select((index == 0) | (index == len(xp)), beyond, inside)


@rule("numpy", "convolve")
def convolve(a: Any, v: Any, mode: str = "full") -> Any:
    a, v = sorted((array(a).ravel(), array(v).ravel()), key=len, reverse=True)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(a.cells, len(v) - 1), len(v))
    m = len(v) - 1
    start, count = {"full": (0, len(a) + m), "same": (m // 2, len(a)), "valid": (m, len(a) - m)}[
        mode
    ]
    return primitives.matmul(Cells.made(windows[start : start + count]), v[::-1])


@rule("numpy", "correlate")
def _correlation(a: Any, v: Any, mode: str = "valid") -> Any:
    a, v = array(a), array(v)
    return convolve(a, v[::-1], mode) if len(a) >= len(v) else _correlation(v, a, mode)[::-1]


@rule("numpy", "bincount")
def _bincount(x: Any, weights: Any, minlength: int = 0) -> Any:
    x = np.asarray(x)
    return primitives.scattered(max(x.max() + 1, minlength), x, weights)


@rule("numpy", "ufunc.at", always=True)
def _at(function: Any, target: Any, index: Any, values: Any) -> None:
    if not isinstance(target, Cells):
        if is_traced(values) and target.dtype != object:
            active().refuse("on a plain array")
        function.at(target, index, np.asarray(values) if is_traced(values) else plain(values))
        return
    if function not in (np.add, np.subtract):
        if is_traced((target, values)):
            active().refuse()
        entries = plain(target)
        function.at(entries, index, plain(values))
        array(target)[...] = entries
        return
    places = np.arange(target.cells.size).reshape(target.cells.shape)[index]
    spread = np.broadcast_to(array(values), places.shape).ravel()
    sums = primitives.scattered(target.cells.size, places.ravel(), spread)
    call(function, target, sums.reshape(target.cells.shape), out=target)


@rule("numpy", "ufunc.reduce")
def _reduce(function: Any, a: Any, axis: Any = 0, keepdims: Any = False, **options: Any) -> Any:
    known: dict[Any, Any] = {np.add: total, np.multiply: _product}
    known |= {np.maximum: np.max, np.minimum: np.min}
    known[np.logaddexp] = partial(along, ufuncs.logsumexp)
    general = partial(along, lambda u: _accumulated(function, u)[..., -1][()])
    return known.get(function, general)(array(a), axis, keepdims=keepdims, **options)


def _truths(function: Any) -> Callable[..., Any]:
    return lambda a, *args, **kwargs: function(compare(operator.ne, a, 0), *args, **kwargs)


for _name in ("any", "all", "nonzero", "flatnonzero", "count_nonzero", "argwhere"):
    rule("numpy", _name)(_truths(getattr(np, _name)))
enter_all(
    "numpy",
    {
        "std": lambda a, **options: ufuncs.sqrt(_variance(a, **options)),
        "nanstd": lambda a, **options: ufuncs.sqrt(_nanvar(a, **options)),
        "cumsum": partial(_running, partial(applied, shapes.running_total)),
        "cumulative_sum": lambda x, axis=0: call(np.cumsum, x, axis),
        "cumprod": partial(_running, partial(_accumulated, np.multiply)),
        "max amax": partial(extreme, True),
        "min amin": partial(extreme, False),
        "nanmax": lambda a, **k: extreme(True, select(is_nan(a), -np.inf, a), **k),
        "nanmin": lambda a, **k: extreme(False, select(is_nan(a), np.inf, a), **k),
        "ptp": lambda a, **k: extreme(True, a, **k) - extreme(False, a, **k),
        "nanprod": lambda a, **k: _product(select(is_nan(a), 1, a), **k),
        "nancumsum": lambda a, axis=None: np.cumsum(select(is_nan(a), 0, a), axis),
        "nancumprod": lambda a, axis=None: np.cumprod(select(is_nan(a), 1, a), axis),
        "argmax": partial(_position, True),
        "argmin": partial(_position, False),
        "median": lambda a, axis=None, keepdims=False: _quantile(a, 0.5, axis, keepdims),
        "nanmedian": lambda a: _quantile(array(a)[~is_nan(a)], 0.5),
        "percentile": lambda a, q, **k: _quantile(a, (EXACT.array(plain(q)) / 100), **k),
        "ufunc.accumulate": lambda f, a, axis=0: _running(partial(_accumulated, f), a, axis),
        "ufunc.outer": lambda f, a, b: call(f, array(a)[(..., *[None] * array(b).ndim)], b),
    },
)
