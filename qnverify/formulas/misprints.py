"""Updates as the sources misprint them. The errata refute these, and the validator spots them."""

from qnverify.arithmetic import Matrix, Vector
from qnverify.formulas.operations import identity, outer


def bfgs_transposed(H: Matrix, s: Vector, y: Vector) -> Matrix:
    """erratum-bfgs-transposed"""
    rho = 1 / (s @ y)
    V = identity(H) - rho * outer(s, y)
    return V.T @ H @ V + rho * outer(s, s)


def sr1_wrong_denominator(H: Matrix, s: Vector, y: Vector) -> Matrix:
    """erratum-sr1-denominator"""
    v = s - H @ y
    return H + outer(v, v) / (v @ s)


def dfp_summary(H: Matrix, s: Vector, y: Vector) -> Matrix:
    """erratum-dfp-summary"""
    return H + outer(s, s) / (s @ y) - outer(y, y) / (y @ y)


def bfgs_wrong_sign(B: Matrix, s: Vector, y: Vector) -> Matrix:
    """erratum-woodbury-sign"""
    return B + outer(-(B @ s) / (s @ B @ s), B @ s) + outer(-y / (s @ y), y)
