"""The choice of H₀ where the caller leaves it open."""

from qnverify.arithmetic import Arithmetic, Vector
from qnverify.arithmetic.linear import max_norm
from qnverify.formulas import UPDATES
from qnverify.problems.objective import Objective
from qnverify.traces.convention import Convention, completed


def initial_policies(
    convention: Convention, objective: Objective, x0: Vector, arithmetic: Arithmetic
) -> list[str | None]:
    """The policy to try first, and the one to try if that fails.

    H₀ = I supposes that x and f are both of order 1. It comes first if the start looks like that.
    """
    plain = convention.line_search in ("unit", "exact")
    if convention.initial or convention.method not in UPDATES or plain:
        return [completed(convention).initial]
    x = arithmetic.array(x0)
    slope = max_norm(objective.evaluate(x, arithmetic)[1])
    ordinary = all(entry == 0 or 0.099 < abs(entry) <= 10 for entry in x)
    if ordinary and (slope == 0 or 1e-6 <= slope <= 1e6):
        return ["identity", "relative"]
    return ["relative", "identity"]
