"""Linear algebra on arrays of any number type. NumPy's own stops at float64."""

import numpy as np

from qnverify.arithmetic.convert import Matrix, Scalar, Vector


def identity_like(A: Matrix) -> Matrix:
    """The identity with A's size and number type."""
    if A.dtype != object:
        return np.eye(len(A), dtype=A.dtype)
    zero = type(A.flat[0])(0)
    return np.where(np.eye(len(A), dtype=bool), np.array([zero + 1]), np.array([zero]))


def _eliminate(rows: Matrix) -> tuple[Matrix, int]:
    """Row echelon form by partial pivoting, and the sign of the permutation."""
    rows, sign = rows.copy(), 1
    for j in range(len(rows)):
        pivot = j + int(np.argmax(abs(rows[j:, j])))
        if pivot != j:
            rows[[j, pivot]] = rows[[pivot, j]]
            sign = -sign
        if rows[j, j] != 0:
            rows[j + 1 :, j:] -= np.outer(rows[j + 1 :, j] / rows[j, j], rows[j, j:])
    return rows, sign


def solve(A: Matrix, b: Vector | Matrix) -> Vector | Matrix:
    """The x with Ax = b. Raises ZeroDivisionError if A is singular."""
    if A.dtype != object:
        try:
            return np.linalg.solve(A, b)
        except np.linalg.LinAlgError as error:
            raise ZeroDivisionError("the matrix is singular") from error
    n = len(A)
    rows, _ = _eliminate(np.column_stack([A, b]))
    x = rows[:, n:]
    for i in reversed(range(n)):
        if rows[i, i] == 0:
            raise ZeroDivisionError("the matrix is singular")
        x[i] = (x[i] - rows[i, i + 1 : n] @ x[i + 1 :]) / rows[i, i]
    return x.reshape(b.shape)


def inverse(A: Matrix) -> Matrix:
    return solve(A, identity_like(A))


def determinant(A: Matrix) -> Scalar:
    rows, sign = _eliminate(A)
    return sign * np.prod(rows.diagonal())


def is_positive_definite(A: Matrix) -> bool:
    """Whether xᵀAx > 0 for every x ≠ 0: the pivots of the symmetric part are all positive."""
    S = A + A.T
    while len(S):
        if not S[0, 0] > 0:
            return False
        S = S[1:, 1:] - np.outer(S[1:, 0] / S[0, 0], S[0, 1:])
    return True


def max_norm(A: Scalar | Vector | Matrix) -> Scalar:
    """The largest absolute entry, or NaN if there is one."""
    sizes = abs(np.atleast_1d(A))
    undefined = sizes[sizes != sizes]  # object arrays do not propagate NaN through max
    return undefined[0] if len(undefined) else sizes.max()
