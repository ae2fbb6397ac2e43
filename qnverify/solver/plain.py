"""A run in one fixed arithmetic, to a stop rule. It makes no claim about the digits of x."""

from qnverify.arithmetic import EXACT, FLOAT64, Arithmetic, Scalar, Vector
from qnverify.arithmetic.linear import max_norm
from qnverify.problems.graph import bit_length
from qnverify.problems.objective import Objective
from qnverify.solver.endings import UNDEFINED, audited, dead_end, diverges, out_of_steps
from qnverify.solver.line import Evaluator
from qnverify.solver.result import Status
from qnverify.solver.run import Outcome, Run
from qnverify.solver.stopping import Rule, small_gradient

MAX_RATIONAL_BITS = 200_000


def solve_plainly(
    run: Run, objective: Objective, x0: Vector, arithmetic: Arithmetic, stop: Rule | Scalar
) -> Outcome:
    """`stop` is a rule, or a tolerance on the gradient."""

    def solve() -> Outcome:
        return _followed(run, objective, run.point.x if run.started else x0, arithmetic, stop)

    with arithmetic.context():
        objective.screen(arithmetic.array(x0), arithmetic)
    return solve() if objective.black_box else audited(solve, lambda: run, objective, arithmetic)


def _followed(
    run: Run, objective: Objective, x0: Vector, arithmetic: Arithmetic, stop: Rule | Scalar
) -> Outcome:
    rule = stop if callable(stop) else small_gradient(stop)
    size = 0
    with arithmetic.context():
        for state in run.start(Evaluator(objective, arithmetic), x0):
            if rule(state):
                if callable(stop):
                    return Outcome(Status.CONVERGED, "The stop rule was met.")
                return _small_gradient(objective, state.x, arithmetic, stop)
            if state.k >= run.maxiter:
                return out_of_steps(run)
            if arithmetic == EXACT:
                # Off a quadratic, each step multiplies the length of the numbers: look one ahead.
                before, size = size, max(map(bit_length, (state.f, *state.x)))
                if state.k > 1 and size * size > MAX_RATIONAL_BITS * before:
                    return Outcome(Status.STALLED, f"The rationals grew to {size} bits.")
            if arithmetic != FLOAT64 and diverges(state):
                break
        if run.state is None:
            return UNDEFINED
        if not run.state.gradient.any():
            return Outcome(Status.CONVERGED, "The gradient is zero.")
        return dead_end(run)


def _small_gradient(
    objective: Objective, x: Vector, arithmetic: Arithmetic, gtol: Scalar
) -> Outcome:
    error = objective.gradient_error(x, arithmetic) if arithmetic == FLOAT64 else None
    if error is not None and max_norm(error) > gtol:
        message = (
            "Differences of f in float64 cannot resolve a gradient as small as gtol; give jac."
        )
        return Outcome(Status.STALLED, message)
    return Outcome(Status.CONVERGED, "The gradient is within gtol.")
