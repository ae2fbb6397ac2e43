"""`check_two_loop` passes correct recursions, and names the known faults."""

from functools import partial

import numpy as np
import pytest
from scipy.optimize import LbfgsInvHessProduct

from qnverify import InputError, check_two_loop


def two_loop(g, S, Y, gamma=lambda S, Y: S[-1] @ Y[-1] / (Y[-1] @ Y[-1]), sign=1, c=1):
    q, alphas = g.copy(), np.zeros(len(S), dtype=g.dtype)
    for i in reversed(range(len(S))):
        alphas[i] = S[i] @ q / (S[i] @ Y[i])
        q -= alphas[i] * Y[i]
    r = gamma(S, Y) * q if S else q
    for s, y, alpha in zip(S, Y, alphas, strict=True):
        r += (c * alpha - y @ r / (s @ y)) * s
    return sign * r


def filtered(g, S, Y, keeps=lambda s, y: s @ y > 1e-10):
    kept = [i for i in range(len(S)) if keeps(S[i], Y[i])]
    return two_loop(g, [S[i] for i in kept], [Y[i] for i in kept])


def cleared(g, S, Y):
    start = max((i + 1 for i in range(len(S)) if S[i] @ Y[i] <= 0), default=0)
    return two_loop(g, S[start:], Y[start:])


def dense(g, S, Y):
    I = np.eye(len(g), dtype=g.dtype)
    H = S[-1] @ Y[-1] / (Y[-1] @ Y[-1]) * I
    for s, y in zip(S, Y, strict=True):
        V = I - np.outer(y, s) / (s @ y)
        H = V.T @ H @ V + np.outer(s, s) / (s @ y)
    return H @ g


def compact(g, S, Y):
    """The representation of Byrd, Nocedal and Schnabel."""
    S, Y = np.array(S), np.array(Y)
    gamma, R = S[-1] @ Y[-1] / (Y[-1] @ Y[-1]), np.triu(S @ Y.T)
    u = np.linalg.solve(R, S @ g)
    v = np.linalg.solve(R.T, R.diagonal() * u + gamma * (Y @ (Y.T @ u - g)))
    return gamma * (g - Y.T @ u) + S.T @ v


def in_place(g, S, Y):
    g[:] = -filtered(g, S, Y)


@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize(
    "fn", [two_loop, partial(two_loop, sign=-1), filtered, cleared, dense, compact, in_place]
)
def test_correct_recursions_conform(fn, precision):
    check_two_loop(fn, precision=precision).assert_conforms()


def test_scipy_conforms_with_the_identity():
    def product(g, S, Y):
        return LbfgsInvHessProduct(np.array(S), np.array(Y)).matvec(g)

    check_two_loop(product, initial="identity").assert_conforms()
    assert check_two_loop(product).diagnosis.id == "initial-other"


def test_a_guard_can_be_demanded():
    check_two_loop(filtered, guarded=True).assert_conforms()
    assert check_two_loop(two_loop, guarded=True).verdict == "deviates"


@pytest.mark.parametrize("memory", [1, 3])
def test_a_short_memory_conforms_when_declared(memory):
    def short(g, S, Y):
        return filtered(g, S[-memory:], Y[-memory:])

    check_two_loop(short, memory=memory).assert_conforms()
    assert f"a memory of {memory}, not 10" in check_two_loop(short).diagnosis.message


WRONG = {
    "gamma-oldest": partial(two_loop, gamma=lambda S, Y: S[0] @ Y[0] / (Y[0] @ Y[0])),
    "gamma-other": partial(two_loop, gamma=lambda S, Y: S[-1] @ S[-1] / (S[-1] @ Y[-1]), sign=-1),
    "history-reversed": lambda g, S, Y: two_loop(g, S[::-1], Y[::-1]),
    "history-late": lambda g, S, Y: two_loop(g, S[:-1], Y[:-1]),
    "roles-swapped": lambda g, S, Y: two_loop(g, Y, S),
    "always-skips": lambda g, S, Y: -g,
    "inexact": partial(two_loop, c=1 + 1e-6),
    "guard-leaks": partial(filtered, keeps=lambda s, y: s @ y >= 0),
    None: lambda g, S, Y: two_loop(g, S, Y, sign=-1 if len(S) > 2 else 1),
}


@pytest.mark.parametrize("diagnosis", WRONG)
def test_a_fault_is_named_and_reproduced(diagnosis):
    report = check_two_loop(WRONG[diagnosis])
    assert report.verdict == "deviates"
    assert (report.diagnosis and report.diagnosis.id) == diagnosis
    with pytest.raises(AssertionError), np.errstate(all="ignore"):
        exec(report.reproducer, {"fn": WRONG[diagnosis]})


def test_a_reproducer_keeps_the_sign_that_the_function_uses():
    exec(check_two_loop(WRONG["gamma-other"]).reproducer, {"fn": partial(two_loop, sign=-1)})


@pytest.mark.parametrize("options", [{"memory": 0}, {"memory": 2.5}, {"initial": "given"}])
def test_bad_arguments(options):
    with pytest.raises(InputError, match=next(iter(options))):
        check_two_loop(two_loop, **options)
