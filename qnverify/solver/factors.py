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
        self._remainder = A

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
        units = np.eye(self.n, dtype=int).astype(object) + 0 * self.diagonal
        return np.array([self._back_substituted(unit, j) for j, unit in enumerate(units)]).T

    def weakest_directions(self) -> list[Vector]:
        """Directions of negative curvature if there is any, or else of the least curvature."""
        j, S = len(self.columns), self._remainder
        if self.definite:
            j = int(np.argmin(np.array(self.pivots) / self.diagonal))
        candidates = [{j: 1}]
        # A zero pivot hides what the rest of the matrix does.
        for i in range(j + 1, self.n if not self.definite else 0):
            if S[i, i] < 0:
                candidates.append({i: 1})
            elif S[i, j] ** 2 > S[i, i] * S[j, j]:
                candidates.append({j: 1, i: -S[i, j] / max(S[i, i], abs(S[i, j]))})
        directions = []
        for entries in candidates[:4]:
            z = 0 * self.diagonal
            z[list(entries)] += list(entries.values())
            directions.append(self._back_substituted(z, j))
        return directions

    def _back_substituted(self, z: Vector, count: int) -> Vector:
        for j in reversed(range(count)):
            rows, column = self.columns[j]
            if len(rows):
                z[j] -= column @ z[rows]
        return z
