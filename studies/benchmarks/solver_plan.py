"""The default plan: the time to a confirmed answer, against what a user would run instead."""

import runpy
import statistics
import sys
from pathlib import Path

import gmpy2
import numpy as np
import scipy.optimize

from qnverify import minimize
from qnverify.arithmetic import EXACT, linear
from qnverify.problems.named import Named
from studies.benchmarks import Ratio, best_times

OBJECTIVES = Path(__file__).parents[3] / "shared" / "objectives" / "as_written.py"


def as_written(path: Path = OBJECTIVES) -> list[Ratio]:
    """The objective of median ratio. SciPy gets `jac` only where the function returns it."""
    if not path.exists():
        print(f"no objectives at {path}, so their row is left out", file=sys.stderr)
        return []
    module, pairs = runpy.run_path(str(path)), []
    for name, (fun, x0) in module["PROBLEMS"].items():
        jac = name in module["JAC"] or None

        def ours(fun=fun, x0=x0, jac=jac) -> None:
            assert minimize(fun, x0, jac).digits == 30

        def theirs(fun=fun, x0=x0, jac=jac) -> None:
            scipy.optimize.minimize(fun, x0, jac=jac, method="BFGS")

        pairs.append(best_times(ours, theirs, repeats=2))
    middle = statistics.median_high(a / b for a, b in pairs)
    times = next(pair for pair in pairs if pair[0] / pair[1] == middle)
    name = f"{len(pairs)} NumPy objectives to 30 digits, the median"
    return [Ratio(name, "SciPy's float64 BFGS", *times, 8)]


def bare_newton(X: np.ndarray, y: np.ndarray, digits: int) -> np.ndarray:
    """Logistic regression on arrays of mpfr, with written-out derivatives and ten guard digits."""
    with gmpy2.context(precision=int(3.33 * (digits + 10))):
        X, y, w = (np.frompyfunc(gmpy2.mpfr, 1, 1)(a) for a in (X, y, np.zeros(X.shape[1])))
        exp, tolerance = np.frompyfunc(gmpy2.exp, 1, 1), gmpy2.mpfr(10) ** -digits
        while True:
            p = 1 / (1 + exp(-(X @ w)))
            step = linear.solve((X.T * (p * (1 - p))) @ X, X.T @ (p - y))
            w = w - step
            if abs(step).max() < tolerance:
                return w


def logistic(m: int = 1000, n: int = 10, digits: int = 30) -> Ratio:
    rng = np.random.default_rng(0)
    X = rng.normal(size=(m, n))
    y = 1.0 * (rng.random(m) < 1 / (1 + np.exp(-X @ np.linspace(-1, 1, n))))

    def loss(w: np.ndarray) -> float:
        p = 1 / (1 + np.exp(-X @ w))
        return -np.sum(y * np.log(p) + (1 - y) * np.log(1 - p))

    answers = []
    times = best_times(
        lambda: answers.append(minimize(loss, np.zeros(n), digits=digits).x),
        lambda: answers.append(bare_newton(X, y, digits)),
    )
    assert abs(EXACT.array(answers[0]) - EXACT.array(answers[1])).max() < 10.0**-digits
    name = f"logistic regression, {m} × {n}, no `jac`, {digits} digits"
    return Ratio(name, "a bare gmpy2 Newton loop", *times, 15)


def edensch(n: int = 200, digits: int = 50) -> Ratio:
    def solve(method: str | None) -> None:
        problem = Named("edensch", n)
        assert minimize(problem, problem.instance.start, method=method, digits=digits).success

    times = best_times(lambda: solve(None), lambda: solve("bfgs"), repeats=2)
    return Ratio(f"`edensch`, n = {n}, {digits} digits", '`method="bfgs"`', *times, 1 / 6)


def run() -> list[Ratio]:
    return [*as_written(), logistic(), edensch()]
