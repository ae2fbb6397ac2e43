"""Distances, filters and splines, and the helpers that let SciPy's own Python code be followed."""

import sys
from functools import partial
from math import perm
from typing import Any

import numpy as np

from qnverify.problems.tracing import primitives
from qnverify.problems.tracing.cells import exact, operand
from qnverify.problems.tracing.recording import active
from qnverify.problems.tracing.rules.reductions import convolve, total
from qnverify.problems.tracing.rules.table import enter_all, rule
from qnverify.problems.tracing.rules.ufuncs import array, subtract
from qnverify.problems.tracing.stand_ins import call, plain

MAX_FILTERED = 4_000_000
"""The entries of the array, times those of the kernel."""
LEAST_WEIGHT = 1e-15
"""scipy.ndimage takes a weight below about this for 0."""


@rule("scipy.interpolate", "PPoly.__call__")
def _piecewise_polynomial(spline: Any, x: Any, nu: int = 0) -> Any:
    if spline.extrapolate is not True or spline.axis or spline.x[0] > spline.x[-1]:
        active().refuse("with those options")
    widths, x = np.diff(spline.x) > 0, array(x)
    knots, c = spline.x[:-1][widths], array(exact(spline.c))[:, widths]
    i = call(np.searchsorted, knots[1:], x, "right")
    offset = array(subtract(x, knots[i]))[(..., *[None] * (c.ndim - 2))]
    value = 0 * offset
    for power in range(len(c) - 1, nu - 1, -1):
        value = offset * value + c[-1 - power][i] * perm(power, nu)
    return value


def _de_boor(t: Any, c: Any, k: int, x: Any, nu: int) -> Any:
    """The first nu rounds of de Boor's recurrence differentiate, and the rest interpolate."""
    x = array(x)
    i = np.asarray(call(np.searchsorted, t[k + 1 : len(t) - k - 1], x, "right"))
    t, c = array(exact(t)), array(exact(c))
    outward = (..., *[None] * (c.ndim - 1))
    x, d = x[outward], [c[i + j] for j in range(k + 1)]
    for r in range(1, k + 1):
        for j in range(k, r - 1, -1):
            left, right = array(t[i + j])[outward], array(t[i + j + k + 1 - r])[outward]
            slope = (d[j] - d[j - 1]) / (right - left)
            d[j] = slope * (k + 1 - r) if r <= nu else d[j - 1] + slope * (x - left)
    return d[k] * (nu <= k)


@rule("scipy.interpolate", "BSpline.__call__")
def _b_spline(spline: Any, x: Any, nu: int = 0) -> Any:
    if spline.extrapolate is not True or spline.axis:
        active().refuse("with those options")
    return _de_boor(spline.t, spline.c, spline.k, x, nu)


@rule("scipy.interpolate", "splev")
def _splev(x: Any, tck: Any, der: int = 0) -> Any:
    if not isinstance(tck, tuple | list):
        return _b_spline(plain(tck), x, der)
    t, c, k = tck
    return _de_boor(t, c, k, x, der)


@rule("scipy.interpolate", "UnivariateSpline.__call__")
def _univariate_spline(spline: Any, x: Any, nu: int = 0) -> Any:
    if spline.ext:
        active().refuse("with those options")
    return _splev(x, spline._eval_args, nu)


def _convolution(function: Any, a: Any, weights: Any, fill: Any, **options: Any) -> Any:
    """With one weight of 1, the library's function shows which entry of a that weight meets."""
    a, weights = array(a), array(weights)
    if a.size * weights.size > MAX_FILTERED:
        active().refuse("on so large an array")
    positions = np.arange(1.0, a.size + 1).reshape(a.shape)
    units = np.eye(weights.size).reshape(-1, *weights.shape)
    met = np.stack([function(positions, unit, **plain(options)) for unit in units], -1)
    padded = call(np.append, fill, a)
    return primitives.matmul(padded[np.rint(met).astype(int)], weights.ravel())


def _image_filter(
    name: str, a: Any, weights: Any, output: Any = None, cval: Any = 0.0, **options: Any
) -> Any:
    sizes = abs(operand(weights).value)
    if ((sizes > 0) & (sizes < LEAST_WEIGHT)).any():
        active().refuse("with a weight so small that it is dropped")
    found = _convolution(getattr(sys.modules["scipy.ndimage"], name), a, weights, cval, **options)
    if output is not None:
        output[...] = found
    return found if output is None else output


def _plane_filter(name: str, a: Any, weights: Any, fillvalue: Any = 0, **options: Any) -> Any:
    return _convolution(
        getattr(sys.modules["scipy.signal"], name), a, weights, fillvalue, **options
    )


for _name in ("convolve", "convolve1d", "correlate", "correlate1d"):
    rule("scipy.ndimage", _name)(partial(_image_filter, _name))
for _name in ("convolve2d", "correlate2d"):
    rule("scipy.signal", _name)(partial(_plane_filter, _name))


@rule("scipy.ndimage", "uniform_filter1d")
def _moving_average(a: Any, size: int, **options: Any) -> Any:
    return _image_filter("correlate1d", a, np.ones(size) / exact(size), **options)


@rule("scipy.signal", "convolve fftconvolve")
def _signal_convolution(in1: Any, in2: Any, mode: str = "full", method: Any = None) -> Any:
    """Unlike NumPy's, "same" is as long as the first argument."""
    if array(in1).ndim != 1:
        active().refuse("on more than one axis")
    if mode != "same":
        return convolve(in1, in2, mode)
    return convolve(in1, in2)[(len(in2) - 1) // 2 :][: len(in1)]


@rule("scipy.spatial.transform", "_rotation.select_backend", always=True)
def _python_backend(*args: Any, **kwargs: Any) -> Any:
    return active().adopt(sys.modules["scipy.spatial.transform._rotation_xp"])


def _distances(gaps: Any, metric: str, p: Any = 2) -> Any:
    if metric == "sqeuclidean":
        return total(gaps**2, -1)
    orders = {"euclidean": 2, "cityblock": 1, "chebyshev": np.inf, "minkowski": p}
    if metric not in orders:
        active().refuse(f"with the metric {metric!r}")
    return np.linalg.norm(gaps, orders[metric], axis=-1)


@rule("scipy.spatial.distance", "cdist")
def _cdist(XA: Any, XB: Any, metric: str = "euclidean", p: Any = 2) -> Any:
    return _distances(array(XA)[:, None] - array(XB), metric, p)


@rule("scipy.spatial.distance", "pdist")
def _pdist(X: Any, metric: str = "euclidean", p: Any = 2) -> Any:
    i, j = np.triu_indices(len(X), 1)
    return _distances(array(X)[i] - array(X)[j], metric, p)


@rule("scipy.spatial.distance", "squareform")
def _squareform(X: Any, checks: bool = True) -> Any:
    if (X := array(X)).ndim == 2:
        return X[np.triu_indices(len(X), 1)]
    n = int((2 * len(X)) ** 0.5) + 1
    square = array(np.zeros((n, n)))
    square[np.triu_indices(n, 1)] = square.T[np.triu_indices(n, 1)] = X
    return square


@rule("scipy.signal", "lfilter")
def _filtered(b: Any, a: Any, x: Any) -> Any:
    if array(x).ndim != 1:
        active().refuse("on more than one axis")
    a = array(a).ravel()
    y: list[Any] = []
    for term in convolve(x, b)[: len(x)]:
        y.append(
            (term - sum(c * old for c, old in zip(a[1:], y[: -len(a) : -1], strict=False))) / a[0]
        )
    return array(y)


def _apply_where(
    mask: Any, args: Any, f1: Any, f2: Any = None, *, fill_value: Any = None, **_: Any
) -> Any:
    mask, *args = call(np.broadcast_arrays, mask, *(args if isinstance(args, tuple) else (args,)))
    found = array(np.zeros(mask.shape))
    found[...] = 0 if fill_value is None else fill_value
    for part, function in ((mask, f1), (~mask, f2)):
        if function is not None and part.any():
            found[part] = function(*(u[part] for u in args))
    return found


def _promoted(*args: Any, broadcast: bool = False, **options: Any) -> Any:
    arrays = [array(u) for u in args if u is not None]
    spread = iter(np.broadcast_arrays(*arrays) if broadcast else arrays)
    promoted = tuple(None if u is None else next(spread) for u in args)
    return promoted if args[1:] else promoted[0]


enter_all(
    "scipy._lib._array_api",
    {
        "xp_promote": _promoted,
        "_asarray": lambda a, *_, copy=None, **__: array(a).copy() if copy else array(a),
        "xp_result_type": lambda *args, **options: np.dtype(float),
        "xp_device": lambda a: "cpu",
    },
)
rule("scipy._lib._array_api", "array_namespace", always=True)(lambda *_, **__: active().adopt(np))
enter_all("scipy._lib._util", {"_asarray_validated": lambda a, *args, **options: array(a)})
rule("scipy._lib.array_api_extra", "apply_where", always=True)(_apply_where)
enter_all(
    "scipy._lib.array_api_compat",
    {
        "is_writeable_array is_array_api_obj is_numpy_array": lambda a: True,
        "is_lazy_array": lambda a: False,
    },
)
