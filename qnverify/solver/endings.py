"""The ways in which a run fails, in words."""

from qnverify.arithmetic import FLOAT64
from qnverify.solver.iteration import State
from qnverify.solver.line import Point
from qnverify.solver.result import Status
from qnverify.solver.run import Outcome, Run

UNDEFINED = Outcome(Status.UNDEFINED, "f or its gradient is undefined or infinite at x0.")
UNBOUNDED = Outcome(Status.UNBOUNDED, "f kept falling as far as it was followed: no minimum found.")

_FAR, _DEEP = 10**1000, -(10**30_000)


def diverges(point: Point | State) -> bool:
    return bool(point.f < _DEEP or max(point.x) > _FAR or min(point.x) < -_FAR)


def out_of_steps(run: Run) -> Outcome:
    return Outcome(Status.MAXITER, f"The budget of {run.maxiter} iterations is spent.")


def runs_away(run: Run) -> bool:
    """Whether the lowest point seen, perhaps by a search that failed, is out of all range."""
    best = run.evaluate.best
    assert best is not None
    if run.evaluate.arithmetic == FLOAT64:
        return bool(best.f < -1e250 or abs(best.x).max() > 1e150)
    return diverges(best)


def dead_end(run: Run) -> Outcome:
    if runs_away(run):
        return UNBOUNDED
    causes = "f may have a kink, a pole or the edge of its domain here, or be lost in rounding"
    return Outcome(Status.STALLED, f"No acceptable step could be found: {causes}.")
