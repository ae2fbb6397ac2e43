"""`qnverify.check_solution`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from qnverify.arithmetic import FLOAT64, Mpfr, Scalar, Vector, is_finite
from qnverify.arithmetic.linear import max_norm
from qnverify.conformance.report import Verdict
from qnverify.conformance.solutions import shortfalls
from qnverify.conformance.solutions.answer import Answer, answer_from, digits_of, relative_error
from qnverify.conformance.solutions.gradient_flow import flowed
from qnverify.conformance.solutions.shortfalls import Case, Cause
from qnverify.conformance.solutions.solution_report import Reason, SolutionReport
from qnverify.conformance.wording import brief
from qnverify.errors import InputError
from qnverify.methods import Convention, completed
from qnverify.problems.objective import Objective
from qnverify.solver import arguments
from qnverify.solver.attempts import Attempts, Plan, default_method, proof_of
from qnverify.solver.bounded_run import confined, run_for
from qnverify.solver.digits import zero_scales
from qnverify.solver.float64_first import suits_float64
from qnverify.solver.options import convention_from
from qnverify.solver.refinement import fine_arithmetic
from qnverify.solver.result import Status
from qnverify.solver.run import Outcome, Run, as_mpf

LEAST_REFERENCE = 30
SPARE_DIGITS = 10
CLEAR_MOVE = 1e-5
"""Without a minimiser, x is refuted only by a fall over this share of it: ten first steps."""


def check_solution(
    fun: Any,
    x: Any,
    digits: int = 6,
    bounds: Any = None,
    *,
    jac: Callable[..., Any] | bool | None = None,
    args: Any = (),
) -> SolutionReport:
    """Check that `x` is a local minimiser of `fun` to `digits` digits: relative, in the max norm.

    - `fun`, `args`: the objective, in any form that `minimize` takes.
    - `x`: the answer, or the whole result of `scipy.optimize.minimize`.
    - `bounds`: as SciPy takes them.
    - `jac`: the gradient that the optimiser was given, or True if `fun` returns `(f, g)`. It is
      checked, and not used.

    The minimiser is the one downhill from `x`, which need not be the lowest of all.
    """
    asked = arguments.whole("digits", digits, most=arguments.MAX_DIGITS)
    if asked is None:
        raise InputError("digits must be a whole number, at least 1, not None")
    with_jac = arguments.objective_from(fun, jac, args, None) if jac else None
    objective = arguments.objective_from(fun, jac, args, None, traced=True, checks_jac=False)
    answer = answer_from(x, objective)
    asked_for = convention_from(default_method(len(answer.x), bounds is not None), bounds=bounds)
    convention, inside, _ = confined(completed(asked_for), objective, answer.x)
    try:
        return _examined(objective, with_jac, answer, inside, convention, asked)
    finally:
        objective.leave_at(inside)


def _examined(
    objective: Objective,
    with_jac: Objective | None,
    answer: Answer,
    inside: Vector,
    convention: Convention,
    asked: int,
) -> SolutionReport:
    """`inside` is the answer, moved into the bounds."""
    reference = max(LEAST_REFERENCE, asked + SPARE_DIGITS)
    if with_jac is not None:
        with_jac.box = objective.box
        with FLOAT64.context():  # a jac of the wrong form is refused before the work begins
            with_jac.evaluate(arguments.rounded(inside, FLOAT64), FLOAT64)
    run, outcome = _descend(objective, inside, convention, reference)
    report = SolutionReport(
        Verdict.INCONCLUSIVE, asked, 0, reference, variables=objective.variables
    )
    fine = fine_arithmetic(reference)
    with fine.context():
        given = fine.array(answer.x)
        start = run.inside(given)
        if not run.started:
            return _undefined(report, objective.value(start, fine))
        lowest = _lowest(run, outcome, objective, start, reference)
        excess = _excess(objective, start, lowest, fine)
        case = Case(objective, with_jac, answer, start, lowest, excess, run, fine)
        judge = _without_minimiser if outcome.finding.minimiser is None else _graded
        report = judge(report, case, given, outcome)
        return replace(report, notes=_notes(report, case, given, outcome))


def _descend(
    objective: Objective, x: Vector, convention: Convention, digits: int
) -> tuple[Run, Outcome]:
    """Down the slope, then the default plan on a leash.

    An answer is near its minimiser, so the budgets are small.
    """
    pattern = run_for(convention, 300 + 20 * len(x), False, None)
    pattern.leash = True
    attempts = Attempts(pattern, Plan(2000 + 50 * len(x), choose_initial=True, shared_budget=False))
    with (fine := fine_arithmetic(digits)).context():
        start = pattern.inside(fine.array(x))
        objective.audit(start, fine)
        if not objective.black_box and suits_float64(objective, start, fine):
            lower = flowed(objective, start.astype(float), pattern.inside)
            x = x if lower is None else lower
    outcome = attempts.solve(objective, x, digits)
    return attempts.reported, outcome


def _lowest(run: Run, outcome: Outcome, objective: Objective, x: Vector, digits: int) -> Vector:
    """The minimiser, or else the end of the descent."""
    finding, fine = outcome.finding, fine_arithmetic(digits)
    if finding.flat:  # the descent may have drifted along the valley
        nearest = run.examine(objective, x, digits, zero_scales(x))
        finding = nearest if nearest.flat == finding.flat else finding
    if finding.minimiser is not None:
        return finding.minimiser
    end = fine.array(run.point.x)
    if outcome.error is not None:
        return np.where(abs(end) <= 2 * outcome.error, 0 * end, end)
    best = run.evaluate.best
    return fine.array(best.x) if best is not None and best.f < run.point.f else end


def _excess(objective: Objective, x: Vector, lowest: Vector, fine: Mpfr) -> Scalar:
    """f(x) − f(lowest), at a precision that leaves it digits whatever constant f holds."""
    for doublings in range(1, 8):
        with (arithmetic := Mpfr(fine.bits << doublings)).context():
            f, least = objective.value(x, arithmetic), objective.value(lowest, arithmetic)
            if (x == lowest).all() or not abs(f - least) <= abs(f) * arithmetic.eps * 2**64:
                break
    return max(f - least, 0 * f)


def _undefined(report: SolutionReport, f: Scalar) -> SolutionReport:
    if is_finite(f):
        text = "The gradient does not exist at x, so x may be at a kink or an edge of the domain."
        return replace(report, reason=Reason.UNCONFIRMED, explanation=text)
    text = "f is undefined or infinite at x."
    return replace(report, verdict=Verdict.DEVIATES, reason=Reason.UNDEFINED, explanation=text)


def _graded(report: SolutionReport, case: Case, given: Vector, outcome: Outcome) -> SolutionReport:
    finding, error = outcome.finding, relative_error(given, case.lowest)
    proof = finding.certificate or proof_of(case.run, outcome, case.objective)
    report = replace(
        report,
        verdict=Verdict.CONFORMS,
        digits=digits_of(error, report.reference_digits),
        minimizer=as_mpf(case.lowest),
        minimum=as_mpf(case.objective.value(case.lowest, case.fine)),
        error=as_mpf(error),
        excess=as_mpf(case.excess),
        condition=as_mpf(finding.condition),
        flat_directions=finding.flat,
        certified=proof.proved,
        certificate=proof.message.replace("around x", "around the true x"),
    )
    if report.digits >= report.asked:
        return report
    is_plain = not finding.flat and finding.held is None
    cause = _blame(report, case, given) or shortfalls.at_floor(case, is_plain) or _misguided(case)
    return _deviating(report, cause or shortfalls.stopped_early(case))


def _without_minimiser(
    report: SolutionReport, case: Case, given: Vector, outcome: Outcome
) -> SolutionReport:
    """x may still be refuted, by a fall in f over more than its last digit."""
    may_be_zero = 2 * max_norm(case.lowest) <= max_norm(given)  # and then the error is absolute
    moved = max_norm(given - case.lowest) / (1 if may_be_zero else max_norm(case.lowest))
    if outcome.status == Status.UNBOUNDED:
        text = "f falls from x for as far as it was followed."
        return _deviating(report, _blame(report, case, given) or (Reason.NO_MINIMISER, text))
    least, reason = max(CLEAR_MOVE, 10.0 ** (1 - report.asked)), Reason.NO_MINIMISER
    doubt = f"The descent from x found no minimiser. {outcome.finding.note}".strip()
    doubt = doubt.replace("near x", "where it ends")
    if not outcome.finding.smooth:
        reason = Reason.STOPPED_EARLY
        doubt = outcome.finding.note.replace("Near x", "Where the descent ends")
    elif outcome.error is not None and (outcome.digits or 0) > report.asked:
        moved = relative_error(given, case.lowest)
        least, reason = case.fine.number(10) ** -report.asked, Reason.STOPPED_EARLY
        report = replace(report, digits=digits_of(moved, outcome.digits or 0))
        doubt = (
            f"x has {report.digits} digits of a point where the gradient vanishes, but the Hessian "
            "is singular there, as it is for both x⁴ and x³."
        )
    if not (case.excess > 0 and moved > least):
        return replace(report, reason=Reason.UNCONFIRMED, explanation=doubt)
    fall = f"f falls by {brief(case.excess)} from x, over a relative distance of {brief(moved)}."
    reason, text = _blame(report, case, given) or _misguided(case) or (reason, fall)
    return _deviating(report, (reason, f"{text} {doubt}"))


def _blame(report: SolutionReport, case: Case, given: Vector) -> Cause | None:
    """What is wrong with x itself, however it was found."""
    if digits_of(relative_error(given, case.x), report.asked) < report.asked:
        return Reason.OUTSIDE_BOUNDS, "x lies outside the bounds."
    return shortfalls.at_saddle(case)


def _misguided(case: Case) -> Cause | None:
    text = shortfalls.wrong_jac(case)
    return (Reason.WRONG_JAC, text) if text else shortfalls.misled(case)


def _deviating(report: SolutionReport, cause: Cause) -> SolutionReport:
    return replace(report, verdict=Verdict.DEVIATES, reason=cause[0], explanation=cause[1])


def _notes(report: SolutionReport, case: Case, given: Vector, outcome: Outcome) -> tuple[str, ...]:
    found = report.minimizer is not None
    notes = [
        shortfalls.wrong_jac(case) if report.reason != Reason.WRONG_JAC else None,
        case.answer.failure and f"The optimiser itself reported no success: {case.answer.failure}",
        relative_error(given, case.x) > case.fine.eps * 4
        and "x was moved into the bounds before f was evaluated.",
        found and not case.lowest.any() and "The minimiser is 0, so the error is absolute.",
        report.flat_directions
        and "The minimiser is not isolated; the nearest one is shown. This is evidence, not proof.",
        found and outcome.finding.note,
        found and case.objective.caveat,
        case.objective.approximation,
    ]
    return tuple(note for note in notes if isinstance(note, str) and note)
