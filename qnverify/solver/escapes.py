"""Ways on from a point where the method has stopped, but which is no minimiser."""

import numpy as np

from qnverify.arithmetic import Matrix, Scalar, Vector
from qnverify.arithmetic.linear import max_norm
from qnverify.solver.factors import Factors
from qnverify.solver.line import Evaluator, Point


def way_down(evaluate: Evaluator, point: Point, hessian: Matrix | None) -> Point | None:
    """A point lower than the gradient can explain, which shows that this one is no minimiser."""
    noise = evaluate.value_noise * 2**48 * abs(point.f)
    for step in () if hessian is None else _probes(point.x, hessian):
        trial = evaluate(point.x + step)
        explained = 100 * abs(point.g) @ abs(step) + noise
        if trial.finite and point.f - trial.f > explained and _is_real(evaluate, point, trial):
            return trial
    return None


def _probes(x: Vector, A: Matrix) -> list[Vector]:
    """Steps both ways along directions of least curvature, from long to short."""
    # Without a shift, a pivot near zero would hide the negative curvature that follows it.
    shifted = (Factors(A + np.diag(0 * x + max_norm(A) / 2**k)) for k in (4, 16, 64))
    indefinite = next(([factors] for factors in shifted if not factors.definite), [])
    directions = [factors.weakest_direction() for factors in (*indefinite, Factors(A))]
    units = [v / max_norm(v / np.maximum(abs(x), 1)) for v in directions]
    return [v / (sign * 2**k) for v in units for k in range(3, 64, 4) for sign in (1, -1)]


def better_trial(evaluate: Evaluator, point: Point, tolerance: Scalar) -> Point | None:
    """The lowest point that a failed search saw, if that is an advance: at a kink, say."""
    best = evaluate.best
    if best is None or (abs(best.x - point.x) <= abs(point.x) * tolerance).all():
        return None
    return best if _is_real(evaluate, point, best) else None


def _is_real(evaluate: Evaluator, point: Point, lower: Point) -> bool:
    """Whether the fall in f is still there at a higher precision."""
    finer, fall = Evaluator(evaluate.objective, evaluate.fine, guard=256), point.f - lower.f
    return bool(abs(finer(point.x).f - finer(lower.x).f - fall) < fall / 100)
