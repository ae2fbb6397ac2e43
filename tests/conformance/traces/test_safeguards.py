"""A guard on poor curvature needs no declaration, and excuses nothing else."""

import numpy as np
import pytest

from qnverify import Trace, check_trace
from tests.conformance.traces import runs
from tests.conformance.traces.runs import Inverse, TwoLoop, record

MODELS = {"bfgs": (Inverse(), None), "lbfgs": (TwoLoop(3), 3)}
WAVES = {"problem": runs.waves, "x0": [0.3, 0.1, -0.2], "search": runs.armijo}


def actions(report):
    return {departure.action for departure in report.departures}


@pytest.mark.parametrize("method", MODELS)
@pytest.mark.parametrize(
    ("guard", "word"), [(runs.skip_below(0), "skipped"), (runs.powell_guard, "damped")]
)
def test_negative_curvature_may_be_declined(method, guard, word):
    model, memory = MODELS[method]
    report = check_trace(record(model, **WAVES, guard=guard), method, memory=memory)
    assert report and any(word in action for action in actions(report))


@pytest.mark.parametrize("method", MODELS)
def test_or_answered_with_a_reset(method):
    model, memory = MODELS[method]
    trace = record(model, x0=[-1.2, 1], search=runs.armijo, guard=runs.reset_guard)
    report = check_trace(trace, method, memory=memory)
    assert report
    assert method == "bfgs" or "reset of the memory" in actions(report)


def test_an_absolute_threshold():
    small = runs.moved(runs.rosenbrock, factor=1e-7)
    report = check_trace(record(TwoLoop(3), small, guard=runs.skip_below(1e-10)), "lbfgs", memory=3)
    assert report and "pair skipped" in actions(report)


def test_a_skipped_pair_may_use_its_slot():
    def guard(model, x, s, y, Bs):
        model.all.append((s, y) if s @ y > 0 else None)

    model = TwoLoop(3, keep=lambda slots: [pair for pair in slots[-3:] if pair])
    model.gamma = lambda _: runs.newest_gamma([pair for pair in model.all if pair])
    trace = record(model, x0=[-1.2, 1], search=runs.armijo, guard=guard, steps=5)
    assert check_trace(trace, "lbfgs", memory=3)


def test_sr1_may_fall_back_on_the_gradient_and_keep_its_matrix():
    trace = record(Inverse(runs.sr1), guard=runs.no_guard, turn=runs.or_downhill, steps=60)
    report = check_trace(trace, "sr1")
    assert report and "step along −g, with H kept" in actions(report)


@pytest.mark.parametrize("factor", [1, 1e-9, 1e9])
def test_skipping_every_other_pair_is_no_guard(factor):
    model = TwoLoop(3, keep=lambda pairs: pairs[::2][-3:])
    trace = record(model, runs.moved(runs.rosenbrock, factor))
    assert check_trace(trace, "lbfgs", memory=3, diagnose=False).verdict == "deviates"


def test_a_run_that_skips_everything_shows_nothing():
    tiny = runs.moved(runs.rosenbrock, factor=1e-14)
    trace = record(TwoLoop(3), tiny, guard=runs.skip_below(1e-10), steps=10)
    assert check_trace(trace, "lbfgs", memory=3).verdict == "inconclusive"


def test_one_unexplained_reset_is_neither_accused_nor_passed():
    report = check_trace(record(TwoLoop(3), restart=lambda k: k == 7), "lbfgs", memory=3)
    assert report.verdict == "inconclusive" and "step 7" in report.summary


def test_resets_by_the_clock_must_be_declared():
    trace = record(Inverse(), restart=lambda k: k % 5 == 0, steps=22)
    report = check_trace(trace, "bfgs")
    assert (report.first_deviation, report.diagnosis.id) == (5, "restart")
    check_trace(trace, "bfgs", restart=5).assert_conforms()


@pytest.mark.parametrize(
    ("method", "update", "diagnosis"),
    [("bfgs", runs.product, "no-curvature-guard"), ("sr1", runs.sr1, "sr1-uphill")],
)
def test_storing_negative_curvature_and_going_uphill(method, update, diagnosis):
    options = {"search": runs.fixed(0.5), "guard": runs.no_guard, "steps": 4}
    report = check_trace(record(Inverse(update), runs.waves, [0.3, 0.1], **options), method)
    assert (report.deviation.kind, report.diagnosis.id) == ("uphill", diagnosis)


def test_y_equal_to_zero_stored():
    def huber(x):
        return np.where(abs(x) < 1, x * x / 2, abs(x) - 0.5).sum(), np.clip(x, -1, 1)

    options = {"search": runs.fixed(1.0), "guard": runs.no_guard, "steps": 3}
    report = check_trace(record(TwoLoop(3), huber, [10.1, -7.3], **options), "lbfgs")
    assert (report.first_deviation, report.diagnosis.id) == (1, "zero-y-stored")


def test_gamma_underflows():
    def sphere(x):
        return x @ (x * [1, 2]) / 2, x * [1, 2]

    options = {"search": runs.fixed(0.3), "guard": runs.no_guard, "steps": 3}
    report = check_trace(record(TwoLoop(3), sphere, [1e-170, 3e-170], **options), "lbfgs")
    assert (report.deviation.kind, report.diagnosis.id) == ("not-finite", "underflow")


def test_repeated_rows_are_passed_over_and_hide_no_fault():
    trace = record(TwoLoop(3), steps=15)
    rows = [0, 0, 1, 2, 2, 2, *range(3, 16), 15]
    repeated = Trace(trace.x[rows], trace.g[rows])
    report = check_trace(repeated, "lbfgs", memory=3)
    assert report and "4: repeated iterate" in str(report)
    assert check_trace(repeated, "lbfgs", memory=5, diagnose=False).verdict == "deviates"


@pytest.mark.parametrize("name", ["x", "g"])
def test_a_nan_row_inside_a_log(name):
    trace = record(Inverse(), steps=12)
    getattr(trace, name)[8] = np.nan
    report = check_trace(trace, "bfgs")
    assert report.verdict == "inconclusive" and "row 8" in report.summary
    assert check_trace(trace, "dfp", diagnose=False).first_deviation == 1
