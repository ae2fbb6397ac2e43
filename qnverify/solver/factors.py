"""The factors L D Lᵀ of a symmetric matrix, on any number type. Zeros cost nothing."""

import numpy as np

from qnverify.arithmetic import Matrix, Scalar, Vector


class Factors:
    """Elimination stops at the first pivot that is not positive."""

    def __init__(self, A: Matrix) -> None:
        A = A.copy()
        self.n = len(A)
        self.pivots: list[Scalar] = []
        self.columns: list[tuple[Vector, Vector]] = []  # of L: the rows not zero, and their entries
        self.diagonal = A.diagonal().copy()
        for j in range(self.n):
            self.pivots.append(A[j, j])
            if not A[j, j] > 0:
                break
            rows = j + 1 + np.flatnonzero(A[j + 1 :, j])
            column = A[rows, j] / A[j, j]
            for count, i in enumerate(rows, start=1):  # the lower triangle only
                A[i, rows[:count]] -= column[:count] * A[i, j]
            self.columns.append((rows, column))

    @property
    def definite(self) -> bool:
        return len(self.columns) == self.n

    def solve(self, b: Vector) -> Vector:
        z = b.copy()
        for j, (rows, column) in enumerate(self.columns):
            z[rows] -= column * z[j]
        return self._back_substituted(z / np.array(self.pivots), self.n)

    def inverse_transposed(self) -> Matrix:
        """L⁻ᵀ."""
        return np.array([self._column(j) for j in range(self.n)]).T

    def weakest_direction(self) -> Vector:
        """The v for which vᵀAv is the pivot that is not positive, or else the least pivot."""
        j = len(self.columns)
        if self.definite:
            j = int(np.argmin(np.array(self.pivots) / self.diagonal))
        return self._column(j)

    def _column(self, j: int) -> Vector:
        unit = 0 * self.diagonal
        unit[j] += 1
        return self._back_substituted(unit, j)

    def _back_substituted(self, z: Vector, count: int) -> Vector:
        for j in reversed(range(count)):
            rows, column = self.columns[j]
            if len(rows):
                z[j] -= column @ z[rows]
        return z
