"""The inverse of a matrix after a low-rank change. A need not be symmetric."""

from qnverify.arithmetic import Matrix, Vector
from qnverify.formulas.operations import identity, inverse, outer


def sherman_morrison(A_inv: Matrix, u: Vector, v: Vector) -> Matrix:
    """(A + uvᵀ)⁻¹."""
    return A_inv - A_inv @ outer(u, v) @ A_inv / (1 + v @ A_inv @ u)


def woodbury(A_inv: Matrix, U: Matrix, V: Matrix) -> Matrix:
    """(A + UVᵀ)⁻¹."""
    C = V.T @ A_inv @ U
    return A_inv - A_inv @ U @ inverse(identity(C) + C) @ V.T @ A_inv
