"""The choice of H₀ where the caller leaves it open, and another try if that choice fails."""

from dataclasses import replace

from qnverify.arithmetic import Arithmetic, Vector
from qnverify.arithmetic.linear import max_norm
from qnverify.formulas import UPDATES
from qnverify.problems.objective import Objective
from qnverify.solver.digits import solve_to_digits, working_arithmetic
from qnverify.solver.result import Status
from qnverify.solver.run import Outcome, Run


def initial_policies(objective: Objective, x: Vector, arithmetic: Arithmetic) -> list[str]:
    """H₀ = I supposes that x and f are both of order 1. It comes first if the start agrees."""
    slope = max_norm(objective.evaluate(x, arithmetic)[1])
    ordinary = all(entry == 0 or 0.099 < abs(entry) <= 10 for entry in x)
    if ordinary and (slope == 0 or 1e-6 <= slope <= 1e6):
        return ["identity", "relative", "relative-small"]
    return ["relative", "relative-small", "identity"]


def attempt(
    runs: list[Run], objective: Objective, x0: Vector, digits: int, *, choose: bool, shared: bool
) -> Outcome:
    """Solve along the one run in `runs`, and add further runs while `choose` lets H₀ vary.

    The outcome is that of the last run if it converged, and else that of `lowest(runs)`.
    The runs either share the first one's budget of iterations, or each have a quarter as much.
    """
    first, arithmetic = runs[0], working_arithmetic(digits)
    convention = first.convention
    with arithmetic.context():
        x = arithmetic.array(x0)
        objective.audit(x, arithmetic)
        scale_matters = convention.line_search not in ("unit", "exact")
        if choose and scale_matters and convention.method in UPDATES:
            names = initial_policies(objective, x, arithmetic)
            conventions = [replace(convention, initial=name) for name in names]
        else:
            conventions = [convention]
    first.convention = conventions[0]
    outcomes = [solve_to_digits(first, objective, x0, digits)]
    for convention in conventions[1:]:
        budget = runs[-1].maxiter - runs[-1].nit if shared else first.maxiter // 4
        if outcomes[-1].digits == digits or not first.nit or not budget:
            break
        runs.append(Run(convention, None, budget, first.record, first.callback))
        outcomes.append(solve_to_digits(runs[-1], objective, x0, digits))
    if outcomes[-1].status != Status.CONVERGED:
        return outcomes[runs.index(lowest(runs))]
    if failed := " and ".join(repr(run.convention.initial) for run in runs[:-1]):
        note = f"The initial matrix {failed} led to no minimiser, so the run began again."
        return replace(outcomes[-1], message=f"{outcomes[-1].message} {note}")
    return outcomes[-1]


def lowest(runs: list[Run]) -> Run:
    return min(runs, key=lambda run: run.point.f if run.started else float("inf"))
