"""The safeguard that L-BFGS-M1 and L-BFGS-M2 put on the factor α."""

from qnverify.arithmetic import Scalar, Vector
from qnverify.formulas.limited import modified_secant_factor

FACTOR_LIMIT = 100


def clipped_factor(f: Scalar, f_next: Scalar, g_next: Vector, s: Vector, y: Vector) -> Scalar:
    """α within [1/100, 100], in the number type of s.

    The paper leaves α open where its denominator is not positive. The values of f then show no
    curvature, so α is 1, which is the ordinary secant equation.
    """
    one = type(s[0])(1)
    if not f - f_next + g_next @ s > 0:
        return one
    alpha = modified_secant_factor(f, f_next, g_next, s, y)
    return min(max(alpha, one / FACTOR_LIMIT), one * FACTOR_LIMIT)
