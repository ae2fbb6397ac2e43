"""Solve to a number of correct digits: run the method, examine its answer, and persist."""

from collections.abc import Iterator

import numpy as np

from qnverify.arithmetic import Mpfr, Vector, bits_for
from qnverify.arithmetic.linear import max_norm
from qnverify.problems.differences import bits_of, exponent
from qnverify.problems.objective import Objective
from qnverify.solver import endings, escapes
from qnverify.solver.examination import Finding, examine
from qnverify.solver.iteration import State
from qnverify.solver.line import Evaluator
from qnverify.solver.result import Status
from qnverify.solver.run import Outcome, Run
from qnverify.solver.stopping import Rule, small_step
from qnverify.traces import policies
from qnverify.traces.convention import ESCAPE, NEWTON

LEAST_DIGITS = 20
"""Fewer cost hardly less, and leave too little to tell a minimiser from a flat stretch."""
GUARD_DIGITS = 25
SPARE_DIGITS = 4
MAX_DOUBLINGS = 3
MAX_ESCAPES = 10


def working_arithmetic(digits: int) -> Mpfr:
    return Mpfr(bits_for(max(digits, LEAST_DIGITS) + GUARD_DIGITS))


def solve_to_digits(run: Run, objective: Objective, x0: Vector, digits: int) -> Outcome:
    """Each round runs the method to its end. The next starts lower, or at twice the precision."""
    start, aim = working_arithmetic(digits), max(digits, LEAST_DIGITS)
    with start.context():
        x = start.array(x0)
        sizes = np.minimum(policies.sizes(x), start.number(1))
    doublings = moves = 0
    while True:
        arithmetic = Mpfr(start.bits << doublings)
        with arithmetic.context():
            evaluate = _evaluator(objective, x, arithmetic)
            steps = run.start(evaluate, x)
            if next(steps, None) is None:
                return endings.dead_end(run) if run.started else endings.UNDEFINED
            tolerance = arithmetic.number(10) ** -(aim + SPARE_DIGITS + 40 * doublings)
            finding = _pursued(run, steps, small_step(tolerance, sizes), aim, sizes)
            if finding.minimiser is not None:
                return _arrived(run, finding, digits)
            if endings.runs_away(run):
                return endings.UNBOUNDED
            point = run.point
            if run.nit >= run.maxiter:
                return endings.graded(endings.out_of_steps(run), point.x, finding.error, digits)
            downhill = escapes.way_down(evaluate, point, finding.hessian)
            lower = downhill or escapes.better_trial(evaluate, point, tolerance)
            settled = doublings and endings.reached(point.x, finding.error, digits) == digits
            if lower and moves < MAX_ESCAPES and (downhill or finding.error is None):
                run.jump(lower, ESCAPE)
                moves += 1
            elif doublings < MAX_DOUBLINGS and not settled:
                doublings += 1
            else:
                objective.audit(point.x, evaluate.fine)
                outcome = endings.SADDLE if downhill else endings.unconfirmed(run, finding.error)
                return endings.graded(outcome, point.x, None if downhill else finding.error, digits)
            x = run.point.x


def _evaluator(objective: Objective, x: Vector, arithmetic: Mpfr) -> Evaluator:
    """Give the objective the bits that a large constant in f takes up, and some to spare."""
    f, g = objective.evaluate(x, arithmetic)
    taken = exponent(f) - exponent(max_norm(g * policies.sizes(x)))
    return Evaluator(objective, arithmetic, 64 + min(max(0, taken), 2**16))


def _pursued(run: Run, steps: Iterator[State], rule: Rule, digits: int, sizes: Vector) -> Finding:
    """Follow the method to its end. If it is slow, look now and then whether Newton can finish."""
    objective, bits = run.evaluate.objective, bits_of(run.evaluate.fine)
    patience = 100 if run.convention.method == "newton" else 1000 + 20 * len(sizes) + 2 * digits
    began = run.nit
    while True:
        pause, paused = run.nit + patience, False
        while not paused and run.nit < run.maxiter and (state := next(steps, None)):
            # Along a kink, each search bisects at length for a step that gains nothing.
            crawls = run.evaluate.calls > 1000 + 40 * (state.k - began)
            if rule(state) or crawls or (state.k % 16 == 0 and endings.diverges(state)):
                break
            paused = pause <= state.k < run.maxiter
        if endings.diverges(run.point):
            return Finding()
        finding = examine(objective, run.point.x, digits, bits, sizes)
        if finding.minimiser is not None or not paused:
            return finding
        if escapes.way_down(run.evaluate, run.point, finding.hessian):  # it creeps to a saddle
            return finding


def _arrived(run: Run, finding: Finding, digits: int) -> Outcome:
    """The method's own iterate stands if it is good enough; otherwise Newton's replaces it."""
    assert finding.minimiser is not None and finding.error is not None
    evaluate, target, x = run.evaluate, finding.minimiser, run.point.x
    with evaluate.fine.context():
        evaluate.objective.audit(target, evaluate.fine)
    if not (abs(x - target) * 10 ** (digits + SPARE_DIGITS) <= abs(target)).all():
        if run.nit >= run.maxiter:
            return endings.graded(endings.out_of_steps(run), x, abs(x - target), digits)
        run.jump(evaluate(x := +target), NEWTON)
    message = f"x is a strict local minimiser, to {digits} digits."
    if (zeros := target == 0).any() and (bound := max_norm(finding.error[zeros])):
        message += f" Where x is 0, the minimiser is within {bound:.0e} of 0."
    return Outcome(Status.CONVERGED, message, digits, abs(x - target) + finding.error)
