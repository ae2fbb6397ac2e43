import numpy as np

from qnverify import Trace, identify, minimize
from tests.conformance.traces import runs
from tests.conformance.traces.runs import Inverse, TwoLoop, record


def best(found):
    return [(c.method, c.memory) for c in found.candidates if c.rank == 1]


def test_the_memory_is_found():
    found = identify(record(TwoLoop(13), x0=runs.start(8), steps=20))
    assert best(found) == [("lbfgs", 13)] and not found.candidates[0].or_more


def test_a_memory_that_never_fills_is_a_lower_bound():
    (only,) = identify(record(TwoLoop(50), steps=8)).candidates
    assert (only.memory, only.or_more) == (7, True)


def test_the_scaling_and_phi_are_found():
    assert (
        identify(record(Inverse(scaled_once=True), steps=8)).candidates[0].initial == "scaled-once"
    )
    assert identify(record(Inverse(runs.dfp, scale=0.02), steps=8)).candidates[0].scale == 0.02
    assert identify(record(Inverse(runs.broyden(0.35)), steps=8)).candidates[0].phi == 0.35


def test_exact_searches_tie_the_broyden_family():
    A = np.diag([1.0, 3, 7, 12, 20])
    exact = {"search": lambda problem, x, f, g, d: -(g @ d) / (d @ A @ d), "steps": 4}
    found = identify(record(Inverse(), lambda x: (x @ A @ x / 2, A @ x), runs.start(5), **exact))
    assert {("bfgs", None), ("dfp", None), ("hoshino", None)} <= set(best(found))
    assert str(found).startswith("a tie")


def test_our_own_variants():
    for method in ("lbfgs-m1", "lbfgs-m2"):
        result = minimize(runs.rosenbrock, runs.start(4), True, method, None, memory=4, maxiter=10)
        trace = Trace(result.trace.x, result.trace.g, result.trace.f)
        assert best(identify(trace)) == [(method, 4)]


def test_none_fits_a_fault():
    found = identify(record(TwoLoop(3, beta=0.9), steps=10))
    assert found.candidates == () and str(found).startswith("none fits")


def test_one_step_fits_everything():
    found = identify(record(Inverse(), steps=1))
    assert not found.conclusive and len(best(found)) > 5
