"""The policies that a convention names. The solver applies them; the validator may replay them.

No threshold depends on the scale of f or of x.
"""

import numpy as np

from qnverify.arithmetic import Scalar, Vector
from qnverify.arithmetic.linear import max_norm
from qnverify.formulas import limited
from qnverify.formulas.clipping import clipped_factor
from qnverify.formulas.steps import damped_change

RELATIVE: dict[str | None, int] = {"relative": 1, "relative-small": 100}
VALUE_NOISE = 16
"""Two values of f within this many ε|f| of each other are not told apart by a line search."""


def sizes(x: Vector) -> Vector:
    """The size of each variable: |xᵢ|, or 1 where xᵢ is 0."""
    return np.where(x == 0, x + 1, abs(x))


def relative_diagonal(x: Vector, g: Vector, policy: str | None = "relative") -> Vector:
    """H₀ for variables in any units: diag(x²), scaled so that ‖H₀g/x‖∞ is 1, or 1/100 if small."""
    u = sizes(x)
    return u * u / (RELATIVE[policy] * (max_norm(u * g) or 1))


def lacks_curvature(s: Vector, y: Vector, g: Vector, eps: Scalar) -> bool:
    """Whether sᵀy is negative, or lost in rounding. g is the gradient before the step."""
    return not s @ y > eps * abs(g @ s)


def sr1_breaks_down(s: Vector, y: Vector, Hy: Vector) -> bool:
    """Whether SR1's denominator vᵀy is at most 1e-8 of Σ|vᵢyᵢ|, with v = s − Hy."""
    v = s - Hy
    return not abs(v @ y) * 10**8 > abs(v) @ abs(y)


def damped(s: Vector, y: Vector, Bs: Vector) -> Vector:
    """Powell's damping: y, moved towards Bs if that is needed for sᵀy ≥ sᵀBs/5."""
    if not 5 * (s @ y) < s @ Bs:
        return y
    return damped_change(Bs, s, y, type(s[0])(1) / 5)


def newest_pair_diagonal(
    method: str, f: Scalar, f_next: Scalar, g_next: Vector, s: Vector, y: Vector
) -> Scalar | Vector:
    """H⁰ of a limited-memory method: a multiple of I, or a diagonal."""
    if method == "lbfgs":
        return limited.scalar_scaling(s, y)
    formula = {"lbfgs-m1": limited.m1_diagonal, "lbfgs-m2": limited.m2_scaling}[method]
    return formula(clipped_factor(f, f_next, g_next, s, y), s, y)
