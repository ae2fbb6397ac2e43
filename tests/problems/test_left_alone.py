"""A solve leaves nothing with the user but numbers, and ends with a plain call at the answer."""

import argparse
import collections
import contextvars
import csv
import enum
import functools
import io
import json
import pickle
import queue
import sqlite3
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from unittest import mock

import mpmath
import numpy as np
import pytest
from scipy import special

from qnverify import InputError, check_solution, minimize
from qnverify.usercode.observing import is_instrumented

ANSWER = [0.3149230578454061, 1.0]


def base(x):
    return np.sum((x - 1) ** 2) + np.exp(x[0])


class Rows(collections.OrderedDict):
    pass


class Tagged(np.ndarray):
    """Its class cannot be copied."""


class Listener:
    def __init__(self):
        self.kept = []

    def append(self, f):
        self.kept.append(f)


class Mode(enum.Enum):
    FAST = 1


def holders():
    """For each: how the function keeps a value, and how to read all that was kept."""
    space, counter, rows = argparse.Namespace(all=[]), collections.Counter(), Rows()
    local, waiting, listed = threading.local(), queue.Queue(), []
    variable, spy, weak = contextvars.ContextVar("f"), mock.Mock(), weakref.WeakKeyDictionary()
    tagged, chained = np.zeros(1).view(Tagged), collections.ChainMap({})
    tagged.kept, append, member, Mode.FAST.kept = [], listed.append, Listener(), []
    members = {member}
    return {
        "Namespace": (lambda f: space.all.append(f), lambda: space.all),
        "Counter": (lambda f: counter.update({"f": f}), counter.values),
        "a subclass": (lambda f: rows.update({len(rows): f}), rows.values),
        "local": (lambda f: setattr(local, "f", f), lambda: [local.f]),
        "Queue": (lambda f: waiting.put(f), lambda: waiting.queue),
        "a bound method": (append, lambda: listed),
        "ContextVar": (variable.set, lambda: [variable.get()]),
        "Mock": (spy, lambda: [call.args[0] for call in spy.call_args_list]),
        "a weak dictionary": (lambda f: weak.setdefault(int, []).append(f), lambda: weak[int]),
        "an array's attribute": (lambda f: tagged.kept.append(f), lambda: tagged.kept),
        "a member of a set": (lambda f: [u.append(f) for u in members], lambda: member.kept),
        "an Enum": (lambda f: Mode.FAST.kept.append(f), lambda: Mode.FAST.kept),
        "ChainMap": (lambda f: chained.update(f=f), chained.values),
    }


@pytest.mark.parametrize("name", holders())
def test_no_stand_in_stays_behind(name):
    keep, kept = holders()[name]

    def fun(x):
        keep(f := base(x))
        return f

    assert minimize(fun, [0.5, 0.3], certify=True).certified
    assert {type(f) for f in kept()} == {np.float64}


def test_whatever_is_written_is_a_pair_that_the_function_has(tmp_path):
    text, pickles = io.StringIO(), io.BytesIO()
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("create table calls (a, b, f)")

        def fun(x):
            f = base(x)
            csv.writer(text).writerow([*x, f])
            text.write("%.17g,%r,%s\n" % (x[0], float(x[1]), f"{f:.17e}"))  # noqa: UP031
            text.write(json.dumps([*x.tolist(), float(f)])[1:-1] + "\n")
            pickle.dump((*x, f), pickles)
            database.execute("insert into calls values (?, ?, ?)", (*x, f))
            np.savetxt(tmp_path / "x.txt", x)
            np.save(tmp_path / "x.npy", x)
            return f

        result = minimize(fun, [0.5, 0.3], certify=True)
        rows = database.execute("select * from calls").fetchall()
    pickles.seek(0)
    rows += [pickle.load(pickles) for _ in rows]
    assert result.certified and b"qnverify" not in pickles.getvalue()
    for *x, f in [*rows, *np.loadtxt(io.StringIO(text.getvalue()), delimiter=",")]:
        assert f == pytest.approx(base(np.array(x)), rel=1e-14)
    for saved in (np.loadtxt(tmp_path / "x.txt"), np.load(tmp_path / "x.npy")):
        assert saved.tolist() == result.x.astype(float).tolist()


def test_what_is_written_and_read_back_is_refused():
    waiting = queue.Queue()

    def fun(x):
        waiting.put(1e30 + x[0])
        return waiting.get() + base(x)

    with pytest.raises(InputError, match="read back"):
        minimize(fun, [0.5, 0.3])


@pytest.mark.parametrize(
    "solve",
    [
        lambda fun: minimize(fun, [0.5, 0.3]).x,
        lambda fun: minimize(fun, [0.5, 0.3], maxfev=5).x,
        lambda fun: minimize(fun, [0.5, 0.3], precision=40).x,
        lambda fun: check_solution(fun, ANSWER).assert_conforms() or ANSWER,
    ],
)
def test_the_last_call_is_a_plain_one_at_the_answer(solve):
    seen = []

    def fun(x):
        seen.append(x)
        return base(x)

    x = solve(fun)
    assert type(seen[-1]) is np.ndarray and seen[-1].tolist() == list(map(float, x))
    assert not is_instrumented(fun.__code__) and not is_instrumented(base.__code__)


def test_a_black_box_is_left_with_floats_too(tmp_path):
    def fun(x):
        np.save(tmp_path / "x.npy", x)
        return mpmath.besselj(0, x[0])

    assert minimize(fun, [3.0]).success
    assert np.load(tmp_path / "x.npy") == pytest.approx([3.8317059702075125], rel=1e-15)


@pytest.mark.parametrize("solve", [minimize, check_solution])
def test_after_a_refusal_the_checkpoint_holds_what_was_given(solve, tmp_path):
    def fun(x):
        np.save(tmp_path / "x.npy", x)
        return base(x) + special.zeta(x[0] + 3)

    with pytest.raises(InputError, match="zeta"):
        solve(fun, ANSWER)
    assert np.load(tmp_path / "x.npy").tolist() == ANSWER


def test_a_cache_of_the_last_point_still_works_afterwards():
    last = {"x": np.array([np.nan])}

    def both(x):
        if (last["x"] != x).any():
            last.update(x=x.copy(), f=np.exp(x[0]) - 2 * x[0])
        return last["f"], np.exp(x) - 2

    assert minimize(both, [0.0], jac=True, certify=True).certified
    assert check_solution(both, [np.log(2)], jac=True).certified
    assert both(np.zeros(1))[0] == 1


def test_a_function_behind_a_wrapper_that_is_not_copied_is_checked_and_cleaned():
    seen = []

    def fun(x, slope):
        seen.append(x)
        return np.exp(x[0]) - 2 * x[0] + 2.0**-200 * slope(x) * x[0]

    wrapped = mock.Mock(wraps=fun)
    assert minimize(wrapped, [0.0], args=(len,), certify=True).certified
    with pytest.raises(InputError, match="its graph gives False"):
        minimize(wrapped, [0.0], args=(lambda x: hasattr(x, "nbytes"),))
    assert {type(x) for x in seen} == {np.ndarray}


def test_no_exception_of_ours_reaches_the_functions_threads():
    errors = []

    def fun(x):
        future = pool.submit(functools.partial(base, x))
        errors.append(future.exception())
        return future.result()

    with ThreadPoolExecutor(1) as pool, pytest.raises(InputError, match="cannot be traced"):
        minimize(fun, [0.5, 0.3])
    assert not any("qnverify" in type(error).__module__ for error in errors)
