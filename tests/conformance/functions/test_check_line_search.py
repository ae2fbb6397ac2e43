"""`check_line_search` passes sound searches, and catches each kind of fault seen in public."""

import json
from functools import partial

import numpy as np
import pytest
from scipy.optimize import line_search

from qnverify import InputError, check_line_search
from qnverify.arithmetic import Mpfr
from qnverify.conformance.functions.line_cases import BUGS, LINES


def cubic_minimiser(a, fa, da, b, fb, db, bug):
    d1 = da + db - 3 * (fa - fb) / (a - b)
    d2 = np.sign(b - a) * np.sqrt(d1**2 - da * db)
    t = b - (b - a) * (db + d2 - d1) / (db - da + 2 * d2)
    if bug == "negative-discriminant" and d1**2 < da * db:
        return t
    return t if abs(t - (a + b) / 2) <= 0.4 * abs(b - a) else (a + b) / 2


def search(f, grad, x, d, c1=1e-4, c2=0.9, bug=None):
    """Bracket and zoom, as in Nocedal and Wright, with one bug switched on at a time."""

    def point(a):
        return np.float64(a), f(x + a * d), grad(x + a * d) @ d

    start = low = point(0)
    high, a = None, 1
    for _ in range(60):
        trial = _, value, slope = point(a)
        too_high = not (value <= start[1] + c1 * a * start[2] and value < low[1])
        if bug == "nan-trial":
            too_high = value > start[1] + c1 * a * start[2] or value >= low[1]
        flat = not (-slope if bug == "weak-for-strong" else abs(slope)) > -c2 * start[2]
        if flat and (not too_high or bug == "no-decrease-test"):
            return a, (start[1] if bug == "stale-value" else value)
        previous = low
        if too_high and bug == "wrong-branch" and high:
            low = trial
        elif too_high:
            high = trial
        else:
            high = low if slope * (high[0] - low[0] if high else 1) >= 0 else high
            low = trial
        if high is None:
            if bug == "no-extrapolation":
                return a
            if bug == "collapsed-bracket":  # the secant step, where the slope may not change
                growth = float(slope) / float(previous[2] - slope)
                a *= min(max(growth, 2), 4)
                continue
            guess = cubic_minimiser(*previous, *low, bug)
            a = 2 * a if np.isfinite(guess) else guess
        elif bug == "signed-bracket" and high[0] - low[0] <= 1e-10:
            return None
        else:
            a = cubic_minimiser(*low, *high, bug)
        if bug == "small-steps" and a < 1e-5:
            return None
    return None


def bisection(f, grad, x, d):
    low, high, a = 0, np.inf, 1.0
    for _ in range(50):
        if not f(x + a * d) <= f(x) + 1e-4 * a * grad(x) @ d:
            high = a
        elif grad(x + a * d) @ d < 0.9 * grad(x) @ d:
            low = a
        else:
            break
        a = 2 * a if high == np.inf else (low + high) / 2
    return a


def backtracking(f, grad, x, d, factor=0.5):
    a = 1.0
    while not f(x + a * d) <= f(x) + 1e-4 * a * grad(x) @ d:
        a *= factor
    return a


@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize(
    ("fn", "conditions"),
    [
        (search, "strong-wolfe"),
        (search, "wolfe"),
        (bisection, "wolfe"),
        (backtracking, "armijo"),
        (partial(backtracking, factor=0.1), "armijo"),
    ],
)
def test_sound_searches_conform(fn, conditions, precision):
    check_line_search(fn, conditions, precision=precision).assert_conforms()


def test_scipy_returns_no_wrong_step_but_gives_up_on_two_lines():
    report = check_line_search(line_search, c2=0.9)
    failed = {failure.case: report.outcomes[failure.case] for failure in report.failures}
    assert failed == {"steep": "no-step", "nan-trial": "no-step"}


def test_a_tuple_may_flag_a_failure():
    assert check_line_search(lambda f, grad, x, d: (1e9, False), case="kink")
    assert not check_line_search(lambda f, grad, x, d: (1e9, True), case="kink")


@pytest.mark.parametrize("bug", BUGS)
def test_each_bug_fails_a_case_that_names_it(bug):
    report = check_line_search(partial(search, bug=bug))
    assert bug in {LINES[failure.case.partition(",")[0]].bug for failure in report.failures}
    # A wrong branch has no sign of its own.
    assert (report.diagnosis and report.diagnosis.id) == (None if bug == "wrong-branch" else bug)
    json.dumps(report.to_dict(), allow_nan=False)
    with pytest.raises(AssertionError):
        exec(report.reproducer, {"fn": partial(search, bug=bug)})
    exec(report.reproducer, {"fn": search})


def test_weaker_conditions_do_not_pass_for_stronger_ones():
    assert check_line_search(bisection).diagnosis.id == "weak-for-strong"
    assert check_line_search(backtracking, "wolfe").verdict == "deviates"
    assert check_line_search(bisection, "wolfe", c2=0.1).verdict == "deviates"


def endless(f, grad, x, d):
    while True:
        try:
            f(x)
        except Exception:
            continue


@pytest.mark.parametrize("answer", [None, 0, 1, 1e-14, -1.0, np.nan, np.inf, "a", (), [1, 2]])
@pytest.mark.parametrize("conditions", ["armijo", "strong-wolfe"])
def test_a_constant_answer_never_conforms(answer, conditions):
    assert check_line_search(lambda f, grad, x, d: answer, conditions).verdict == "deviates"


def test_an_endless_search_is_stopped():
    assert "did not end" in str(check_line_search(endless, case="kink"))


@pytest.mark.parametrize("line", LINES.values(), ids=LINES)
def test_each_line_descends_and_has_the_right_gradient(line):
    with (arithmetic := Mpfr(200)).context():
        x, d, h = arithmetic.array(line.x), arithmetic.array(line.d), 2.0**-60
        assert np.dot(line.objective(x)[1], d) < 0
        for point in (x, x + d / 10):
            difference = line.objective(point + h * d)[0] - line.objective(point - h * d)[0]
            slope = float(np.dot(line.objective(point)[1], d))
            assert float(difference / (2 * h)) == pytest.approx(slope, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    "options", [{"conditions": "exact"}, {"c1": 0.95}, {"c2": 1}, {"c2": "a"}, {"case": "none"}]
)
def test_bad_arguments(options):
    with pytest.raises(InputError):
        check_line_search(search, **options)
