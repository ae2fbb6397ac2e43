"""A hole in the tracer may cost a refusal, but never a wrong answer, however small the term."""

import contextlib
import functools
import itertools
import logging
import math
import pickle
import sys
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, interpolate, linalg, ndimage, optimize, sparse, spatial, special, stats

from qnverify import InputError, check_solution, minimize
from qnverify.problems.tracing import primitives, stand_ins
from qnverify.problems.tracing.cells import operand
from qnverify.problems.tracing.rules import table
from qnverify.problems.tracing.rules.reductions import total
from qnverify.problems.tracing.rules.ufuncs import array

TINY = 2.0**-200
BUFFER = np.zeros(3_000_000)
HEAD = BUFFER[:1]
SPARSE = sparse.csr_array(np.eye(1))
by_type = functools.singledispatch(lambda u: 0 * u)
by_type.register(float, lambda u: u)
by_kind = functools.singledispatch(lambda u: 0)
by_kind.register(np.ndarray, lambda u: u[0])
HALF, LOG, POOL = 0.5, logging.getLogger("fit"), ThreadPoolExecutor(1)


def written_to_a_big_buffer(x):
    BUFFER[:1] = x
    return HEAD[0]


def written_to_a_sparse_matrix(x):
    SPARSE.data[:] = x
    return (SPARSE @ np.ones(1))[0]


def written_through_strides(x):
    K = np.ones((2, 2)) + 0 * x[0]
    np.lib.stride_tricks.as_strided(K, (2,), (24,))[:] += x[0] / 2
    return K.sum() - 4


def error_of(result, minimiser):
    with mpmath.workdps(120):
        return abs(result.x[0] - mpmath.mpf(minimiser.numerator) / minimiser.denominator)


def is_refused(term, frame="1e30 + (x[0] - 1) ** 2 + {}", weight=1):
    """The term equals x[0], and is placed in the frame as text, so that no variable holds it."""
    fun = eval(f"lambda x: {frame.format(f'({term})')}")
    assert eval(f"lambda x: {term}")(np.array([0.25])) == 0.25
    try:
        result = minimize(fun, [0.75], digits=70, certify=True)
    except InputError:
        return True
    assert result.success and error_of(result, 1 - Fraction(weight) / 2) < 1e-70, result.message
    return False


FRAMES = [("1e30 + {} + (x[0] - 1) ** 2", 1), ("1 + TINY * {} + (x[0] - 1) ** 2", TINY)]
HOLES = [
    "hasattr(x, 'nbytes') * x[0]",
    "(x.__class__ is np.ndarray) * x[0]",
    "x[0] if x[0].__class__.__name__ == 'float64' else 0",
    "{'ndarray': 1}.get(x.__class__.__name__, 0) * x[0]",
    "len({x[0], x[0] + 0}) * x[0] * 2 / 2",
    "getattr(x[0], 'rounded', x[0])",
    "float(str(x[0]))",
    "float('%r' % float(x[0]))",
    "by_type(x[0])",
    "eval('hasattr(x, \"nbytes\") * x[0]')",
    "np.vectorize(lambda u: hasattr(u, 'hex') * u)(x)[0]",
    "written_to_a_big_buffer(x)",
    "written_to_a_sparse_matrix(x)",
    "written_through_strides(x)",
    "(pd.Series({'a': 2.0, 'b': 1.0}) * x[0] * pd.Series({'b': 1.0, 'a': 0.0})).sum()",
]


@pytest.mark.parametrize(("frame", "weight"), FRAMES)
@pytest.mark.parametrize("term", HOLES)
def test_a_hole_is_refused_or_solved_rightly(term, frame, weight):
    is_refused(term, frame, weight)


def diagonal_view(x):
    K = np.zeros((2, 2), order="F") * x[0]
    np.einsum("ii->i", K)[:] += x[0] / 4
    K.flat[::3] += x[0] / 4
    return K.sum()


def in_place(x):
    a = np.r_[x / 2, np.nan, x + 9]
    np.nan_to_num(a, copy=False)
    np.clip(a, -5, 5, a)
    a.astype(float, copy=False)[0] *= 2
    return a.sum() - 5


def uninitialised(x):
    a, k = np.empty(2), np.empty(2, int)
    for i in range(2):
        a[i], k[i] = x[0] / 2, 1
    return a @ k


@contextlib.contextmanager
def doubled(u):
    yield 2 * u


def managed(x):
    with doubled(x[0] / 2) as u:
        return u


@functools.cache
def remembered(u):
    return u / 2


MEMO, COUNT = {}, itertools.count()


def memoised(x):
    if tuple(x) not in MEMO:
        MEMO[tuple(x)] = x[0] * 1
    return MEMO[tuple(x)]


def timed(x):
    began, number = time.perf_counter(), next(COUNT)
    return (x[0], time.perf_counter() - began, number)[0]


@pytest.mark.parametrize(("frame", "weight"), FRAMES)
@pytest.mark.parametrize(
    "term",
    [
        *(f"{name}(x)" for name in ("diagonal_view", "in_place", "uninitialised", "managed")),
        "memoised(x)",
        "timed(x)",
        "remembered(x[0]) + remembered(x[0] + 0)",
        "getattr(x[0], 'value', x[0])",
        "(type(x.tolist()[0]) is float) * x[0]",
        "eval('x[0]')",
        "(pd.Series([1.0, 0.0], [7, 3]) * x[0]).clip(-9).iloc[:1].sum()",
    ],
)
def test_an_awkward_idiom_is_solved(term, frame, weight):
    assert not is_refused(term, frame, weight)


CELL = np.zeros(1)
COLUMN = pd.Series(CELL, copy=False)


class Node:
    value = 0.0


NODE = Node()
KEYS, WEAK = {NODE: None}, weakref.ref(NODE)


def through_a_column(u):
    CELL[0] = u
    return COLUMN.sum()


def through_a_key(u):
    NODE.value = u
    return next(iter(KEYS)).value


def through_a_weak_reference(u):
    NODE.value = u
    return WEAK().value


def through_the_module(u):
    global LAST
    LAST = u
    return sys.modules[__name__].LAST


@pytest.mark.parametrize(
    "term",
    [
        *(lambda x, way=way: way(1e30 + x[0]) for way in (through_a_column, through_a_key)),
        lambda x: through_a_weak_reference(1e30 + x[0]),
        lambda x: through_the_module(1e30 + x[0]),
        lambda x: POOL.submit(lambda: 1e30 + x[0]).result(),
        lambda x: float(str(1e30 + x[0])),
        lambda x: pickle.loads(pickle.dumps(1e30 + x[0])),
    ],
)
def test_a_value_that_floats_do_not_move_is_not_lost_on_a_detour(term):
    def fun(x):
        return term(x) + np.exp(x[0] * 0) * (x[0] - 1) ** 2

    fun(np.ones(1))  # it now holds the value that it will compute again
    try:
        result = minimize(fun, [0.75], certify=True)
    except InputError as error:
        assert "cannot be traced" in str(error)
    else:
        assert result.certified and result.x[0] == 0.5


def test_a_lookup_that_matches_only_the_answer_is_refused():
    with pytest.raises(InputError, match="its graph gives 0 where the function gives 5"):
        minimize(lambda x: np.exp(x[0] - 1) - x[0] + {1.0: 5}.get(x[0], 0), [0.5])


def in_a_list(u):
    rows = [np.ones(2, int).dot(np.eye(2))]
    row = rows[0]
    row += u
    return rows[0].sum()


def held_by(make, read):
    def term(u):
        data = np.array([1.0, 2.0, 4.0])
        holder = make(data)
        data += u
        return read(holder)

    return term


def of_no_axes(u):
    a = b = np.where(True, 1 + u, 0)
    a += u
    return b


def overwritten(u):
    v = np.ones(2) + 0 * u
    linalg.solve_triangular(np.diag([1 + u, 1]), v, overwrite_b=True)
    return -v[0]


@pytest.mark.parametrize(
    "term",
    [
        in_a_list,
        of_no_axes,
        overwritten,
        held_by(lambda data: pd.Series(data, copy=False), lambda column: column.sum()),
        held_by(stats.norm, lambda frozen: frozen.mean().sum()),
        held_by(lambda data: interpolate.BSpline([0, 0, 0, 1, 1, 1], data, 2), lambda f: f(0.5)),
    ],
)
def test_a_write_too_small_for_floats_is_not_lost_through_an_alias(term):
    slope = round((term(2.0**-20) - term(0.0)) * 2**20)
    try:
        result = minimize(lambda x: (x[0] - 1) ** 2 + term(TINY * x[0]), [0.5], digits=70)
    except InputError as error:
        assert "cannot be traced" in str(error)
    else:
        assert slope and error_of(result, 1 - Fraction(TINY) * slope / 2) < 1e-69


@pytest.mark.parametrize(
    "guard",
    [
        lambda u: np.linalg.cholesky([[1, u], [u, 1]]),
        lambda u: math.sqrt(1 - u),
        lambda u: 1 / (1 - float(u)) + math.log(1 - u),
    ],
)
@pytest.mark.parametrize("shape", [lambda u: (u - 1) ** 2, lambda u: -u])
def test_a_guard_whose_result_is_not_used_is_a_branch(guard, shape):
    def fun(x):
        try:
            guard(x[0])
        except (ValueError, ZeroDivisionError):
            return 1e10
        return shape(x[0])

    result = minimize(fun, [0.5], certify=True, maxiter=60)
    assert not result.certified and result.status != "unbounded" and result.x[0] <= 1


def test_unbounded_is_checked_as_far_out_as_floats_reach(monkeypatch):
    assert table.find(np.exp)  # the table is filled at its first use
    monkeypatch.setitem(table._FOUND, np.exp, table.Rule(lambda a: 0 * a, always=False))
    with pytest.raises(InputError, match="cannot be traced"):
        minimize(lambda x: np.exp(x[0] - 900) - x[0], [0.0])


def test_a_number_that_is_rounded_as_text_is_refused():
    with pytest.raises(InputError, match="reads a number from text"):
        minimize(lambda x: np.cosh(x[0] - 0.5) - float(f"{x[0]:.0f}"), [0.25])


def test_a_jump_that_text_makes_at_the_answer_is_refused():
    with pytest.raises(InputError, match="another formula at x"):
        minimize(lambda x: np.cosh(x[0] - 0.5) + (str(x[0]) == "0.5"), [0.25])


@pytest.mark.parametrize("decimals", [6, 9, 10, 12, 14])
@pytest.mark.parametrize("start", [0.0, 0.3])
def test_a_narrow_piece_is_checked_at_two_points_too(decimals, start):
    def fun(x):
        np.round(x, decimals)
        return np.cosh(x[0] - start) + pickle.loads(pickle.dumps(x))[0]

    with pytest.raises(InputError, match=r"plain number from x|too close together"):
        check_solution(fun, [start])


def test_a_point_where_many_kinks_meet_is_checked_and_not_refused():
    report = check_solution(lambda x: np.exp(np.maximum(x - 1, 1 - x)).sum(), np.ones(12))
    assert report.verdict == "inconclusive"


def test_the_gamma_function_is_smooth_between_its_poles():
    result = minimize(lambda x: special.gammaln(x[0]), [-0.4], certify=True)
    with mpmath.workdps(40):
        assert result.certified and abs(mpmath.digamma(result.x[0])) < 1e-29


def chatty(x):
    weights = special.softmax([x[0], 1])
    if LOG.isEnabledFor(logging.WARNING):
        LOG.warning(f"{weights.sum():.3f}")
    steps = sum(k % 3 * 0.5 for k in range(3000))
    return by_kind(x) * globals()["HALF"] * 2 + (steps - 1500)


@pytest.mark.parametrize(("frame", "weight"), FRAMES)
def test_logging_dispatch_and_a_long_preamble_are_no_differences(frame, weight):
    assert not is_refused("chatty(x)", frame, weight)


def values_of(a):
    return operand(a).value


BROKEN = {
    "another function": (np.sinh, np.sin, "np.sinh(x)"),
    "off by 1e-11": (np.sinh, lambda a: np.tanh(a) * np.cosh(a) * (1 + 1e-11), "np.sinh(x)"),
    "right only near 0": (np.cosh, lambda a: 1 + 0 * a, "np.cosh(x - 1)"),
    "no dependence on x": (np.sinh, lambda a: np.sinh(values_of(a)), "np.sinh(x)"),
    "one factor frozen": (np.square, lambda a: a * values_of(a), "np.square(x)"),
    "an axis lost": (np.sum, lambda a, axis=None: total(a, 0), "np.sum(np.outer(x, [1, 3]), 1)"),
    "a shape that broadcasts": (np.ravel, lambda a: a, "np.ravel(x[:, None]) * [1, 2]"),
    "entries moved wrongly": (np.flip, lambda a: a, "np.flip(x * [1, 2]) * [1, 3]"),
    "a wrong branch": (np.maximum, lambda a, b: np.minimum(a, b), "np.maximum(x, 0)"),
    "a copy for a view": (np.transpose, lambda a: a.copy().T, "written(np.transpose, x)"),
    "a view for a copy": (np.copy, lambda a: a, "written(np.copy, x)"),
    "a write left out": (np.fill_diagonal, lambda a, v: None, "filled(x)"),
}  # fmt: skip


def written(move, x):
    """The write is too small to change any float."""
    a = x * 1
    b = move(a)
    b += x * TINY
    return a


def filled(x):
    A = np.outer(x, x)
    np.fill_diagonal(A, 3 * x)
    return A


@pytest.mark.parametrize("frame", ["1e30 + np.sum({})", "1 + TINY * np.sum({})"])
@pytest.mark.parametrize("fault", BROKEN)
def test_a_rule_that_is_broken_on_purpose_is_caught(fault, frame, monkeypatch):
    function, broken, call = BROKEN[fault]
    fun = eval(f"lambda x: {frame.format(call)} + 9 * np.sum((x - 1) ** 2)")
    assert minimize(fun, [0.5, 0.75], certify=True).certified
    monkeypatch.setitem(table._FOUND, function, table.Rule(broken, always=False))
    try:
        result = minimize(fun, [0.5, 0.75], certify=True)
    except InputError as error:
        assert "cannot be traced" in str(error)
    else:
        assert "run as a black box" in result.message and not result.certified


def test_a_broken_core_is_caught_too(monkeypatch):
    monkeypatch.setattr(stand_ins.Array, "T", property(lambda self: self))
    monkeypatch.setattr(primitives, "total", lambda a, axes: array(a).ravel()[0])
    for term in (lambda x: np.outer(x, [1, 3]).T[0, 1], lambda x: np.sum(x * x)):
        result = minimize(
            lambda x, t=term: 1 + TINY * t(x) + (x - 1) @ (x - 1), [2, 3], certify=True
        )
        assert "its graph gives" in result.message and not result.certified


def lost(x):
    """1 in the function, and 0 in its trace. np.exp keeps it from being a black box."""
    return hasattr(x, "nbytes") + 0 * np.exp(x[0] * 0)


@pytest.mark.parametrize(
    ("fun", "options"),
    [
        (lambda x: -x[0] + lost(x) * max(x[0] - 1, 0) ** 2, {}),
        (lambda x: x[0] ** 4 + TINY * lost(x) * x[0] ** 2, {}),
        (lambda x: 1 + TINY * lost(x) * x[0] ** 2, {}),
        (lambda x: np.sqrt(lost(x) - 0.5) + x[0] ** 2, {}),
        (lambda x: (x[0] - 1) ** 4 + TINY * lost(x), {"maxiter": 2}),
        (lambda x: (x[0] - 1) ** 4 + TINY * lost(x), {"maxfev": 4}),
        (lambda x: (x[0] - 1) ** 2 + TINY * lost(x), {"precision": 40}),
        (lambda x: x[0] ** 2 + TINY * lost(x), {"bounds": [(0.25, 1)]}),
    ],
    ids=["unbounded", "singular", "flat", "undefined", "maxiter", "maxfev", "plain", "on a bound"],
)
def test_every_outcome_needs_the_check(fun, options):
    with pytest.raises(InputError, match="cannot be traced: its graph gives False"):
        minimize(fun, [0.5], **options)


def test_jac_is_not_blamed_for_a_fault_of_the_trace():
    def fun(x):
        return 1e30 + x[0] ** 2 + lost(x) * x[0]

    with pytest.raises(InputError, match="cannot be traced"):
        minimize(fun, [0.5], lambda x: 2 * x + 1)


def test_a_branch_at_its_edge_excuses_no_other_fault():
    def fun(x):
        p = np.clip(special.expit(x[0] * np.array([1, 36.7, 80])), 1e-15, 1 - 1e-15)
        return (x[0] - 1) ** 2 + TINY * (p.sum() + lost(x) * x[0])

    with pytest.raises(InputError, match="its graph gives False"):
        check_solution(fun, [1.0])


def test_a_saturated_loss_on_pandas_columns_is_certified():
    frame = pd.DataFrame({"t": [-1, 0.5, -0.25, 2, 1, 80], "y": [0, 0, 1, 1, 1, 1.0]})

    def loss(w, t):
        p = np.clip(special.expit(w[0] + w[1] * t), 1e-15, 1 - 1e-15)
        return -(frame.y * np.log(p) + (1 - frame.y) * np.log(1 - p)).sum()

    result = minimize(loss, [0, 1], args=frame.t, certify=True)
    peer = optimize.minimize(loss, [0, 1], args=frame.t)
    assert result.certified and abs(result.x - peer.x).max() < 1e-4
    with pytest.raises(InputError, match="labels differ"):
        minimize(loss, [0, 1], args=frame.t.sort_values())


def accumulated(x):
    v = np.ones(2)
    np.add.at(v, [0, 0], TINY * x[0])
    return v.sum()


def conjugated(x):
    a = 1 + 0 * x
    a.conj()[...] = a + TINY * x  # a itself on floats, and a copy on mpf
    return a[0]


def summed_later(x):
    parts = [1e30, math.sin(x[0])]
    return sum(parts)


def two_faced(x):
    r = x - 1
    r.astype(float, copy=False)[0] -= 1  # r itself on floats, and a copy on mpf
    return r[0]


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: hasattr(x, "nbytes") * two_faced(x) ** 2,
        lambda x: 1e30 + hasattr(x, "nbytes") * x[0] ** 2 + two_faced(x),
        lambda x: hasattr(x, "nbytes") * x[0] ** 2 + TINY * (x[0] if x.dtype == float else 0),
        lambda x: x[0] ** 2 + TINY * two_faced(x) * mpmath.zeta(3),
        lambda x: x[0] ** 2 * mpmath.zeta(3) + float(1e30 + x[0]),
        lambda x: x[0] ** 2 * mpmath.zeta(3) + (1e30 + float(x[0])),
        lambda x: x[0] ** 2 * mpmath.zeta(3) + accumulated(x),
        lambda x: x[0] ** 2 * mpmath.zeta(3) + summed_later(x),
        lambda x: x[0] ** 2 * special.zeta(3) + conjugated(x) * hasattr(x, "nbytes"),
    ],
)
def test_a_black_box_must_be_the_function_on_floats(fun):
    with pytest.raises(InputError, match="Nor is it the same on mpmath"):
        minimize(fun, [0.5])


@pytest.mark.parametrize("update", [np.add.at, np.subtract.at])
def test_a_write_to_overlapping_windows_is_not_traced(update):
    def fun(x):
        v = np.ones(3) + 0 * x[0]
        windows = np.lib.stride_tricks.sliding_window_view(v, 2, writeable=True)
        update(windows, [0], 2.0**-70 * x[0])
        return np.exp(x[0]) - x[0] + v[1]

    with pytest.raises(InputError, match="entries overlap"):
        minimize(fun, [0.5], certify=True)


def untraceable_zero(x):
    return 1 - hasattr(x, "nbytes")


@pytest.mark.parametrize("k", range(20, 64, 2))
def test_a_float_term_of_a_black_box_is_refused_whatever_its_size(k):
    buffer = np.zeros(2)

    def fun(x):
        buffer[:] = 1.5 + 2.0**-k * x
        return untraceable_zero(x) + np.sum((x - 0.7) ** 2) + buffer.sum()

    with pytest.raises(InputError, match="drops to float64"):
        minimize(fun, [1.0, 2.0], digits=30)


def test_a_black_box_may_keep_a_float_that_f_does_not_need():
    history = []

    def fun(x):
        history.append(1e9 + float(x[0]))
        return untraceable_zero(x) + np.sum((x - 0.75) ** 2)

    result = minimize(fun, [1.0, 2.0], digits=30)
    assert result.success and "black box" in result.message
    assert max(abs(result.x - 0.75)) < 1e-29


def test_a_black_box_is_not_run_on_mpf_where_scipy_would_corrupt_memory():
    def fun(x):
        return untraceable_zero(x) + spatial.distance.squareform(x * x).sum()

    with pytest.raises(InputError, match="squareform works on floats only"):
        minimize(fun, [1.0, 2.0, 3.0])


def test_a_black_box_may_choose_its_library_by_the_type():
    def fun(x):
        zeta = mpmath.zeta if isinstance(x[0], mpmath.mpf) else special.zeta
        best.append(round(float(x[0]), 2) if float(x[0]) > math.sqrt(1e-4) else None)
        return zeta(x[0]) + x[0]

    best = []
    result = minimize(fun, [2.5])
    assert "this is the answer for mpf" in result.message
    with mpmath.workdps(40):
        assert result.success and abs(mpmath.zeta(result.x[0], derivative=1) + 1) < 1e-29


def jittered(x):
    K = np.exp(-(x[0] - x[0] * np.eye(2)))
    np.einsum("ii->i", K)[...] += 1e-14
    return (x[0] - K[0, 0]) ** 2


@pytest.mark.parametrize(
    ("fun", "minimiser"),
    [
        (lambda x: interpolate.BSpline([0, 0, 0, 7, 7, 7], [3, 0, 2], 2)(x[0]), Fraction(21, 5)),
        (
            lambda x: interpolate.PPoly([[0.1], [-1], [0], [0]], [0, 9])(x[0], 1),
            1 / (3 * Fraction(0.1)),
        ),
        (
            lambda x: (ndimage.uniform_filter1d(x[0] * np.array([0, 1, 0]), 3)[1] - 1) ** 2,
            Fraction(3),
        ),
        (
            lambda x: (ndimage.convolve1d(x, [0.1, 0.2, 0.7])[0] - 1) ** 2,
            1 / (Fraction(0.1) + Fraction(0.2) + Fraction(0.7)),
        ),
        (
            lambda x: (np.linalg.det([[x[0], 0, 0], [0, 0.1, 0], [0, 0, 0.7]]) - 1) ** 2,
            1 / (Fraction(0.1) * Fraction(0.7)),
        ),
        (lambda x: (math.hypot(x[0], 0.1) ** 2 - 2 * x[0]) + x[0] * math.hypot(0 * x[0], 0.1) ** 2,
         1 - Fraction(0.1) ** 2 / 2),
        (jittered, 1 + Fraction(1e-14)),
        (lambda x: (np.percentile(x[0] * np.array([1, 2, 3, 4]), 30) - 1) ** 2, Fraction(10, 19)),
        (lambda x: (x[0] - np.maximum(x[0], 2) / 3) ** 2, Fraction(2, 3)),
    ],
)  # fmt: skip
def test_a_rule_does_not_round_on_its_own_account(fun, minimiser):
    result = minimize(fun, [1.0], certify=True)
    assert result.certified and error_of(result, minimiser) < 1e-29


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda A: np.var(A, where=np.eye(2) > 0), "argument where"),
        (lambda A: np.quantile(A, 0.3, None, None, False, "lower"), "argument method"),
        (lambda A: np.isclose(A, 9, equal_nan=True), "argument equal_nan"),
        (lambda A: linalg.solve(A, [1, 2], assume_a="diagonal"), "assume_a"),
        (lambda A: np.linalg.lstsq(A, [1, 2], rcond=0.9)[0], "full rank"),
        (lambda A: np.diag(linalg.lu_factor(A)[0]), "not traced"),
    ],
)
def test_what_a_rule_does_not_model_is_refused_by_name(call, cause):
    def fun(x):
        return np.exp(x[0]) - x[0] + TINY * np.sum(call(x[0] + np.array([[4, 1], [1, 2]])))

    with pytest.raises(InputError, match=f"cannot be traced: .*{cause}"):
        minimize(fun, [0.5])


def decay(p):
    t = np.arange(3.0)
    u = integrate.solve_ivp(lambda _, u: -p[0] * u, (0, 2), [1.0], t_eval=t).y[0]
    return np.sum((u - np.exp(-t)) ** 2)


def rooted(p):
    return (optimize.newton(lambda u: u * u - p[0], 1.5, lambda u: 2 * u) - 1.25) ** 2


@pytest.mark.parametrize(("fun", "solver"), [(decay, "solve_ivp"), (rooted, "newton")])
def test_the_steps_of_a_solver_are_named_as_such(fun, solver):
    result = minimize(fun, [0.9], certify=True)
    assert result.certified
    for text in (result.message, result.certificate.message, str(check_solution(fun, result.x))):
        assert f"{solver} took, not the exact solution" in text
    assert solver in minimize(fun, [0.9], maxiter=1).message


@pytest.mark.parametrize("function", [math.sqrt, math.log, math.acos, math.acosh])
def test_an_error_caught_far_outside_the_domain_is_a_smooth_branch(function):
    def fun(x):
        try:
            return function(x[0] - 10)
        except ValueError:
            return (x[0] - 1) ** 2

    assert minimize(fun, [0.5], certify=True).certified
