"""The objective as a solver sees it: it logs every call, and ends a run that will not stop."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import mpmath
import numpy as np

from qnverify.arithmetic import Matrix, Scalar, Vector
from qnverify.conformance.optimizer.probes import Probe

EVALUATIONS = 3000
"""After so many calls the solver is shown a minimum, so that it returns the iterates it has."""
_GRACE = 10_000


class Stop(BaseException):
    """Ends a run by force. It is no `Exception`, so that a solver's own handlers let it pass."""


def as_array(value: Any) -> Vector:
    """A NumPy view of an array of any library, even a tensor that is on a tape or a device."""
    return np.asarray(value.detach().cpu() if hasattr(value, "detach") else value)


@dataclass(frozen=True)
class Points:
    """Points with their true f and g, one row each."""

    x: Matrix
    f: Vector
    g: Matrix

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: Any) -> "Points":
        return Points(self.x[rows], self.f[rows], self.g[rows])

    @cached_property
    def finite(self) -> Vector:
        return np.isfinite(np.column_stack([self.x, self.f, self.g])).all(axis=1)

    def near(self, x: Vector, eps: float) -> Vector:
        """Which rows are x, but for rounding."""
        return np.abs(self.x - x).max(axis=1) <= 8 * eps * np.abs(x).max()


def _points(rows: list[tuple[Vector, Scalar, Vector]], n: int) -> Points:
    x, f, g = (np.array([row[i] for row in rows], float) for i in range(3))
    return Points(x.reshape(-1, n), f, g.reshape(-1, n))


def evaluate(probe: Probe, points: Matrix) -> Points:
    return _points([(x, *probe.value_and_grad(x)) for x in points], len(probe.x0))


class Oracle:
    """`value_and_grad` for one run. It shares no array with the solver, which may alter any."""

    def __init__(self, probe: Probe) -> None:
        self._probe = probe
        self._rows: list[tuple[Vector, Scalar, Vector]] = []
        self.calls = 0
        self.single = False
        """Whether the solver asked in float32."""

    def __call__(self, point: Any) -> tuple[Scalar, Vector]:
        given = as_array(point)
        x = given.astype(float).reshape(len(self._probe.x0))
        precise = isinstance(given.flat[0], mpmath.mpf)
        self.single |= given.dtype == np.float32
        self.calls += 1
        if self.calls > EVALUATIONS + _GRACE:
            raise Stop
        with np.errstate(all="ignore"):
            if self.calls > EVALUATIONS:
                f, g = -1e30, np.zeros_like(x)
            else:
                f, g = self._evaluate(given.ravel() if precise else x)
                self._rows.append((x, f, g))
            if precise:
                exact = np.frompyfunc(mpmath.mpmathify, 1, 1)
                return exact(f), exact(g).reshape(given.shape)
            dtype = np.float32 if given.dtype == np.float32 else float
            return np.float64(f), g.astype(dtype).reshape(given.shape)

    def _evaluate(self, x: Vector) -> tuple[Scalar, Vector]:
        try:
            return self._probe.value_and_grad(x)
        except ZeroDivisionError:  # mpmath raises it where float64 gives ∞
            return self._probe.value_and_grad(x.astype(float))

    def log(self) -> Points:
        """The calls that were answered truly."""
        return _points(self._rows, len(self._probe.x0))
