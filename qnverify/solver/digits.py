"""A method at high precision throughout: run it, examine its answer, and persist."""

from collections.abc import Iterator

import numpy as np

from qnverify.arithmetic import Mpfr, Vector, bits_for
from qnverify.arithmetic.linear import max_norm
from qnverify.methods import initial
from qnverify.problems.differences import bits_of, exponent
from qnverify.problems.objective import Objective
from qnverify.solver import endings, escapes
from qnverify.solver.finding import Finding
from qnverify.solver.first_valley import Careful
from qnverify.solver.iteration import State
from qnverify.solver.refinement import GUARD_DIGITS
from qnverify.solver.run import Outcome, Run
from qnverify.solver.stopping import Rule, small_step
from qnverify.traces.events import ESCAPE, NEWTON

LEAST_DIGITS = 20
"""Fewer cost hardly less, and leave too little to tell a minimiser from a flat stretch."""
SPARE_DIGITS = 4
MAX_DOUBLINGS = 3
MAX_ESCAPES = 10
MAX_KINKS = 3
"""Rounds that may end at a kink. Each costs hundreds of evaluations, and few lead anywhere."""


def working_arithmetic(digits: int) -> Mpfr:
    return Mpfr(bits_for(max(digits, LEAST_DIGITS) + GUARD_DIGITS))


def zero_scales(x0: Vector) -> Vector:
    """The scale, at most 1, on which each component is judged to be zero."""
    return np.minimum(initial.sizes(x0), x0[0] ** 0)


def patience(n: int, digits: int) -> int:
    """The steps in which a quasi-Newton method usually arrives, with a good margin."""
    return 1000 + 20 * n + 2 * digits


def solve_to_digits(run: Run, objective: Objective, x0: Vector, digits: int) -> Outcome:
    """Each round runs the method to its end. The next starts lower, or at twice the precision."""
    start, aim = working_arithmetic(digits), max(digits, LEAST_DIGITS)
    with start.context():
        x = start.array(x0)
        sizes = zero_scales(x)
    doublings = moves = kinks = 0
    while True:
        arithmetic = Mpfr(start.bits << doublings)
        with arithmetic.context():
            evaluate = Careful(objective, arithmetic, _guard(objective, x, arithmetic), run.leash)
            steps = run.start(evaluate, x)
            if next(steps, None) is None:
                return endings.dead_end(run) if run.started else endings.UNDEFINED
            tolerance = arithmetic.number(10) ** -(aim + SPARE_DIGITS + 40 * doublings)
            finding = _pursued(run, steps, small_step(tolerance, sizes), aim, sizes)
            if finding.minimiser is not None:
                return finish(run, objective, finding, digits)
            if endings.runs_away(run):
                return endings.UNBOUNDED
            point = run.point
            if not point.f < run.ceiling:
                return endings.dead_end(run)
            if run.nit >= run.maxiter:
                return endings.graded(endings.out_of_steps(run), point.x, finding, digits)
            downhill = escapes.way_down(evaluate, point, finding.directions, run.inside)
            lower = downhill or escapes.better_trial(evaluate, point, evaluate.best, tolerance)
            settled = doublings and endings.reached(point.x, finding.error, digits) == digits
            # Just inside the edge of the domain, a barrier may yet hold a minimiser.
            kinks += not (finding.smooth or evaluate.met_edge)
            goes_on = kinks < MAX_KINKS
            if goes_on and lower and moves < MAX_ESCAPES and (downhill or finding.error is None):
                run.jump(lower, ESCAPE)
                moves += 1
            elif goes_on and doublings < MAX_DOUBLINGS and not settled:
                doublings += 1
            else:
                if downhill and finding.smooth:
                    return endings.graded(endings.SADDLE, point.x, Finding(), digits)
                return endings.graded(endings.unconfirmed(run, finding), point.x, finding, digits)
            x = run.point.x


def _guard(objective: Objective, x: Vector, arithmetic: Mpfr) -> int:
    """The bits that a large constant in f takes up, and some to spare."""
    f, g = objective.evaluate(x, arithmetic)
    taken = exponent(f) - exponent(max_norm(g * initial.sizes(x)))
    return 64 + min(max(0, taken), 2**16) // 32 * 32


def _pursued(run: Run, steps: Iterator[State], rule: Rule, digits: int, sizes: Vector) -> Finding:
    """Follow the method to its end. If it is slow, look now and then whether Newton can finish."""
    objective, bits = run.evaluate.objective, bits_of(run.evaluate.fine)
    wait = 100 if run.convention.parts.memory.needs_hessian else patience(len(sizes), digits)
    while True:
        pause, paused = run.nit + wait, False
        while not paused and run.nit < run.maxiter and (state := next(steps, None)):
            if rule(state) or run.crawls or (state.k % 16 == 0 and endings.diverges(state)):
                break
            paused = pause <= state.k < run.maxiter
        if endings.diverges(run.point) or not run.point.f < run.ceiling:
            return Finding()
        finding = run.examine(objective, run.point.x, digits, sizes, bits)
        if finding.minimiser is not None or not paused:
            return finding
        if escapes.way_down(run.evaluate, run.point, finding.directions, run.inside):
            return finding  # it creeps to a saddle


def finish(run: Run, objective: Objective, finding: Finding, digits: int) -> Outcome:
    """The method's own iterate stands if it is good enough; otherwise Newton's replaces it."""
    target, arithmetic = finding.minimiser, working_arithmetic(digits)
    assert target is not None
    with arithmetic.context():
        evaluate = Careful(objective, arithmetic, guard=64)
        x = run.point.x
        room = abs(target) / 10 ** (digits + SPARE_DIGITS)
        if finding.certificate is not None:  # x must lie deep inside the proven box
            room = np.minimum(room, arithmetic.array(finding.certificate.radius) / 1000)
        if finding.held is not None:  # x must be exactly on its bounds, and have their proof
            room = 0 * room
        if x.dtype != object or not (abs(x - target) <= room).all():
            if run.nit >= run.maxiter:
                return endings.graded(
                    endings.out_of_steps(run), arithmetic.array(x), finding, digits
                )
            run.inverse = None if x.dtype == object else finding.inverse
            run.jump(evaluate(x := target), NEWTON)
        return endings.arrived(finding, x, digits)
