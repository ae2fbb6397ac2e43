"""What is said of a function is true of that function: on every branch, and at every size."""

import functools
import logging
import math
import sys
import warnings
from collections import Counter
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest

from qnverify import InputError, prove_update
from qnverify.custom.reading.operand import StandIn
from qnverify.custom.update import read_formula
from studies.formulas.published import bfgs, dfp

NEARLY_1 = 1 + Fraction(1, 10**11)


def wrong(H, s, y):
    return H + np.outer(s, s) / (s @ y)


class Sized:
    def size(self, s):
        return len(s)

    def __call__(self, H, s, y):
        return wrong(H, s, y) if self.size(s) == 4 else bfgs(H, s, y)


@pytest.mark.parametrize(
    "fn",
    [
        Sized(),
        lambda H, s, y: wrong(H, s, y) if int(H.shape[0]) == 4 else bfgs(H, s, y),
        lambda H, s, y: wrong(H, s, y) if np.eye(s.size).shape[0] == 4 else bfgs(H, s, y),
        lambda H, s, y: wrong(H, s, y) if H.size == 16 else bfgs(H, s, y),
    ],
)
def test_the_size_stays_in_the_formula(fn):
    found = prove_update(fn).to_dict()
    assert len(found["counterexamples"]["secant"]["s"]) == 4


@pytest.mark.parametrize(
    "size",
    [
        lambda s: len(range(len(s))),
        lambda s: len([0] * len(s)),
        lambda s: divmod(len(s), 1)[0],
        lambda s: len(s) % 1000,
        lambda s: round(len(s)),
        lambda s: int(str(len(s))),
        lambda s: 300 * (f"n{len(s)}" == "n300"),
        lambda s: {300: 300}.get(len(s), 0),
        lambda s: {"300": 300}.get(str(len(s)), 0),
        lambda s: {"300": abs}.get(str(len(s)), np.negative)(300),
        lambda s: 300 * ("%d" % len(s) == "300"),  # noqa: UP031
        lambda s: s.__len__(),
        lambda s: sum(1 for _ in s),
        lambda s: s[:299].size,
        lambda s: s.nbytes,
        lambda s: np.arange(len(s)).size,
        lambda s: 300 * (f"{s @ s:.0f}" == "12345"),
    ],
)
def test_any_other_way_out_is_refused(size):
    with pytest.raises(InputError, match="cannot be traced"):
        read_formula(lambda H, s, y: wrong(H, s, y) if size(s) == 300 else bfgs(H, s, y))


@pytest.mark.parametrize("act", [sys.exit, warnings.warn])
def test_a_limit_on_the_size_is_a_condition(act):
    def update(H, s, y):
        if len(s) > 5000:
            act("use L-BFGS")
        return H if s @ y <= 0 else bfgs(H, s, y)

    report = prove_update(update)
    assert (report.verdict, report.equals) == ("conforms", "bfgs")
    assert "n <= 5000" in report.to_dict()["conditions"]["secant"]


def test_a_forgotten_return_is_no_skip():
    def in_place(H, s, y):
        if s @ y > 0:
            H[:] = bfgs(H, s, y)

    assert prove_update(in_place).equals == "bfgs"
    with pytest.raises(InputError, match="returns None where"):
        prove_update(lambda H, s, y: bfgs(H, s, y) if s @ y > 0 else None)


def test_a_message_may_hold_the_size():
    def update(H, s, y, verbose=False):
        message = f"an update of shape {H.shape}"
        if verbose or hasattr(H, "toarray"):
            print(message)
        return bfgs(H, s, y)

    assert prove_update(update).equals == "bfgs"


def test_a_branch_that_cannot_be_run_proves_nothing():
    report = prove_update(lambda H, s, y: (dfp if len(s) > 10**6 else bfgs)(H, s, y))
    assert (set(report.properties.values()), report.equals) == ({"unknown"}, None)
    assert "could not be checked where n > 1000000" in str(report)


@pytest.mark.parametrize(
    "is_rare",
    [
        lambda H, s, y: s @ s < 1e-20,
        lambda H, s, y: s @ y == 0.5,
        lambda H, s, y: 7 < s @ y < 7.000001,
        lambda H, s, y: y @ H @ y < 0,
        lambda H, s, y: len(s) == 60,
        lambda H, s, y: not y.any(),
    ],
)
def test_a_broken_rule_is_caught_on_a_rare_branch_in_a_tiny_term(monkeypatch, is_rare):
    def update(H, s, y):
        return H + 1e-200 * np.square(1 + s @ s + H.trace() ** 2) * H if is_rare(H, s, y) else H

    assert read_formula(update).original.unchecked == ""
    monkeypatch.setitem(StandIn.functions, np.square, lambda a: a.new(a.term * a.term * NEARLY_1))
    with suppress(InputError):  # on the edge of a branch, a difference may be the rounding's
        assert read_formula(update).original.unchecked


def test_a_branch_on_a_type_is_caught():
    def update(H, s, y):
        return bfgs(H, s, y) + (1e-40 if hasattr(H, "__array_interface__") else 0) * H

    with pytest.raises(InputError, match="on numbers"):
        prove_update(update)


def through_a_view(H, s, y):
    column = y[:, None]
    if s @ s < 1e-20:
        y *= 1 + 1e-30 * (s @ s)
    return bfgs(H, s, column.ravel())


def through_a_transpose(H, s, y):
    new = bfgs(H, s, y)
    view = new.T
    view += 1e-30 * np.outer(s, y)
    return new


def through_no_axes(H, s, y):
    scale = np.array((s @ y) / (s @ y))
    same = scale
    scale += 1e-30
    return same * bfgs(H, s, y)


def past_a_copy(H, s, y):
    flat, kept = y.flatten(), np.array(H)
    y *= 2
    H[:] = 0
    return bfgs(kept, s, flat)


@pytest.mark.parametrize("fn", [through_a_view, through_a_transpose, through_no_axes])
def test_a_write_reaches_every_view_however_small_it_is(fn):
    report = prove_update(fn)
    assert (report.properties["secant"] != "proved", report.equals) == (True, None)


def test_a_write_reaches_no_copy():
    assert prove_update(past_a_copy).equals == "bfgs"


def test_a_view_that_is_taken_for_a_copy_is_caught(monkeypatch):
    monkeypatch.setitem(StandIn.functions, np.ravel, lambda first, a: a.flatten())

    def update(H, s, y):
        flat = np.ravel(y)
        y *= 1 + 1e-30 * (s @ s)
        return bfgs(H, s, flat)

    with pytest.raises(InputError, match="view"):
        prove_update(update)


@pytest.mark.parametrize(
    ("excess", "convert", "status"),
    [(1e-40, abs, "refuted"), (1e-40, float, "unknown"), (1e-6, float, "refuted")],
)
def test_refuted_is_said_only_of_what_the_function_is_seen_to_do(excess, convert, status):
    def update(H, s, y):
        return bfgs(H, s, y) * (1 + excess * convert((s @ y) / (s @ y)))

    found = prove_update(update).to_dict()
    assert found["properties"]["secant"] == status
    assert ("not seen to fail" in found["reasons"].get("secant", "")) == (status == "unknown")


def test_a_test_for_nan_is_a_branch():
    def update(H, s, y):
        return 2 * H if np.isnan(np.sqrt(s @ y + 1e9)) else bfgs(H, s, y)

    assert prove_update(update).properties["secant"] == "refuted"


@pytest.mark.parametrize(("sign", "verdict"), [(1, "conforms"), (-1, "inconclusive")])
def test_a_root_that_only_raises_is_a_guard(sign, verdict):
    def update(H, s, y):
        math.sqrt(sign * (s @ y))
        return bfgs(H, s, y)

    report = prove_update(update)
    assert (report.verdict, "undefined if" in report.formula) == (verdict, True)


def ignores_a_root(H, s, y):
    try:
        math.sqrt(s @ y + 1e9)
    except ValueError:
        return 2 * H
    return bfgs(H, s, y)


def ignores_a_quotient(H, s, y):
    try:
        1 / float(max(0, s @ y + 1e9))
    except ZeroDivisionError:
        return 2 * H
    return bfgs(H, s, y)


def reads_its_message(H, s, y):
    text = str(len(s))
    print(text)
    return 2 * H if text == "300" else bfgs(H, s, y)


def squeezes(H, s, y):
    return bfgs(H, s, y) if np.squeeze(H).ndim == 2 else 2 * H


@pytest.mark.parametrize("fn", [ignores_a_root, ignores_a_quotient, reads_its_message, squeezes])
def test_a_branch_that_the_trace_cannot_see_is_refused(fn):
    with pytest.raises(InputError, match="cannot be traced"):
        prove_update(fn)


def test_a_count_on_one_branch_is_a_state_too():
    class Solver:
        skipped = 0

        def accepts(self, s, y):
            return float(y @ s) > 1e-8

        @np.errstate(all="ignore")
        def __call__(self, H, s, y):
            if self.accepts(s, y):
                return bfgs(H, s, y)
            print("skipped at n = %d: %g" % (len(s), s @ y))  # noqa: UP031
            self.skipped += 1
            return H

    solver = Solver()
    assert (prove_update(solver).equals, solver.skipped) == ("bfgs", 0)


class Restarting:
    calls = 0

    def __call__(self, H, s, y):
        self.calls += 1
        return np.eye(len(s)) if self.calls % 50 == 0 else bfgs(H, s, y)


@functools.cache
def shared_identity(n):
    return np.eye(n)


def spoils_its_cache(H, s, y):
    V = shared_identity(len(s))
    V -= np.outer(y, s) / (s @ y)
    return V.T @ H @ V + np.outer(s, s) / (s @ y)


@pytest.mark.parametrize("fn", [Restarting(), spoils_its_cache])
def test_a_function_that_changes_as_it_is_called_is_refused(fn):
    with pytest.raises(InputError, match="from one call to the next"):
        prove_update(fn)


def test_the_users_things_are_left_alone(capsys, caplog):
    adapter = logging.LoggerAdapter(logging.getLogger("solver"), {})

    class Solver:
        def __init__(self):
            self.history, self.counts, self.last = [], Counter(), None

        def __call__(self, H, s, y):
            self.last = sy = s @ y
            self.history.append((sy, f"curvature {sy:.3g}"))
            self.counts["updates"] += 1
            print(f"n = {len(s)}:", sy)
            logging.getLogger("solver").warning("%g", sy)
            adapter.warning("%s", sy)
            return bfgs(H, s, y) + 1e-3 * H

    solver = Solver()
    report = prove_update(solver)
    assert report.properties["secant"] == "refuted"
    assert "keeps a state" in str(report)
    assert (solver.history, solver.counts, solver.last) == ([], {}, None)
    assert (capsys.readouterr().out, caplog.text) == ("", "")


@pytest.mark.parametrize("error", [SystemExit, StopIteration, MemoryError, np.linalg.LinAlgError])
def test_any_failure_is_an_input_error(error):
    def update(H, s, y):
        raise error

    with pytest.raises(InputError, match=error.__name__):
        prove_update(update)
