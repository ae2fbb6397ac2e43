"""Solve to a number of correct digits: run the method, examine its answer, and persist."""

from collections.abc import Iterator

import gmpy2
import numpy as np

from qnverify.arithmetic import Mpfr, Vector, bits_for, is_finite
from qnverify.arithmetic.linear import max_norm
from qnverify.problems.differences import exponent
from qnverify.problems.objective import Objective
from qnverify.solver import endings
from qnverify.solver.examination import Finding, examine
from qnverify.solver.iteration import State
from qnverify.solver.line import Evaluator, Point
from qnverify.solver.result import Status
from qnverify.solver.run import Outcome, Run
from qnverify.solver.stopping import Rule, small_step
from qnverify.traces import policies
from qnverify.traces.convention import ESCAPE, NEWTON

GUARD_DIGITS = 25
SPARE_DIGITS = 4
MAX_DOUBLINGS = 3
MAX_ESCAPES = 10


def working_arithmetic(digits: int) -> Mpfr:
    return Mpfr(bits_for(max(digits, 20) + GUARD_DIGITS))


def solve_to_digits(run: Run, objective: Objective, x0: Vector, digits: int) -> Outcome:
    start = working_arithmetic(digits)
    with start.context():
        x = start.array(x0)
        sizes = np.minimum(policies.sizes(x), start.number(1))
    doublings = escapes = 0
    while True:
        arithmetic = Mpfr(start.bits << doublings)
        with arithmetic.context():
            evaluate = _evaluator(objective, x, arithmetic)
            steps = run.start(evaluate, x)
            if next(steps, None) is None:
                return endings.UNDEFINED if run.state is None else endings.dead_end(run)
            tolerance = arithmetic.number(10) ** -(max(digits, 20) + SPARE_DIGITS + 40 * doublings)
            finding = _pursued(run, steps, small_step(tolerance, sizes), digits, sizes)
            assert run.point is not None
            if finding.minimiser is not None:
                return _arrived(run, finding, digits)
            if endings.runs_away(run):
                return endings.UNBOUNDED
            if run.nit >= run.maxiter:
                return _with_digits(endings.out_of_steps(run), run.point.x, finding.error, digits)
            lower = _way_down(evaluate, run.point, finding)
            if lower is not None and escapes < MAX_ESCAPES:
                run.jump(lower, ESCAPE)
                escapes += 1
            elif doublings < MAX_DOUBLINGS and not (
                doublings and _reached(run.point.x, finding.error, digits) == digits
            ):
                doublings += 1
            else:
                objective.audit(run.point.x, evaluate.fine)
                return _failed(run, finding, digits, lower is not None)
            x = run.point.x


def _evaluator(objective: Objective, x: Vector, arithmetic: Mpfr) -> Evaluator:
    """Give the objective the bits that a large constant in f takes up, and some to spare."""
    f, g = objective.evaluate(x, arithmetic)
    variation = max_norm(g * policies.sizes(x))
    return Evaluator(
        objective, arithmetic, 64 + min(max(0, exponent(f) - exponent(variation)), 2**16)
    )


def _pursued(run: Run, steps: Iterator[State], rule: Rule, digits: int, sizes: Vector) -> Finding:
    """Follow the method to its end. If it is slow, look now and then whether Newton can finish."""
    evaluate = run.evaluate
    assert isinstance(evaluate.fine, Mpfr)
    patience = 1000 + 20 * len(sizes) + 2 * digits
    while True:
        pause, paused = run.nit + patience, False
        while run.nit < run.maxiter and (state := next(steps, None)):
            if rule(state) or (state.k % 16 == 0 and endings.diverges(state)):
                break
            if paused := pause <= state.k < run.maxiter:
                break
        assert run.point is not None
        if endings.diverges(run.point):
            return Finding()
        finding = examine(evaluate.objective, run.point.x, digits, evaluate.fine.bits, sizes)
        if finding.minimiser is not None or not paused:
            return finding


def _arrived(run: Run, finding: Finding, digits: int) -> Outcome:
    """The method's own iterate stands if it is good enough; otherwise Newton's replaces it."""
    assert run.point is not None and finding.minimiser is not None
    evaluate, target, x = run.evaluate, finding.minimiser, run.point.x
    with evaluate.fine.context():
        evaluate.objective.audit(target, evaluate.fine)
    spare = SPARE_DIGITS if run.nit < run.maxiter else 1
    if not (abs(x - target) * 10 ** (digits + spare) <= abs(target)).all():
        if run.nit >= run.maxiter:
            return _with_digits(endings.out_of_steps(run), x, abs(x - target), digits - 1)
        run.jump(evaluate(x := +target), NEWTON)
    message = f"x is a strict local minimiser, to {digits} digits."
    if (zeros := target == 0).any() and (bound := max_norm(finding.error[zeros])):
        message += f" Where it is 0, the minimiser is within {bound:.0e} of 0."
    return Outcome(Status.CONVERGED, message, digits, abs(x - target) + finding.error)


def _way_down(evaluate: Evaluator, point: Point, finding: Finding) -> Point | None:
    """A point lower than the gradient can explain, which shows that this one is no minimiser."""
    if finding.factors is None:
        return None
    noise = evaluate.value_noise * 2**48 * abs(point.f)
    for v in finding.factors.weakest_directions():
        v = v / max_norm(v / np.maximum(abs(point.x), 1))
        for halvings in range(3, 64, 4):
            for step in (v / 2**halvings, -v / 2**halvings):
                trial = evaluate(point.x + step)
                fall = point.f - trial.f
                if (
                    trial.finite
                    and fall > 100 * abs(point.g) @ abs(step) + noise
                    and _confirmed(evaluate, point, trial, fall)
                ):
                    return trial
    return None


def _confirmed(evaluate: Evaluator, point: Point, trial: Point, fall: float) -> bool:
    finer = Evaluator(evaluate.objective, evaluate.fine, guard=256)
    return bool(abs(finer(point.x).f - finer(trial.x).f - fall) < fall / 100)


def _failed(run: Run, finding: Finding, digits: int, saddle: bool) -> Outcome:
    assert run.point is not None
    if saddle:
        return Outcome(Status.SADDLE, "x is a saddle or a maximum: f is lower nearby.", 0)
    start, point = run.start_point, run.point
    flat = max_norm(point.g) <= max_norm(start.g) / 10**20
    if finding.error is None and not flat:
        return _with_digits(endings.dead_end(run), point.x, None, digits)
    message = (
        "The gradient vanishes, but the Hessian is singular or does not exist there, "
        "so x cannot be confirmed as a strict minimiser."
    )
    return _with_digits(Outcome(Status.SINGULAR, message), point.x, finding.error, digits)


def _reached(x: Vector, error: Vector | None, digits: int) -> int:
    """The digits that an error leaves. A component within its error of zero is judged against 1."""
    if error is None or not is_finite(error):
        return 0
    worst = max(
        e / abs(entry) if abs(entry) > 2 * e else 3 * e for entry, e in zip(x, error, strict=True)
    )
    return max(0, min(digits, int(-gmpy2.log10(worst)))) if worst else digits


def _with_digits(outcome: Outcome, x: Vector, error: Vector | None, digits: int) -> Outcome:
    reached = _reached(x, error, digits)
    verdict = (
        f"About {reached} digits of x were reached." if reached else "No digit of x is confirmed."
    )
    return Outcome(outcome.status, f"{outcome.message} {verdict}", reached, error)
