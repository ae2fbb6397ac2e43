"""The ways in which a run ends, in words, and the audit that each must pass."""

from collections.abc import Callable
from dataclasses import replace

import gmpy2

from qnverify.arithmetic import Arithmetic, Vector, is_finite
from qnverify.arithmetic.linear import max_norm
from qnverify.errors import InputError
from qnverify.problems.objective import Objective
from qnverify.solver.finding import Finding
from qnverify.solver.iteration import State
from qnverify.solver.line import Point
from qnverify.solver.result import Status
from qnverify.solver.run import Outcome, Run

UNDEFINED = Outcome(Status.UNDEFINED, "f or its gradient is undefined or infinite at x0.")
UNBOUNDED = Outcome(Status.UNBOUNDED, "f kept falling as far as it was followed: no minimum found.")
SADDLE = Outcome(Status.SADDLE, "x is a saddle or a maximum: f is lower nearby.")

MAX_REVISIONS = 2
"""An audit may replace the graph, and a later one may make the function a black box."""
_FAR, _DEEP = gmpy2.mpz(10) ** 1000, -(gmpy2.mpz(10) ** 30_000)


def audited(
    solve: Callable[[], Outcome],
    last: Callable[[], Run],
    objective: Objective,
    arithmetic: Arithmetic,
) -> Outcome:
    """Whatever the outcome, it stands only if f passes its audit where the `last` run ended."""
    for _ in range(MAX_REVISIONS + 1):
        revision, outcome = objective.revision, solve()
        if (run := last()).started:
            lowest = run.evaluate.best if outcome.status == Status.UNBOUNDED else None
            with arithmetic.context():
                objective.audit(arithmetic.array((lowest or run.point).x), arithmetic)
        if objective.revision == revision:
            return outcome
    raise InputError("fun gives different values at the same x")


def diverges(point: Point | State) -> bool:
    if point.x.dtype != object:
        return bool(point.f < -1e250 or abs(point.x).max() > 1e150)
    entries = point.x.tolist()
    return bool(point.f < _DEEP or max(entries) > _FAR or min(entries) < -_FAR)


def out_of_steps(run: Run) -> Outcome:
    return Outcome(Status.MAXITER, f"The budget of {run.maxiter} iterations is spent.")


def runs_away(run: Run) -> bool:
    """Whether the lowest point seen, perhaps by a search that failed, is out of all range."""
    return diverges(run.evaluate.best or run.point)


def dead_end(run: Run) -> Outcome:
    if runs_away(run):
        return UNBOUNDED
    causes = "f may have a kink, a pole or the edge of its domain here, or be lost in rounding"
    return Outcome(Status.STALLED, f"No acceptable step could be found: {causes}.")


def unconfirmed(run: Run, finding: Finding) -> Outcome:
    """The end of a run that could go no further, at a point that is not shown to be a minimiser."""
    slope = max_norm(run.convention.parts.step.gradient(run.point.x, run.point.g))
    if finding.error is None and slope > max_norm(run.origin.g) / 10**20:
        return dead_end(run)
    cause = "The gradient vanishes, but the Hessian is singular or does not exist there"
    return Outcome(Status.SINGULAR, f"{cause}, so x cannot be confirmed as a strict minimiser.")


def arrived(finding: Finding, x: Vector, digits: int) -> Outcome:
    """The end of a run at x, which is the minimiser found or has all the digits of it."""
    assert finding.minimiser is not None and finding.error is not None
    if finding.flat == len(x):  # the top of a plateau would pass as well
        outcome = Outcome(Status.SINGULAR, "x cannot be confirmed as a strict minimiser.")
        return graded(outcome, x, Finding(note="f is constant near x."), digits)
    status, message = Status.CONVERGED, f"x is a strict local minimiser, to {digits} digits."
    if finding.flat:
        directions = f"{finding.flat} flat direction{'s' * (finding.flat > 1)}"
        status, message = (
            Status.SINGULAR,
            (
                f"x is a local minimiser to {digits} digits, but not a strict one: f has "
                f"{directions} there, as a symmetry would give. This is evidence, not proof."
            ),
        )
    elif (zeros := x == 0).any() and (bound := max_norm(finding.error[zeros])):
        message += f" Where x is 0, the minimiser is within {bound:.0e} of 0."
    error = abs(x - finding.minimiser) + finding.error
    return Outcome(status, f"{message} {finding.note}".strip(), digits, error, finding)


def reached(x: Vector, error: Vector | None, digits: int) -> int:
    """The digits that an error leaves. A component within its error of zero is judged against 1."""
    if error is None or not is_finite(error):
        return 0
    pairs = zip(abs(x), error, strict=True)
    worst = max(e / (size - e) if size > 2 * e else 3 * e for size, e in pairs)
    return max(0, min(digits, int(gmpy2.floor(-gmpy2.log10(worst))))) if worst else digits


def graded(outcome: Outcome, x: Vector, finding: Finding, digits: int) -> Outcome:
    """The outcome, with the digits that were reached all the same."""
    error = finding.error
    if finding.minimiser is not None:
        error = abs(x - finding.minimiser) + error
    count = reached(x, error, digits)
    grade = f"About {count} digits of x were reached." if count else "No digit of x is confirmed."
    note = f" {finding.note}" if finding.note and finding.minimiser is None else ""
    message = f"{outcome.message}{note} {grade}"
    return replace(outcome, message=message, digits=count, error=error, finding=finding)
