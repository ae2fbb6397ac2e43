"""The ways in which a run fails, in words."""

import math

import gmpy2

from qnverify.arithmetic import FLOAT64, Vector, is_finite
from qnverify.arithmetic.linear import max_norm
from qnverify.solver.iteration import State
from qnverify.solver.line import Point
from qnverify.solver.result import Status
from qnverify.solver.run import Outcome, Run

UNDEFINED = Outcome(Status.UNDEFINED, "f or its gradient is undefined or infinite at x0.")
UNBOUNDED = Outcome(Status.UNBOUNDED, "f kept falling as far as it was followed: no minimum found.")
SADDLE = Outcome(Status.SADDLE, "x is a saddle or a maximum: f is lower nearby.")

_FAR, _DEEP = 10**1000, -(10**30_000)


def diverges(point: Point | State) -> bool:
    return bool(point.f < _DEEP or max(point.x) > _FAR or min(point.x) < -_FAR)


def out_of_steps(run: Run) -> Outcome:
    return Outcome(Status.MAXITER, f"The budget of {run.maxiter} iterations is spent.")


def runs_away(run: Run) -> bool:
    """Whether the lowest point seen, perhaps by a search that failed, is out of all range."""
    best = run.evaluate.best or run.point
    if run.evaluate.arithmetic == FLOAT64:
        return bool(best.f < -1e250 or abs(best.x).max() > 1e150)
    return diverges(best)


def dead_end(run: Run) -> Outcome:
    if runs_away(run):
        return UNBOUNDED
    causes = "f may have a kink, a pole or the edge of its domain here, or be lost in rounding"
    return Outcome(Status.STALLED, f"No acceptable step could be found: {causes}.")


def unconfirmed(run: Run, error: Vector | None) -> Outcome:
    """The end of a run that could go no further, at a point that is not shown to be a minimiser."""
    if error is None and max_norm(run.point.g) > max_norm(run.origin.g) / 10**20:
        return dead_end(run)
    cause = "The gradient vanishes, but the Hessian is singular or does not exist there"
    return Outcome(Status.SINGULAR, f"{cause}, so x cannot be confirmed as a strict minimiser.")


def reached(x: Vector, error: Vector | None, digits: int) -> int:
    """The digits that an error leaves. A component within its error of zero is judged against 1."""
    if error is None or not is_finite(error):
        return 0
    pairs = zip(abs(x), error, strict=True)
    worst = max(e / (size - e) if size > 2 * e else 3 * e for size, e in pairs)
    return max(0, min(digits, math.floor(-gmpy2.log10(worst)))) if worst else digits


def graded(outcome: Outcome, x: Vector, error: Vector | None, digits: int) -> Outcome:
    """The outcome, with the digits that were reached all the same."""
    count = reached(x, error, digits)
    grade = f"About {count} digits of x were reached." if count else "No digit of x is confirmed."
    return Outcome(outcome.status, f"{outcome.message} {grade}", count, error)
