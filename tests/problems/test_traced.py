"""Python functions as people write them: followed everywhere, left untouched, and never misread."""

import dataclasses
import functools
import logging
import math
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from types import ModuleType

import mpmath
import numpy as np
import pandas as pd
import pytest
from numpy import exp, zeros
from scipy import integrate, special

from qnverify import InputError, minimize
from qnverify.arithmetic import FLOAT64, Mpfr
from qnverify.methods.box import Box
from qnverify.problems.callables import UserFunction
from qnverify.problems.objective import NotSmooth
from qnverify.problems.traced import TracedFunction

FINE = Mpfr(200)
BUFFER, CALLS = np.zeros(2), []


def converted(x):
    x = np.asarray(x, float)
    return float(np.sum(exp(x) - 2 * x))


def assigned(x):
    terms = zeros(len(x))
    for i, entry in enumerate(x):
        terms[i] = math.exp(entry) - 2 * float(entry)
    return terms.sum()


def through_globals(x):
    global LAST
    import numpy

    BUFFER[:], LAST = x, x
    return numpy.exp(BUFFER).sum() - 2 * sum(LAST)


def talkative(x):
    f = converted(x)
    print(f"{f:.3f}", "%g" % f, x)  # noqa: UP031
    logging.getLogger("fit").error("%f", f)
    CALLS.append(f)
    return f


class Registered(type):
    classes = []  # noqa: RUF012

    def __init__(cls, *args):
        super().__init__(*args)
        Registered.classes.append(cls)


class Base(metaclass=Registered):
    def __init__(self):
        self.parameters = np.zeros(2)
        self.first, self.second = self.parameters[:1], self.parameters[1:]

    @property
    def growth(self):
        return math.exp(self.first[0]) + math.exp(self.second[0])

    def __call__(self, x):
        self.parameters[:] = x
        return self.growth


class Model(Base):
    def __call__(self, x):
        return super().__call__(x) - 2 * Pair(*x).total()


@dataclasses.dataclass(frozen=True, slots=True)
class Pair:
    a: float
    b: float

    def total(self):
        return float(self.a) + float(self.b)


@functools.lru_cache
def cached(u):
    return math.exp(u)


def in_a_table(x):
    table = pd.DataFrame({"slope": [2.0, 2.0]}).astype(float)
    table["x"] = x
    return (np.exp(table.x) - table.slope * table.x).sum()


HELPERS = ModuleType("helpers")
exec("import math\ndef term(u): return math.exp(u) - 2 * u", vars(HELPERS))


@pytest.mark.parametrize(
    "fun",
    [
        converted,
        assigned,
        through_globals,
        talkative,
        in_a_table,
        Model(),
        Model().__call__,
        functools.partial(lambda k, x, then: then(x) + k, 3, then=assigned),
        lambda x: cached(x[0]) + cached(x[1]) - 2 * x.sum(),
        lambda x: sum(map(HELPERS.term, x)),
        lambda x: sum(mpmath.exp(u) - mpmath.mpf("0.1") * 20 * u for u in x),
        lambda x: np.exp(x).sum() - (0 * x[0] + 1) / 49 * 98 * x.sum(),
        lambda x: np.vectorize(mpmath.exp)(x).sum() - Fraction(6, 3) * x.sum(),
    ],
)
def test_each_way_of_writing_it_is_proved_to_all_digits(fun):
    r = minimize(fun, [0.0, 1.0], digits=40, certify=True)
    with mpmath.workdps(60):
        assert r.certified and max(abs(r.x - mpmath.log(2))) < 1e-40


def test_nothing_of_a_trace_stays_behind(capsys):
    model, modules = Model(), (np, special, math, mpmath, mpmath.mpf)
    before = [dict(vars(module)) for module in modules]
    CALLS.clear()
    minimize(lambda x: model(x) + talkative(x) + through_globals(x), [0.0, 1.0])
    assert {type(f) for f in CALLS} == {float} and "traced" not in capsys.readouterr().out
    assert type(LAST) is type(model.parameters) is np.ndarray
    assert Registered.classes == [Base, Model]
    assert all(
        vars(m)[k] is v for m, old in zip(modules, before, strict=True) for k, v in old.items()
    )


def test_others_see_the_real_libraries_during_a_trace():
    def look():
        return type(sys.modules["numpy"].zeros(1)), type(sys.modules["math"].exp)

    def fun(x):
        assert pool.submit(look).result() == (np.ndarray, type(len))
        return converted(x)

    with ThreadPoolExecutor(1) as pool:
        assert minimize(fun, [0.0], certify=True).certified


def test_solves_in_threads_do_not_meet():
    def solve(k):
        return minimize(lambda x: assigned(x) + k * x[0], [0.0, 1.0], digits=20 + 30 * (k % 2))

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            results = list(pool.map(solve, range(-7, 1)))
    finally:
        sys.setswitchinterval(interval)
    with mpmath.workdps(70):
        for k, r in zip(range(-7, 1), results, strict=True):
            assert r.success and abs(r.x[0] / mpmath.log(2 - k) - 1) < 10.0**-r.digits


def swallowing(x):
    try:
        tiny = special.zeta(x[0] + 3) / 1e20
    except BaseException:
        tiny = 0
    return converted(x) + tiny


def in_a_plain_array(x):
    tiny = sys.modules["numpy"].zeros(1)
    tiny[0] = x[0]
    return converted(x) + tiny[0] / 1e20


def by_type(x):
    """It is one function on floats, and another in the trace, but only near the answer."""
    return converted(x) + (x[0] / 1e6 if x[0] > 0.6 and x.__class__ is np.ndarray else 0)


@pytest.mark.parametrize(
    ("fun", "cause"),
    [
        (swallowing, r"calls scipy\.special\.zeta at line \d+ of test_traced\.py"),
        (in_a_plain_array, r"stores a value .* at line \d+ of test_traced\.py"),
        (lambda x: integrate.quad(lambda t: (t - x[0]) ** 2, 0, 1)[0], "scipy.integrate.quad at"),
        (lambda x: converted(x) + float(str(x[0])) / 1e20, "reads a number from text"),
        (lambda x: converted(x.astype(np.float32)), "float32"),
        (lambda x: converted(x) + np.random.default_rng().normal() / 1e9, "different values"),
        (lambda x: converted(x + 1e-18 * random.random()), "different values"),
        (by_type, "its graph gives .* where the function gives"),
    ],
)
def test_what_escapes_is_refused_however_small(fun, cause):
    with pytest.raises(InputError, match=f"fun cannot be traced: .*{cause}"):
        minimize(fun, [0.0])


def test_a_later_branch_may_make_it_a_black_box():
    r = minimize(lambda x: (x[0] - 2) ** 2 if x[0] < 1 else mpmath.csch(x[0]) + x[0] / 9, [0])
    assert r.success and "black box, as it calls mpmath.csch at line" in r.message


def at(objective, x, arithmetic=FINE):
    with arithmetic.context():
        f, g = objective.evaluate(arithmetic.array(x), arithmetic)
    return [f, *g]


def test_a_branch_is_traced_again_and_decided_at_the_full_precision():
    objective = TracedFunction(lambda x: 3 * x[0] if x[0] > 1 else -x[0])
    hair = Fraction(1, 2**100)
    slopes = [at(objective, [x])[1] for x in (0, 2, 1, 1 + hair, 1 - hair, 1 + hair)]
    assert slopes == [-1, 3, -1, 3, -1, 3]


def test_on_an_equation_the_slope_is_that_of_the_function():
    objective = TracedFunction(lambda x: 1 if x[0] == 0 else np.expm1(x[0]) / x[0])
    assert abs(at(objective, [0])[1] - 0.5) < 1e-55


@pytest.mark.parametrize("arithmetic", [FLOAT64, FINE])
def test_an_error_that_the_function_catches_is_a_branch(arithmetic):
    def fun(x):
        try:
            return math.sqrt(x[0]) + np.linalg.cholesky([[x[1]]])[0, 0]
        except (ValueError, np.linalg.LinAlgError):
            return x[0] + x[1]

    objective = TracedFunction(fun)
    values = [at(objective, x, arithmetic)[0] for x in ([4, 9], [-4, 9], [4, -9], [9, 4])]
    assert values == [5, 5, -5, 5]


def test_an_error_that_it_does_not_catch_is_outside_the_domain():
    objective = TracedFunction(lambda x: math.log(x[0] + 5) if x[0] < 0 else x[0])
    assert at(objective, [1])[0] == 1 and math.isnan(at(objective, [-9])[0])
    assert at(objective, [-4]) == [0, 1]


@pytest.mark.parametrize(
    ("fun", "cause"),
    [
        (lambda x: x[0] ** 2 if x[0] > 0 else 0, r"branch at line \d+ of test_traced"),
        (lambda x: np.maximum(x, 0).sum() ** 2, "branch"),
        (lambda x: np.floor(x[0]) + np.max(x), "branch"),
        (lambda x: x[1] + 0 * np.log(x[0] + 1e-30), "branch"),
        (lambda x: x @ x - 3 * abs(x[0] * x[1]), "abs or sign"),
        (lambda x: x @ x + np.sign(x[0]), "abs or sign"),
        (lambda x: np.linalg.norm(x), "sqrt"),
        (lambda x: abs(x[0]) ** 1.5, "a power"),
        (lambda x: np.arctan2(x[0], x[1] - 1), "atan2"),
        (lambda x: np.exp(-1 / x[0] ** 2), "a division"),
        (lambda x: np.linalg.slogdet(np.diag(x))[1], "det"),
    ],
)
def test_a_box_across_a_kink_a_jump_or_a_branch_is_never_smooth(fun, cause):
    x, radius = FINE.array([1e-25, 2e-25]), FINE.array([1e-20] * 2)
    with pytest.raises(NotSmooth, match=cause):
        TracedFunction(fun).enclose(x, radius, 200)
    assert TracedFunction(fun).obstacle(x + FINE.array([0.25, 0.5]), radius, 200) is None


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: np.linalg.norm(x) ** 2 + abs(x[0]) ** 4,
        lambda x: x @ x + abs(x[0]) ** 3 + abs(x[1]) ** 2.5 + abs(x[0] ** 2),
        lambda x: x @ x + np.abs(np.array([[0.0, 0.0], [0.0, 0.0]]) @ x).sum(),
        lambda x: x @ x + np.where([True, False], 1, np.sqrt(x[0] + np.array([-1, 1]))).sum() * 0,
        lambda x: np.nansum((x - np.array([[0, 0], [np.nan, np.nan]])) ** 2),
    ],
)
def test_what_only_looks_like_a_kink_is_proved(fun):
    r = minimize(fun, [0.5, 0.25], certify=True)
    assert r.certified and not r.x.any()


@pytest.mark.parametrize("kind", [TracedFunction, UserFunction])
def test_the_function_is_never_called_outside_its_box(kind):
    def fun(x):
        assert x[0] >= 1 and x[1] <= 2 and x[2] >= 3 and x[2] <= 3
        return mpmath.exp(x[0]) * x[1] ** 3 + x[2]

    objective = kind(fun)
    objective.box = Box.of([(1, None), (None, 2), (3, 3)])
    with FINE.context():
        objective.audit(FINE.array([1, 2, 3]), FINE)
        A = objective.hessian(FINE.array([1, 2, 3]), FINE)
    f, *g = at(objective, [1, 2, 3])
    assert abs(g[0] / (f - 3) - 1) < 1e-15 and abs(g[1] / g[0] - 1.5) < 1e-15
    assert abs(A[0, 1] / g[1] - 1) < 1e-15
    assert math.isnan(at(objective, [0.5, 2, 3])[0])
